/** The checks that are quick enough to make before a request is acknowledged, and storing it. */
import { createHmac, hash } from "node:crypto";
import stringify from "safe-stable-stringify";
import { z } from "zod";
import { type ForgetbondError, hasCode, invalidInput, refused } from "../../../base/errors";
import { isObject, toJson } from "../../../base/json";
import { plural } from "../../../base/text";
import { requireGenuine } from "../../../core/item/signature";
import { readSnapshot } from "../../../core/item/snapshot";
import { type Session, requireDeployment } from "../../../core/session/session";
import { signatureLapsed } from "../../../infrastructure/chain/reverts";
import { grouped } from "../../../infrastructure/database/engine/grouped";
import { findItems } from "../../../infrastructure/database/tables/items";
import {
  type NewRequest,
  type StoredRequest,
  countOpenBy,
  createRequestFinder,
  saveRequests,
} from "../../../infrastructure/database/tables/requests";
import type { Sites } from "../../../infrastructure/database/tables/sites";
import { HttpRefusal } from "../../../infrastructure/http/server/http-refusal";
import { createAgreementHasher, createItemParser } from "../../../protocol/bulk-hashing";
import { loadRecover } from "../../../protocol/crypto/recover";
import { shortId } from "../../../protocol/ids";
import { requireWithinLimits, ticketOf } from "../../../protocol/offer";
import { type ItemRecord, formatRequest } from "../../../protocol/request";
import { requireMatchesRule } from "../../../protocol/rule";
import { parseWith } from "../../../protocol/schema";
import { DEFAULT_CLAIM_WINDOW, DEFAULT_GRACE } from "../../../protocol/terms";
import { parseRow } from "../batch/row";
import { findReplaced } from "../extension";
import { createAdmission } from "./admission";
import type { Agent } from "./agent";
import type { AgentOptions } from "./options";
import { createOwnershipCheck } from "./ownership";

/** Each takes a body, and returns its ticket once it is on disk. The same body gets the same one. */
export interface Acceptor {
  acceptRequest(body: unknown): Promise<string>;
  acceptUpload(body: unknown): Promise<string>;
}

/** With room for a token for each place. */
const MAX_TOKEN_LENGTH = 20_000;
/** Each group costs a sync to disk, and its clients wait for that. */
const SAVE_GAP_MS = 25;

const bodySchema = z.object({
  request: z.unknown(),
  token: z.string().max(MAX_TOKEN_LENGTH).nullish(),
});

/** Whoever has a ticket gets the salt, so the database and the log know only its hash. */
export function keyOfTicket(ticket: string): string {
  return hash("sha256", ticket, "hex").slice(0, 32);
}

export async function createAcceptor(
  agent: Agent,
  options: AgentOptions,
  sites: Sites,
): Promise<Acceptor> {
  const { session, limits, clock, queue } = agent;
  const requireOwnership = await createOwnershipCheck(options, agent.signal);
  const recover = await loadRecover();
  const digestOf = createAgreementHasher(session.deployment, agent.keccak);
  const parser = createItemParser(session.deployment, agent.keccak);
  const admit = createAdmission(agent);
  const findStored = createRequestFinder(session.db, queue);
  const save = grouped((requests: NewRequest[]) => saveAll(agent, requests), SAVE_GAP_MS);

  /** The site vouches for an address, so the request must come from whoever holds its key. */
  async function requireSigned({ terms, agreement }: ItemRecord): Promise<void> {
    if (agreement?.by !== "owner") {
      throw new HttpRefusal(403, "The request must be signed by its owner.", {
        reason: "request-not-signed-by-owner",
      });
    }
    if (agreement.deadline <= clock.now) throw signatureLapsed(agreement.deadline);
    if (recover(digestOf(terms, agreement.deadline), agreement.signature) === terms.owner) return;
    await requireGenuine(session, terms, agreement).catch((error: unknown) => {
      throw hasCode(error, "REFUSED") ? asForbidden(error) : error;
    });
  }

  /** What became of the same body before. One that was refused starts again. */
  async function findEarlier(ticket: string): Promise<StoredRequest | undefined> {
    const earlier = await findStored(keyOfTicket(ticket));
    return earlier?.state === "refused" ? undefined : earlier;
  }

  async function store(
    ticket: string,
    request: Omit<NewRequest, "ticket">,
    expiry: number,
  ): Promise<void> {
    await admit(Math.min(expiry, request.deadline ?? Infinity), request.signer === null);
    await save({ ...request, ticket: keyOfTicket(ticket) });
  }

  return {
    async acceptRequest(body) {
      const { request, token } = parseWith(bodySchema, "The body", body);
      const record = parser.request(request);
      const { terms, opening } = record;
      requireDeployment(session, record);
      if (terms.provider !== agent.address) {
        throw refused("request-for-other-provider", `The provider here is ${agent.address}.`, {
          provider: terms.provider,
          address: agent.address,
        });
      }
      if (!agent.committees.includes(terms.committee)) {
        throw refused(
          "committee-not-accepted-by-provider",
          "The provider does not accept that committee.",
          { committee: terms.committee },
        );
      }
      requireOwnUrl(agent, sites, opening, terms.owner);
      requireWithinPolicy(agent, options, record);
      requireWithinLimits(terms, limits, clock.now);
      await requireSigned(record);
      const replaced = await findReplaced(session, record);
      // The site has vouched for the promise that it replaces, and this one deletes nothing sooner.
      const isPutOff = replaced !== undefined && terms.expiry >= replaced.terms.expiry;
      if (!isPutOff) await requireOwnership(record, token ?? undefined);
      const ticket = ticketOf(record);
      if (await findEarlier(ticket)) return ticket;
      await requireRoom(agent, terms.owner);
      const entry = formatRequest({ ...record, agreement: undefined }, 0);
      const deadline = record.agreement?.deadline ?? 0;
      await store(ticket, { entry, signer: terms.owner, deadline }, terms.expiry);
      return ticket;
    },

    async acceptUpload(body) {
      if (!isObject(body)) {
        throw invalidInput("http-body-not-an-object", "The body must be a JSON object.");
      }
      const given = Object.fromEntries(Object.entries(body).filter(([, value]) => value !== null));
      const usual = {
        penalty: limits.defaultPenalty,
        grace: Math.max(DEFAULT_GRACE, limits.minGrace),
        claimWindow: Math.min(DEFAULT_CLAIM_WINDOW, limits.maxClaimWindow),
      };
      const { figures, ...row } = parseRow({ ...usual, ...given }, clock.now, agent.keccak);
      requireOwnUrl(agent, sites, row, row.owner);
      agent.policy?.requireAllowed({ terms: figures }, clock.now);
      requireWithinLimits(figures, limits, clock.now);
      // A duration counts from now, however long the row then waits.
      const { expiry: expires, penalty, ...rest } = figures;
      const entry = toJson({ ...row, ...rest, expires, penalty: `${penalty}wei` });
      const ticket = createHmac("sha256", options.webhookSecret)
        .update(`ticket\n${stringify(given)}`)
        .digest("hex");
      const earlier = await findEarlier(ticket);
      if (earlier) await requireNotEnded(session, earlier);
      else await store(ticket, { entry, signer: null, deadline: null }, expires);
      return ticket;
    },
  };
}

