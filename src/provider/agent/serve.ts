/** The provider's agent: it takes requests, promises in batches, deletes on time and keeps the books. */
import { requireRevision2 } from "../../chain/contract";
import { readBooks } from "../../chain/reads";
import { type RunningDaemon, createDaemon } from "../../daemon/daemon";
import { adoptItems, wakingEvents } from "../../daemon/items";
import { deliverNotices } from "../../daemon/notices";
import { startDaemon } from "../../daemon/runtime";
import { createWebhook } from "../../daemon/webhook";
import { invalidInput, refused } from "../../protocol/errors";
import { loadKeccak } from "../../protocol/keccak";
import type { Session } from "../../session/session";
import { sitesOf } from "../../store/sites";
import { enforcerOf } from "../enforcer";
import { adoptBatches, tendBatches } from "../promiser/batch";
import { BOOKS_JOB, keepBooks } from "../promiser/books";
import { COMMIT_JOB, makeBatches } from "../promiser/commit";
import { offeredCommittees } from "../promiser/committees";
import { limitsOf } from "../promiser/limits";
import type { Agent } from "./agent";
import { createApi } from "./api";
import { checkRequests } from "./check";
import { keepPromises } from "./item";
import type { AgentOptions } from "./options";
import { openSite } from "./site";

export interface RunningAgent extends RunningDaemon {
  provider: string;
}

export async function serve(session: Session, options: AgentOptions): Promise<RunningAgent> {
  const enforcer = options.policy && enforcerOf(options.policy);
  if (options.requireType && !enforcer) throw invalidInput("--require-type needs --policy.");
  const limits = limitsOf(options, session.node.isLocal, enforcer?.ceiling);
  const policy = enforcer && { ...enforcer, published: enforcer.publish() };
  await requireRevision2(session.contract, "batches");
  const { address: provider } = await session.sender();
  const { origins, tombstones, prefixes } = await sitesOf(session.db, provider);
  if (origins.length === 0 || (await readBooks(session.contract, provider)).ratio === 0) {
    throw refused(
      "The agent must have a reserve and know your sites; run `forgetbond provider init` with --origin first.",
    );
  }
  const webhook = await createWebhook("notice", options.webhook, options.webhookSecret);
  const daemon = await createDaemon(session, "provider", { ...options, webhook });
  const agent: Agent = {
    ...daemon,
    limits,
    policy,
    site: await openSite(options, origins, daemon.signal),
    keccak: await loadKeccak(),
    committees: await offeredCommittees(session, options.committee),
  };

  await agent.add([COMMIT_JOB, BOOKS_JOB]);
  const duties = {
    jobs: {
      request: checkRequests(agent),
      commit: makeBatches(agent),
      batch: tendBatches(agent, { itemJobs: true }),
      item: keepPromises(agent),
      books: keepBooks(agent),
      notice: deliverNotices(agent),
    },
    events: await wakingEvents(agent),
    adopt: () => adopt(agent),
    ...(await createApi(agent, options, { origins, tombstones, prefixes })),
  };
  return { provider, ...(await startDaemon(agent, duties, options)) };
}

/** Takes on what `provider confirm` and `provider batch` have promised too. */
async function adopt(agent: Agent): Promise<boolean> {
  const { address } = agent;
  const hasItems = await adoptItems(agent, (terms) =>
    terms.provider === address ? terms.expiry : undefined,
  );
  const hasBatches = await adoptBatches(agent);
  return hasItems || hasBatches;
}
