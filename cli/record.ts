/** A provider's record in the terminal, from the index that the dashboard uses. */
import { messageWith } from "../src/base/advice";
import { ForgetbondError } from "../src/base/errors";
import { plural } from "../src/base/text";
import { formatTime } from "../src/base/time";
import type { Session } from "../src/core/session/session";
import { formatAmount } from "../src/protocol/amounts";
import {
  type ProviderRecord,
  RECORD_LIMITS,
  providerRecord,
  skipWarning,
} from "../src/tools/history/providers";
import { type History, historyFolder, openHistory } from "../src/tools/history/tables";
import { TERMINAL_ADVICE } from "./advice";
import { type CatchUpOptions, catchUp } from "./catch-up";
import type { Invocation } from "./invocation";
import { wrap } from "./output";

/**
 * Undefined if the events cannot be read, since the provider's balances are useful without them.
 */
export async function readRecord(
  run: Invocation,
  session: Session,
  provider: string,
  options: CatchUpOptions,
): Promise<ProviderRecord | undefined> {
  const { home } = run.settings();
  let history: History | undefined;
  try {
    history = await openHistory(home, session.deployment);
    const isCurrent = await catchUp(session, history, options);
    const record = await providerRecord(session, history, provider, await session.node.now());
    if (!isCurrent) {
      run.output.note(
        "Warning: not all events are read yet. Run this again to go on, or pass --timeout or --from-block.",
      );
    } else if (record.skippedTo !== undefined) {
      run.output.note(`Warning: ${skipWarning(record.skippedTo, TERMINAL_ADVICE)}`);
    } else if (!record.isComplete) {
      run.output.note(
        `Warning: the events do not add up to the books, so some are missing. Delete ${historyFolder(home)}, and use a node that keeps all logs.`,
      );
    }
    return { ...record, isComplete: record.isComplete && isCurrent };
  } catch (error) {
    if (!(error instanceof ForgetbondError) || error.code === "INVALID_INPUT") throw error;
    run.output.note(
      `Warning: the provider's record cannot be shown. ${messageWith(TERMINAL_ADVICE, error)}`,
    );
    return undefined;
  } finally {
    await history?.destroy();
  }
}

export function recordRows(record: ProviderRecord): string[][] {
  const { promises, batched, violations, since, block } = record;
  const first = Math.max(record.prunedTo ?? -1, record.skippedTo ?? -1) + 1;
  const from = first === 0 ? "" : `from block ${first} `;
  return [
    ...(since === undefined ? [] : [["since", formatTime(since)]]),
    [
      "promises",
      `${promises}${batched > 0 ? `, of which ${batched} in batches, by its own count` : ""}`,
    ],
    ["violations", `${violations}`],
    ["penalties", formatAmount(record.penalties)],
    [
      "unconfirmed",
      `${plural(record.requestsLapsed, "request")} expired, ${record.requestsWaiting} still open`,
    ],
    ["events", block === undefined ? "none read" : `${from}up to block ${block}`],
  ];
}

export function recordLimits(): string[] {
  const bullets = RECORD_LIMITS.flatMap((limit) =>
    wrap(limit).map((line, index) => `${index === 0 ? "-" : " "} ${line}`),
  );
  return ["", "What these figures cannot show:", ...bullets];
}