function asForbidden(error: ForgetbondError): HttpRefusal {
  const { message, reason, details } = error;
  return new HttpRefusal(403, message, { reason, details, cause: error });
}

function requireOwnUrl(
  agent: Agent,
  sites: Sites,
  { url, prefix, places = [] }: { url: string; prefix?: string; places?: { url: string }[] },
  owner: string,
): void {
  if (owner === agent.address) {
    throw refused("owner-is-provider", "The owner is the provider itself.");
  }
  const urls = [url, ...places.map((place) => place.url)];
  if (!urls.every((it) => sites.origins.includes(new URL(it).origin))) {
    throw refused(
      "url-on-other-site",
      `The provider answers only for ${sites.origins.join(" and ")}.`,
      { origins: sites.origins },
    );
  }
  if (prefix !== undefined && !sites.prefixes.some((allowed) => prefix.startsWith(allowed))) {
    throw refused(
      "site-wide-not-accepted",
      "The provider makes no site-wide promises under that prefix.",
    );
  }
}

function requireWithinPolicy(
  { policy, clock }: Agent,
  options: AgentOptions,
  record: ItemRecord,
): void {
  const { rule, terms } = record;
  if (rule && !policy) {
    throw refused(
      "provider-has-no-policy",
      "The provider has no privacy policy, and takes no rule.",
    );
  }
  if (!rule && options.requireType) {
    throw refused(
      "data-type-needed-by-provider",
      "The provider takes only requests under its privacy policy, with a type.",
    );
  }
  policy?.requireAllowed(record, clock.now);
  if (rule) requireMatchesRule(rule, terms, clock.now);
}

/** Otherwise one user could tie up the whole reserve. */
async function requireRoom({ session, queue, limits }: Agent, signer: string): Promise<void> {
  if ((await countOpenBy(session.db, queue, signer)) < limits.maxPerOwner) return;
  throw refused(
    "too-many-items-for-owner",
    `The provider takes at most ${plural(limits.maxPerOwner, "open item")} from one owner.`,
    { max: limits.maxPerOwner },
  );
}

/** The same body would otherwise be answered with a receipt that promises nothing. */
async function requireNotEnded(session: Session, { state, item }: StoredRequest): Promise<void> {
  const [record] = state === "promised" ? await findItems(session.db, item ?? "") : [];
  if (!record) return;
  const snapshot = await readSnapshot(session, record);
  const isOpen = ["none", "active"].includes(snapshot.item.state);
  if (isOpen && snapshot.now < record.terms.expiry) return;
  throw refused(
    "upload-promise-ended",
    `This upload was promised as item ${shortId(record.id)}, which has expired or ended; for a new promise, send other terms.`,
    { item: record.id },
  );
}

async function saveAll(agent: Agent, requests: NewRequest[]): Promise<void> {
  const { session, queue, clock } = agent;
  await session.db.transaction().execute(async (transaction) => {
    const keys = await saveRequests(transaction, queue, requests);
    // The backlog's estimate counts on requests being checked in the order in which they came.
    const deadline = { at: clock.now };
    const jobs = keys.map((key) => ({ kind: "request", key, deadline }));
    await agent.add(jobs, transaction);
  });
}
