/** An owner's copy of its consents, for when their server does not answer or no longer lists them. */
import { toJson } from "../../../base/json";
import { entryOf, groupsOf } from "../../../base/lists";
import type { Database, Tables } from "../../../infrastructure/database/schema";
import { type Consent, consentSchema, isOpen } from "../formats/consent";
import { type ServiceDetails, serviceSchema } from "../formats/service";

declare module "../../../infrastructure/database/schema" {
  interface Tables {
    /** An owner's consents as their server last listed them. `consent` and `service` are JSON. */
    seen_consents: {
      owner: string;
      id: string;
      server: string;
      consent: string;
      service: string | null;
      /** By the machine's clock. */
      seen_at: number;
    };
  }
}

export interface SeenConsent {
  consent: Consent;
  service?: ServiceDetails;
  /** By the machine's clock. */
  seenAt: number;
}

export interface Account {
  owner: string;
  /** The server's URL. */
  server: string;
}

const ROWS_AT_ONCE = 500;

/** Replaces all that is kept of the account. */
export async function replaceSeen(
  db: Database,
  account: Account,
  seen: SeenConsent[],
): Promise<void> {
  await db.transaction().execute(async (on) => {
    await on
      .deleteFrom("seen_consents")
      .where((it) => it.and({ ...account }))
      .execute();
    for (const some of groupsOf(seen, ROWS_AT_ONCE)) await addSeen(on, account, some);
  });
}

export async function addSeen(db: Database, account: Account, seen: SeenConsent[]): Promise<void> {
  const rows = seen.map(({ consent, service, seenAt }) => ({
    ...account,
    id: consent.id,
    consent: toJson(consent),
    service: service ? toJson(service) : null,
    seen_at: seenAt,
  }));
  await db
    .insertInto("seen_consents")
    .values(rows)
    .onConflict((conflict) =>
      conflict.columns(["owner", "id"]).doUpdateSet((it) => ({
        consent: it.ref("excluded.consent"),
        seen_at: it.ref("excluded.seen_at"),
      })),
    )
    .execute();
}

export async function forgetSeen(db: Database, owner: string, id: string): Promise<void> {
  await db
    .deleteFrom("seen_consents")
    .where((it) => it.and({ owner, id }))
    .execute();
}

/** The newest first. */
export async function seenConsents(db: Database, account: Account): Promise<SeenConsent[]> {
  const query = db.selectFrom("seen_consents").selectAll();
  const rows = await query.where((it) => it.and({ ...account })).execute();
  const seen = rows.flatMap((row) => toSeen(row) ?? []);
  return seen.sort((a, b) => b.consent.askedAt - a.consent.askedAt);
}

/** The ids of those that no longer stand, by their owner. */
export async function endedConsents(db: Database): Promise<Map<string, Set<string>>> {
  const ended = new Map<string, Set<string>>();
  for (const row of await db.selectFrom("seen_consents").selectAll().execute()) {
    const seen = toSeen(row);
    if (seen && !isOpen(seen.consent)) entryOf(ended, row.owner, () => new Set()).add(row.id);
  }
  return ended;
}

export async function findSeen(
  db: Database,
  owner: string,
  id: string,
): Promise<(SeenConsent & { server: string }) | undefined> {
  const query = db.selectFrom("seen_consents").selectAll();
  const row = await query.where((it) => it.and({ owner, id })).executeTakeFirst();
  const seen = row && toSeen(row);
  return seen && { ...seen, server: row.server };
}

/** A row that cannot be read is left out, since the server has the original. */
function toSeen(row: Tables["seen_consents"]): SeenConsent | undefined {
  const consent = consentSchema.safeParse(parse(row.consent)).data;
  const service = serviceSchema.safeParse(parse(row.service)).data;
  return consent && { consent, service, seenAt: row.seen_at };
}

function parse(json: string | null): unknown {
  try {
    return JSON.parse(json ?? "null");
  } catch {
    return undefined;
  }
}
