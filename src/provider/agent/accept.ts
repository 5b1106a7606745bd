/** The checks that are quick enough to make before a request is acknowledged, and storing it. */
import { createHmac, hash } from "node:crypto";
import { setImmediate } from "node:timers/promises";
import stringify from "safe-stable-stringify";
import { z } from "zod";
import { signatureLapsed } from "../../chain/reverts";
import { HttpRefusal } from "../../daemon/limits";
import { requireGenuine } from "../../item/signature";
import { agreementDigest } from "../../protocol/agreement";
import { hasCode, invalidInput, refused } from "../../protocol/errors";
import { toJson } from "../../protocol/json";
import { requireWithinLimits, ticketOf } from "../../protocol/offer";
import { loadRecover } from "../../protocol/recover";
import { type ItemRecord, formatRequest, parseRequest } from "../../protocol/request";
import { parseWith } from "../../protocol/schema";
import { DEFAULT_CLAIM_WINDOW, DEFAULT_GRACE } from "../../protocol/terms";
import { requireDeployment } from "../../session/session";
import type { NewJob } from "../../store/jobs";
import { countPending, saveRequest } from "../../store/requests";
import type { Sites } from "../../store/sites";
import { parseRow } from "../batch-row";
import type { Agent } from "./agent";
import type { AgentOptions } from "./options";
import { createOwnershipCheck } from "./ownership";

/** Each takes a body, and returns its ticket once it is on disk. The same body gets the same one. */
export interface Desk {
  acceptRequest(body: unknown): Promise<string>;
  acceptUpload(body: unknown): Promise<string>;
}

const MAX_TOKEN_LENGTH = 4_096;
const MOST_PENDING = 100_000;
const RECOUNT_MS = 1_000;

const bodySchema = z.object({
  request: z.unknown(),
  token: z.string().max(MAX_TOKEN_LENGTH).nullish(),
});

/** Whoever has a ticket gets the salt, so the database and the log know only its hash. */
export function keyOfTicket(ticket: string): string {
  return hash("sha256", ticket, "hex").slice(0, 32);
}

export async function openDesk(agent: Agent, options: AgentOptions, sites: Sites): Promise<Desk> {
  const { session, policy, clock, queue } = agent;
  const requireOwnership = await createOwnershipCheck(options, agent.signal);
  const recover = await loadRecover();
  const pending = { count: 0, countedAt: 0 };
  const waiting: { key: string; entry: string }[] = [];
  let saving: Promise<void> | undefined;

  /** The site vouches for an address, so the request must come from whoever holds its key. */
  async function requireSigned({ terms, agreement }: ItemRecord): Promise<void> {
    if (agreement?.by !== "owner") {
      throw new HttpRefusal(403, "The request must be signed by its owner.");
    }
    if (agreement.deadline <= clock.now) throw signatureLapsed(agreement.deadline);
    if (
      recover(
        agreementDigest(session.deployment, terms, agreement.deadline),
        agreement.signature,
      ) === terms.owner
    ) {
      return;
    }
    await requireGenuine(session, terms, agreement).catch((error: unknown) => {
      throw hasCode(error, "REFUSED") ? new HttpRefusal(403, error.message) : error;
    });
  }

  function requireOurs({ url, prefix }: { url: string; prefix?: string }, owner: string): void {
    if (owner === agent.address) throw refused("The owner is the provider itself.");
    if (!sites.origins.includes(new URL(url).origin)) {
      throw refused(`The provider answers only for ${sites.origins.join(" and ")}.`);
    }
    if (prefix !== undefined && !sites.prefixes.some((allowed) => prefix.startsWith(allowed))) {
      throw refused("The provider makes no site-wide promises under that prefix.");
    }
  }

  async function store(ticket: string, entry: string): Promise<string> {
    if (Date.now() - pending.countedAt > RECOUNT_MS) {
      pending.countedAt = Date.now();
      pending.count = await countPending(session.db, queue);
    }
    if (pending.count >= MOST_PENDING) {
      throw new HttpRefusal(503, "Too many requests are waiting; try again later.", {
        retryAfter: 60,
      });
    }
    waiting.push({ key: keyOfTicket(ticket), entry });
    await (saving ??= saveWaiting());
    return ticket;
  }

  /** Requests that arrive together share one transaction, and so one sync to disk. */
  async function saveWaiting(): Promise<void> {
    await setImmediate();
    saving = undefined;
    // On PostgreSQL, two workers that locked the same rows in different orders would deadlock.
    const group = waiting.splice(0).sort((a, b) => (a.key < b.key ? -1 : Number(a.key > b.key)));
    await session.db.transaction().execute(async (transaction) => {
      const jobs: NewJob[] = [];
      for (const { key, entry } of group) {
        const isNew = await saveRequest(transaction, { queue, ticket: key, entry });
        if (isNew) jobs.push({ kind: "request", key });
      }
      await agent.add(jobs, transaction);
    });
  }

  return {
    async acceptRequest(body) {
      const { request, token } = parseWith(bodySchema, "The body", body);
      const record = parseRequest(request);
      const { terms, opening } = record;
      requireDeployment(session, record);
      if (terms.provider !== agent.address) throw refused(`The provider here is ${agent.address}.`);
      if (!agent.committees.includes(terms.committee)) {
        throw refused("The provider does not accept that committee.");
      }
      requireOurs(opening, terms.owner);
      requireWithinLimits(terms, policy, clock.now);
      await requireSigned(record);
      await requireOwnership(record, token ?? undefined);
      return store(ticketOf(record), formatRequest({ ...record, agreement: undefined }, 0));
    },

    async acceptUpload(body) {
      if (typeof body !== "object" || body === null || Array.isArray(body)) {
        throw invalidInput("The body must be a JSON object.");
      }
      const given = Object.fromEntries(Object.entries(body).filter(([, value]) => value !== null));
      const usual = {
        penalty: policy.defaultPenalty,
        grace: Math.max(DEFAULT_GRACE, policy.minGrace),
        claimWindow: Math.min(DEFAULT_CLAIM_WINDOW, policy.maxClaimWindow),
      };
      const { figures, ...row } = parseRow({ ...usual, ...given }, clock.now, agent.keccak);
      requireOurs(row, row.owner);
      requireWithinLimits(figures, policy, clock.now);
      // A duration counts from now, however long the row then waits.
      const { expiry: expires, penalty, ...rest } = figures;
      const entry = toJson({ ...row, ...rest, expires, penalty: `${penalty}wei` });
      const ticket = createHmac("sha256", options.webhookSecret).update(
        `ticket\n${stringify(given)}`,
      );
      return store(ticket.digest("hex"), entry);
    },
  };
}
