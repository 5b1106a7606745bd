/** The provider's agent: it takes requests, promises in batches, deletes on time and keeps the books. */
import { adviseOn } from "../../../base/advice";
import { type ForgetbondError, hasCode, invalidInput, refused } from "../../../base/errors";
import { adoptBatches, batchHandler } from "../../../core/batching/batch-job";
import { BOOKS_JOB, booksHandler } from "../../../core/batching/books-job";
import { COMMIT_JOB, commitHandler } from "../../../core/batching/commit-job";
import { offeredCommittees } from "../../../core/batching/committees";
import { limitsOf } from "../../../core/batching/limits";
import { type RoleDefinition, type RunningDaemon, createDaemon } from "../../../core/daemon/daemon";
import { adoptItems, wakingEvents } from "../../../core/daemon/items";
import { deliverNotices } from "../../../core/daemon/notices";
import { startDaemon } from "../../../core/daemon/runtime";
import type { Session } from "../../../core/session/session";
import { attachContract } from "../../../infrastructure/chain/contract";
import { requireFeature } from "../../../infrastructure/chain/rules";
import { readBooks } from "../../../infrastructure/chain/reads";
import { isNodeError } from "../../../infrastructure/chain/rpc/node";
import { sitesOf } from "../../../infrastructure/database/tables/sites";
import { createWebhook } from "../../../infrastructure/http/webhook";
import { queueOf, storedKinds } from "../../../infrastructure/jobs/job-table";
import { loadKeccak } from "../../../protocol/crypto/keccak";
import { hasCondition } from "../../../protocol/terms";
import { type Agent, canPromise } from "./agent";
import { createApi } from "./api";
import { requestHandler } from "./check";
import { itemHandler } from "./item";
import { firstJobs } from "./item-state";
import type { AgentOptions } from "./options";
import { planHandler, planJob } from "./plan";
import { openSite } from "./site";

export interface RunningAgent extends RunningDaemon {
  provider: string;
}

const ROLE = "provider";
const CANNOT_HIDE =
  "cannot hide files, so in an outage or under a wrong clock it must delete unchecked or pay";

export async function serve(session: Session, options: AgentOptions): Promise<RunningAgent> {
  const { enforcer } = options;
  if (options.requireType && !enforcer) {
    throw invalidInput("require-type-needs-policy", "The option `requireType` needs a policy.");
  }
  if (options.anyText && options.deleteWebhook === undefined) {
    throw invalidInput(
      "any-text-needs-webhook",
      "Only the site can take a comment off a page, so accepting any text needs a delete webhook.",
    );
  }
  const limits = limitsOf(options, session.node.isLocal, enforcer?.ceiling);
  const policy = enforcer && { ...enforcer, published: enforcer.publish() };
  const { address: provider } = await session.sender();
  const sites = await sitesOf(session.db, provider);
  if (sites.origins.length === 0) {
    await requireFeature(session.contract, "batches");
    throw notInitialised();
  }
  // A first start needs a node, so that a mistyped URL is an error and not an outage.
  const queue = queueOf(ROLE, session.deployment, provider);
  const hasRunBefore = (await storedKinds(session.db, queue)).length > 0;
  const webhook = await createWebhook("notice", options.webhook, options.webhookSecret);
  const daemon = await createDaemon(session, ROLE, {
    ...options,
    webhook,
    mayLackNode: hasRunBefore,
  });
  const agent: Agent = {
    ...daemon,
    limits,
    policy,
    site: await openSite(options, sites.origins),
    anyText: options.anyText ?? false,
    keccak: await loadKeccak(),
    committees: [],
  };
  if (agent.clock.node !== "silent") {
    await prepareToPromise(agent, options).catch((error: unknown) => {
      const isOutage =
        isNodeError(error) || hasCode(error, "NO_CONTRACT") || agent.clock.node !== "live";
      if (!hasRunBefore || !isOutage) throw error;
    });
  }
  warnOfLimitations(agent);

  const definition: RoleDefinition = {
    jobs: jobHandlers(agent),
    events: () => wakingEvents(agent),
    adopt: () => adopt(agent),
    prepare: async () => (canPromise(agent) ? undefined : prepareToPromise(agent, options)),
    ...(await createApi(agent, options, sites)),
  };
  await agent.add([COMMIT_JOB, BOOKS_JOB]);
  return { provider, ...(await startDaemon(agent, definition, options)) };
}

function warnOfLimitations(agent: Agent): void {
  const { log, site, session } = agent;
  if (!canPromise(agent)) {
    log.warn({}, "no node shows the contract, so it keeps its promises and makes no new ones yet");
  }
  if (!site.canHide) {
    log.warn({}, adviseOn(session.advice, CANNOT_HIDE, { reason: "agent-cannot-hide-files" }));
  }
}

function jobHandlers(agent: Agent): RoleDefinition["jobs"] {
  const isReady = (): boolean => canPromise(agent);
  return {
    request: { ...requestHandler(agent), isReady },
    commit: { ...commitHandler(agent), isReady },
    batch: batchHandler(agent),
    plan: planHandler(agent),
    item: itemHandler(agent),
    books: booksHandler(agent),
    notice: deliverNotices(agent),
  };
}

/** The checks that need a node. Keeping old promises waits for none of them. */
async function prepareToPromise(agent: Agent, options: AgentOptions): Promise<void> {
  const { session, address, committees } = agent;
  // The session may have been opened without this check.
  await attachContract(session.node, session.deployment.contract);
  await requireFeature(session.contract, "batches");
  if ((await readBooks(session.contract, address)).ratio === 0) throw notInitialised();
  committees.push(...(await offeredCommittees(session, options.committee)));
}

function notInitialised(): ForgetbondError {
  return refused("agent-not-initialised", "The agent must have a reserve and know your sites.");
}

/** Gives jobs to new items and batches, also to those that were promised without the agent. */
async function adopt(agent: Agent): Promise<boolean> {
  const { address, clock } = agent;
  const hasItems = await adoptItems(agent, (item, isRepeat) =>
    item.terms.provider === address
      ? firstJobs(item, {
          now: clock.now,
          askNow: !isRepeat || hasCondition(item.terms),
          isConfirmed: false,
          isRepeat,
        })
      : [],
  );
  const hasBatches = await adoptBatches(agent, (stored, isRepeat) => [planJob(stored, isRepeat)]);
  return hasItems || hasBatches;
}
