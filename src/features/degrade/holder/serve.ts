/** A key holder: it serves shares until they expire, and is a provider that has promised to stop then. */
import { join } from "node:path";
import { refused } from "../../../base/errors";
import { DAY, wallClock } from "../../../base/time";
import { adoptBatches, batchHandler } from "../../../core/batching/batch-job";
import { BOOKS_JOB, booksHandler } from "../../../core/batching/books-job";
import { COMMIT_JOB, commitHandler } from "../../../core/batching/commit-job";
import { offeredCommittees } from "../../../core/batching/committees";
import { limitsOf } from "../../../core/batching/limits";
import { refuseRequests } from "../../../core/batching/refusal";
import { SETTLEMENT, type Settlement, notePayouts, settle } from "../../../core/batching/settle";
import {
  type RoleDefinition,
  type Events,
  type Handler,
  type RunningDaemon,
  createDaemon,
} from "../../../core/daemon/daemon";
import { itemJob, wakingEvents } from "../../../core/daemon/items";
import { deliverNotices } from "../../../core/daemon/notices";
import { startDaemon } from "../../../core/daemon/runtime";
import { readSnapshot } from "../../../core/item/snapshot";
import type { Session } from "../../../core/session/session";
import { requireFeature } from "../../../infrastructure/chain/rules";
import {
  ACTIVATED_TOPIC,
  VIOLATION_TOPIC,
  subjectOfLog,
} from "../../../infrastructure/chain/events";
import { readBooks } from "../../../infrastructure/chain/reads";
import { findBatchedItems } from "../../../infrastructure/database/tables/batch-items";
import { findItems } from "../../../infrastructure/database/tables/items";
import { createWebhook } from "../../../infrastructure/http/webhook";
import { NO_STATE, stateFormat } from "../../../infrastructure/jobs/job-state";
import { loadKeccak } from "../../../protocol/crypto/keccak";
import { DEFAULT_RATE } from "../rate";
import { startSweeper } from "../sweeper";
import { createRoutes } from "./api";
import { RESERVE_SHORT } from "./intake";
import {
  DEFAULTS,
  type KeyHolder,
  type KeyHolderOptions,
  ownersOf,
  publicUrlOf,
  quotasOf,
} from "./options";
import { openShares } from "./share-store";

export interface RunningKeyHolder extends RunningDaemon {
  holder: string;
  /** What owners name it by. */
  url: string;
}

const SHARES_FILE = "shares.db";
export const SHARE_STATE = stateFormat(SETTLEMENT);

export async function serveShares(
  session: Session,
  home: string,
  options: KeyHolderOptions,
): Promise<RunningKeyHolder> {
  const { isLocal } = session.node;
  const { minGrace = DEFAULTS.minGrace, maxPerOwner = DEFAULTS.maxPerOwner } = options;
  const limits = limitsOf({ ...options, minGrace, maxPerOwner }, isLocal);
  const url = publicUrlOf(options, isLocal);
  const owners = ownersOf(options, isLocal);
  const quotas = quotasOf(options, limits.maxPerOwner);
  await requireFeature(session.contract, "batches");
  const { address } = await session.sender();
  if ((await readBooks(session.contract, address)).ratio === 0) {
    throw refused("key-holder-has-no-reserve", "A key holder must have a reserve.", {
      holder: address,
    });
  }
  const committees = await offeredCommittees(session);
  const webhook = await createWebhook("notice", options.webhook, options.webhookSecret);
  const daemon = await createDaemon(session, "keyholder", { ...options, webhook });
  const shares = await openShares(join(home, SHARES_FILE));
  const keyHolder = {
    ...daemon,
    limits,
    quotas,
    owners,
    committees,
    shares,
    keccak: await loadKeccak(),
  };

  const { clock } = daemon;
  // Erasing cannot be undone, so a node that lies about the time can hasten it by a day at most.
  const sweeper = await startSweeper(daemon, () =>
    shares.sweep(Math.min(clock.now, isLocal ? Infinity : wallClock() + DAY)),
  );
  async function close(): Promise<void> {
    daemon.abort();
    await sweeper.stopped;
    await shares.close();
  }

  try {
    await daemon.add([COMMIT_JOB, BOOKS_JOB]);
    const duties: RoleDefinition = {
      jobs: jobsOf(keyHolder),
      events: () => disputeEvents(keyHolder),
      adopt: () => adoptBatches(keyHolder),
      routes: await createRoutes(keyHolder, { url, clock }),
      async inspect() {
        daemon.metrics.show("shares", "Shares under bond, erased or not.", await shares.count());
        return sweeper.isFailing() || shares.isLogDirty() ? ["erasure"] : [];
      },
    };
    const { listen = "0", rate = DEFAULT_RATE } = options;
    const running = await startDaemon(keyHolder, duties, { ...options, listen, rate });
    let stopping: Promise<void> | undefined;
    function stop(): Promise<void> {
      stopping ??= running.stop().then(close);
      return stopping;
    }
    return { holder: address, url: url ?? running.url ?? "", stop };
  } catch (error) {
    await close();
    throw error;
  }
}

function jobsOf(keyHolder: KeyHolder): RoleDefinition["jobs"] {
  return {
    commit: commitHandler(keyHolder),
    batch: batchHandler(keyHolder),
    item: settleShares(keyHolder),
    // A request gets here once there is money for it again, but its owner was told no.
    request: {
      slots: 1,
      state: NO_STATE,
      async run({ key }) {
        await refuseRequests(keyHolder, [key], refused("key-holder-reserve-short", RESERVE_SHORT));
        return "done";
      },
    },
    books: booksHandler(keyHolder),
    notice: deliverNotices(keyHolder),
  };
}

/** The sweeper erases an item's share, so this job only settles the money. */
function settleShares(keyHolder: KeyHolder): Handler<Settlement> {
  return {
    slots: 8,
    state: SHARE_STATE,
    async run(jobRun) {
      const [record] = await findItems(keyHolder.session.db, jobRun.key);
      if (!record) return "done";
      const snapshot = await readSnapshot(keyHolder.session, record);
      await notePayouts(keyHolder, record, snapshot, jobRun.state);
      const { expiry } = record.terms;
      const next = snapshot.now < expiry ? expiry : undefined;
      return settle(keyHolder, record, snapshot, { jobRun, next });
    },
  };
}

/** Of its many items, only one that leaves its batch gets a job. */
async function disputeEvents(keyHolder: KeyHolder): Promise<Events> {
  const events = await wakingEvents(keyHolder);
  return {
    ...events,
    onLogs: (logs, age) => ({
      ...events.onLogs(logs, age),
      async store(transaction) {
        const named = logs.filter(
          ({ topics: [topic] }) => topic === ACTIVATED_TOPIC || topic === VIOLATION_TOPIC,
        );
        for (const id of new Set(named.map(subjectOfLog))) {
          const [own] = await findBatchedItems(transaction, id);
          if (own?.record.terms.provider === keyHolder.address) {
            await keyHolder.add([itemJob(id, own.record.terms, 0)], transaction);
          }
        }
      },
    }),
  };
}
