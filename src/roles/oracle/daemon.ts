import { adviseOn } from "../../base/advice";
import { refused } from "../../base/errors";
import { HOUR, MINUTE, checkDuration } from "../../base/time";
import {
  type Daemon,
  type DaemonOptions,
  type Events,
  type Handler,
  type RunningDaemon,
  createDaemon,
  withJobSignal,
} from "../../core/daemon/daemon";
import { startDaemon } from "../../core/daemon/runtime";
import type { Session } from "../../core/session/session";
import { CHECK_OPENED_TOPIC, decodeCheckOpened } from "../../infrastructure/chain/events";
import { readListing } from "../../infrastructure/chain/reads";
import { readRules } from "../../infrastructure/chain/rules";
import {
  type CheckKey,
  type CheckStore,
  createCheckStore,
} from "../../infrastructure/database/tables/checks";
import type { NewJob } from "../../infrastructure/jobs/job-table";
import { OWN_ABILITIES, canJudge } from "../../protocol/abilities";
import { checkAmount } from "../../protocol/amounts";
import type { OpenedCheck } from "../../protocol/check";
import { encryptionKeyOf } from "./account";
import { ATTEMPTS_STATE, type Attempts, advanceCheck } from "./answer";
import { forgetFindings } from "./findings";
import type { Oracle } from "./observe";
import { createReportRoute } from "./reports";
import { KEY_JOB, followKey, isKeyReplaced } from "./seat";
import { requireOwnListing } from "./signing-key";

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

/** A check runs for an hour, so no older log matters. The rest is a margin. */
const LOOKBACK = HOUR + 10 * MINUTE;
/** How many polls pass between two reads of a check that only waits for others. */
const POLLS_WHILE_WAITING = 10;

/** Starts answering public checks and, with `listen`, quiet ones. It runs until it is stopped. */
export async function runOracle(session: Session, options: OracleOptions): Promise<RunningOracle> {
  const { minFee } = options;
  if (minFee !== undefined) checkAmount("least fee", minFee, 0n);
  const maxHeadAge = checkDuration("head age", options.maxHeadAge ?? 5 * MINUTE, 1);
  const key = await encryptionKeyOf(session);
  const daemon = await createDaemon(session, "oracle", options);
  const { address } = daemon;
  await requireOwnListing(session, address);
  const { encryptionKey, endpoint, abilities } = await readListing(session.contract, address);
  if (encryptionKey !== key.publicKey) {
    throw refused("own-oracle-not-listed", `The oracle ${address} is not listed.`, {
      oracle: address,
    });
  }

  if (!canJudge(abilities, OWN_ABILITIES)) {
    const warning =
      "is listed as an earlier release, so owners cannot choose it for newer promises";
    daemon.log.warn({}, adviseOn(session.advice, warning, { reason: "oracle-listing-outdated" }));
  }
  const oracle = { ...daemon, key, minFee, maxHeadAge };
  const store = createCheckStore(session.db, session.deployment, address);
  // Version 0.2 kept its checks without jobs.
  await daemon.add((await store.all()).map(jobOf));
  if ((await readRules(session.contract)).has("signing keys")) await daemon.add([KEY_JOB]);
  const definition = {
    jobs: {
      check: answerChecks(oracle, store),
      finding: forgetFindings(daemon),
      [KEY_JOB.kind]: followKey(daemon),
    },
    inspect: async () => ((await isKeyReplaced(daemon)) ? ["signing-key"] : []),
    events: () => Promise.resolve(openedChecks(daemon, store)),
    routes: await createReportRoute(oracle),
  };
  return { oracle: address, endpoint, ...(await startDaemon(daemon, definition, options)) };
}

function openedChecks(daemon: Daemon, store: CheckStore): Events {
  return {
    reader: daemon.address,
    address: [daemon.session.deployment.contract],
    topic: [CHECK_OPENED_TOPIC],
    lookback: LOOKBACK,
    onLogs(logs, age) {
      const checks = logs.map(decodeCheckOpened);
      return { add: checks.map(jobOf), store: (on) => store.save(checks, on, age) };
    },
  };
}

function jobOf({ item, requester, deadline }: CheckKey & Pick<OpenedCheck, "deadline">): NewJob {
  return { kind: "check", key: `${item} ${requester}`, deadline: { at: deadline } };
}

function answerChecks(oracle: Oracle, store: CheckStore): Handler<Attempts> {
  return {
    slots: 8,
    // Slow downloads and receipts. No lane is for a site or a requester, which anyone can name.
    most: 64,
    state: ATTEMPTS_STATE,
    async run(jobRun) {
      const { key, state } = jobRun;
      const [item = "", requester = ""] = key.split(" ");
      const check = await store.find({ item, requester });
      if (!check) return "done";
      if (state.event !== check.event) {
        state.event = check.event;
        state.report = undefined;
      }
      // It is not at risk while the oracle has its reasons not to answer, which anyone can bring about.
      jobRun.deadline = { at: check.deadline };

      const progress = await advanceCheck(withJobSignal(oracle, jobRun), check, jobRun);
      if (progress === "finished") {
        await store.remove(check);
        return "done";
      }
      if (progress === "answered" && check.sealed !== "") await store.eraseOpening(check);
      return { afterMs: POLLS_WHILE_WAITING * oracle.session.node.pollMs };
    },
  };
}
