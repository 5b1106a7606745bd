import { CHECK_OPENED_TOPIC, decodeCheckOpened } from "../chain/events";
import { readListing } from "../chain/reads";
import {
  type Daemon,
  type DaemonOptions,
  type Events,
  type Handler,
  type RunningDaemon,
  type Turn,
  createDaemon,
} from "../daemon/daemon";
import { startDaemon } from "../daemon/runtime";
import { checkAmount } from "../protocol/amounts";
import type { OpenedCheck } from "../protocol/check";
import { refused } from "../protocol/errors";
import { HOUR, MINUTE, checkDuration } from "../protocol/times";
import type { Session } from "../session/session";
import { type CheckStore, createCheckStore } from "../store/checks";
import type { NewJob } from "../store/jobs";
import { encryptionKeyOf } from "./account";
import { type Attempts, advanceCheck } from "./answer";
import type { Oracle } from "./observe";
import { createReportRoute } from "./reports";

export interface OracleOptions extends DaemonOptions {
  /** The least fee, in wei, for which to answer. Default: what the gas for a report costs. */
  minFee?: bigint;
  /** Seconds by which the head block may trail this machine's clock. Default 5 minutes. */
  maxHeadAge?: number;
}

export interface RunningOracle extends RunningDaemon {
  oracle: string;
  /** Where owners are told to ask for quiet reports, if anywhere. */
  endpoint?: string;
}

const CHECKS_AT_ONCE = 8;
/** A check runs for an hour, so no older log matters. The rest is a margin. */
const LOOKBACK = HOUR + 10 * MINUTE;
/** How many polls pass between two looks at a check that only waits for others. */
const POLLS_WHILE_WAITING = 10;

/** Starts answering public checks and, with `listen`, quiet ones. It runs until it is stopped. */
export async function runOracle(session: Session, options: OracleOptions): Promise<RunningOracle> {
  const { minFee } = options;
  if (minFee !== undefined) checkAmount("least fee", minFee, 0n);
  const maxHeadAge = checkDuration("head age", options.maxHeadAge ?? 5 * MINUTE, 1);
  const key = await encryptionKeyOf(session);
  const daemon = await createDaemon(session, "oracle", options);
  const { address } = daemon;
  const { encryptionKey, endpoint } = await readListing(session.contract, address);
  if (encryptionKey !== key.publicKey) {
    throw refused(`The oracle ${address} is not listed; run \`forgetbond oracle init\` first.`);
  }

  const oracle = { ...daemon, key, minFee, maxHeadAge };
  const store = createCheckStore(session.db, session.deployment, address);
  // Version 0.2 kept its checks without jobs.
  await daemon.add((await store.all()).map(jobOf));
  const duties = {
    jobs: { check: answerChecks(oracle, store) },
    events: openedChecks(daemon, store),
    routes: await createReportRoute(oracle),
  };
  return { oracle: address, endpoint, ...(await startDaemon(daemon, duties, options)) };
}

function openedChecks(daemon: Daemon, store: CheckStore): Events {
  return {
    reader: daemon.address,
    address: [daemon.session.deployment.contract],
    topic: [CHECK_OPENED_TOPIC],
    lookback: LOOKBACK,
    async onLogs(logs, transaction, age) {
      const checks = logs.map(decodeCheckOpened);
      await store.save(checks, transaction, age);
      await daemon.add(checks.map(jobOf), transaction);
    },
  };
}

function jobOf({ item, requester }: Pick<OpenedCheck, "item" | "requester">): NewJob {
  return { kind: "check", key: `${item} ${requester}` };
}

function answerChecks(oracle: Oracle, store: CheckStore): Handler {
  return {
    slots: CHECKS_AT_ONCE,
    async run({ key, state }: Turn<Attempts>) {
      const [item = "", requester = ""] = key.split(" ");
      const check = await store.find({ item, requester });
      if (!check) return "done";
      if (state.event !== check.event) {
        Object.assign(state, { event: check.event, report: undefined });
      }

      const progress = await advanceCheck(oracle, check, state);
      if (progress === "finished") {
        await store.remove(check);
        return "done";
      }
      if (progress === "answered" && check.sealed !== "") await store.eraseOpening(check);
      return { afterMs: POLLS_WHILE_WAITING * oracle.session.node.pollMs };
    },
  };
}
