/** A consent server's own file. It holds the keys to owners' data, which erasing must destroy. */
import { join } from "node:path";
import type { Generated, Kysely } from "kysely";
import { refused } from "../../../../base/errors";
import { openErasableFile } from "../../../../infrastructure/database/engine/sqlite";
import type { Basis, ConsentState, Purpose } from "../../formats/consent";
import type { ServerName } from "../../formats/statements";

export interface ConsentTables {
  identity: { server: string; chain_id: number; contract: string };
  services: { id: string; details: string; is_suspended: Generated<number> };
  secrets: {
    hash: string;
    service: string;
    made_at: number;
    expires_at: number;
    is_used: Generated<number>;
  };
  links: { pseudonym: string; owner: string; service: string; is_held: Generated<number> };
  /** The general preferences have an empty service. */
  preferences: { owner: string; service: string; entry: number };
  consents: {
    number: Generated<number>;
    id: string;
    service: string;
    pseudonym: string;
    purpose: Purpose;
    data: string;
    /** The rest of the request, as JSON. */
    terms: string;
    /** The id of the event on chain that withdraws it. */
    event: string;
    asked_at: number;
    state: ConsentState;
    until: number;
    precision: string | null;
    payee: string | null;
    payment: string | null;
    basis: Basis | null;
    reason: string | null;
  };
  entries: {
    number: number;
    consent: string | null;
    time: number;
    entry: string;
    backing: string;
    digest: string;
    hash: string;
  };
  anchors: { number: number; hash: string; time: number | null };
  attempts: {
    number: number;
    time: number;
    kind: "check" | "read";
    service: string;
    pseudonym: string;
    data: string;
    purpose: Purpose;
    is_allowed: number | null;
  };
  flags: { service: string; pseudonym: string; time: number };
  holdings: {
    owner: string;
    source: string;
    type: string;
    secret: string;
    bytes: number;
    count: number;
  };
  purges: { token: string; due_at: number };
}

export type ConsentFile = Kysely<ConsentTables>;

export const CONSENT_FILE = "consent.db";

const MIGRATIONS = [
  `create table identity (server text not null, chain_id integer not null, contract text not null);
  create table services (
    id text primary key, details text not null, is_suspended integer not null default 0
  );
  create table secrets (
    hash text primary key, service text not null, made_at integer not null,
    expires_at integer not null, is_used integer not null default 0
  );
  create table links (
    pseudonym text primary key, owner text not null, service text not null,
    is_held integer not null default 0, unique (owner, service)
  );
  create table preferences (
    owner text not null, service text not null, entry integer not null, primary key (owner, service)
  );
  create table consents (
    number integer primary key, id text not null unique, service text not null,
    pseudonym text not null, purpose text not null, data text not null, terms text not null,
    event text not null unique, asked_at integer not null, state text not null,
    until integer not null, precision text, payee text, payment text unique, basis text, reason text
  );
  create index consents_by_use on consents (pseudonym, purpose, data);
  create index consents_by_service on consents (service);
  create table entries (
    number integer primary key, consent text, time integer not null, entry text not null,
    backing text not null, digest text not null, hash text not null
  );
  create index entries_by_consent on entries (consent);
  create table anchors (number integer primary key, hash text not null, time integer);
  create table attempts (
    number integer primary key, time integer not null, kind text not null, service text not null,
    pseudonym text not null, data text not null, purpose text not null, is_allowed integer
  );
  create index attempts_by_pseudonym on attempts (pseudonym);
  create table flags (
    service text not null, pseudonym text not null, time integer not null,
    primary key (service, pseudonym)
  );
  create index flags_by_time on flags (service, time);
  create table holdings (
    owner text not null, source text not null, type text not null, secret text not null,
    bytes integer not null, count integer not null, primary key (owner, source, type)
  );
  create table purges (token text primary key, due_at integer not null);`,
];

export function openConsentFile(home: string): Promise<ConsentFile> {
  return openErasableFile(join(home, CONSENT_FILE), MIGRATIONS);
}

/** Signatures and anchors name the server's key and the contract, so neither can ever change. */
export async function bindFile(file: ConsentFile, name: ServerName): Promise<void> {
  const { server, chainId, contract } = name;
  const bound = await file.selectFrom("identity").selectAll().executeTakeFirst();
  if (!bound) {
    await file.insertInto("identity").values({ server, chain_id: chainId, contract }).execute();
  } else if (bound.server !== server || bound.chain_id !== chainId || bound.contract !== contract) {
    throw refused(
      "consent-register-for-other-server",
      `This home's register belongs to the key ${bound.server} and the contract ${bound.contract} on chain ${bound.chain_id}; use those, or another home.`,
      { server: bound.server, contract: bound.contract, chainId: bound.chain_id },
    );
  }
}
