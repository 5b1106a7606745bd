/** An owner's commands for records that lose precision. */
import type { PublishOptions } from "../../src";
import { ForgetbondError, invalidInput } from "../../src/base/errors";
import { plural, quote } from "../../src/base/text";
import { formatTime, parseDuration, wallClock } from "../../src/base/time";
import { columnName } from "../../src/features/degrade/publication";
import type { PublishedRecord, RecordChoice } from "../../src/features/degrade/records";
import { parseAmount } from "../../src/protocol/amounts";
import { shortId } from "../../src/protocol/ids";
import { listOf, optional } from "../define";
import type { Invocation } from "../invocation";
import { table } from "../output";
import { loadPreferences } from "../policies";
import { showProgress } from "../progress";
import { hostToken } from "../secrets";
import { environment, parseCount } from "../settings";

interface PublishFlags {
  ladders?: string;
  service?: string;
  preferences?: string;
  threshold?: string;
  host?: string;
  penalty?: string;
  grace?: string;
  claimWindow?: string;
  committee?: string;
  timeout?: string;
  purpose?: string[];
  recipient?: string[];
  holder?: string[];
}

interface ChoiceFlags {
  all?: boolean;
  level?: string[];
}

/** `--json` lists them all. */
const MOST_SHOWN = 5;

export async function publish(
  run: Invocation,
  files: string[],
  flags: PublishFlags,
): Promise<void> {
  const options = { ...publishOptions(run, flags), files, onProgress: showProgress };
  const published = await run.withClient((client) => client.degrade.publish(options));
  const { records, resumed } = published;
  const states = records.reduce((sum, record) => sum + record.states.length, 0);
  const [first, second] = records;
  const choice = first && !second ? shortId(first.id) : "<id...>";
  run.output.result(published, [
    `Published ${plural(records.length, "record")} in ${plural(states, "state")}, with a receipt for each share of their keys.`,
    ...(resumed > 0 ? [`An earlier run had published ${resumed} of them.`] : []),
    ...recordRows(records.slice(0, MOST_SHOWN), wallClock()),
    ...(records.length > MOST_SHOWN ? [`and ${records.length - MOST_SHOWN} more.`] : []),
    "Next:",
    `  forgetbond degrade grant ${choice} --to <reader's key> --level <level> --out <file>`,
    "  forgetbond watch, to be paid if a key holder serves a share late",
  ]);
}

export async function list(run: Invocation, flags: { limit?: string }): Promise<void> {
  const limit = optional(flags.limit, (text) => parseCount("limit", text));
  const found = await run.withClient((client) => client.degrade.list({ limit }));
  const { records, total, now } = found;
  run.output.result(found, [
    ...(total === 0 ? ["This home has published no records."] : recordRows(records, now)),
    ...(total > records.length ? [`${records.length} of ${total} are shown; see --limit.`] : []),
  ]);
}

export async function grant(
  run: Invocation,
  ids: string[],
  { all, level, to, out }: ChoiceFlags & { to: string; out?: string },
): Promise<void> {
  const options = { records: choiceOf(ids, all), levels: listOf(level) ?? [], to, out };
  const made = await run.withClient((client) => client.degrade.grant(options));
  const { records, columns } = made;
  const opens = `opens ${columns.join(", ")} of ${plural(records, "record")}`;
  if (out === undefined) {
    run.output.note(`This grant ${opens}.`);
    run.output.file(JSON.parse(made.grant), made.grant);
    return;
  }
  run.output.result({ out, records, columns }, [
    `Wrote ${quote(out)}, which ${opens}.`,
    "Next:",
    "  give it to the reader, who runs: forgetbond degrade read <file>",
  ]);
}

export async function revoke(
  run: Invocation,
  ids: string[],
  { all, level, unfinished }: ChoiceFlags & { unfinished?: boolean },
): Promise<void> {
  if (unfinished && (all || ids.length > 0)) {
    throw invalidInput("conflicting-flags", "--unfinished takes no ids, and no --all.", {
      options: ["--unfinished", "--all"],
    });
  }
  const options = {
    records: unfinished ? ("unfinished" as const) : choiceOf(ids, all),
    levels: listOf(level),
  };
  if (all && !(await run.askApproval("This erases states of all your records, for good."))) {
    throw new ForgetbondError("NOT_APPROVED", "Cancelled: nothing was erased.", {
      reason: "not-approved",
    });
  }
  const revocation = await run.withClient((client) => client.degrade.revoke(options));
  const { records, states, failures, isUnreadable } = revocation;
  const what = `${plural(states, "state")} of ${plural(records, "record")}`;
  run.output.result(
    revocation,
    failures.length === 0 ? [`Erased ${what}.`] : failures.map(({ reason }) => reason),
  );
  if (failures.length === 0) return;
  const outcome = isUnreadable
    ? `Too few shares are left to read the ${what}, but not all is erased`
    : `The ${what} may still be readable`;
  throw new ForgetbondError(
    "SERVER_ERROR",
    `${outcome}; see why above, and then run the same command again.`,
    { reason: "erasure-incomplete", details: { records, states, isUnreadable } },
  );
}

function publishOptions(run: Invocation, flags: PublishFlags): PublishOptions {
  const holders = listOf(flags.holder ?? [environment("KEYHOLDERS") ?? ""]) ?? [];
  const host = flags.host ?? environment("HOST");
  if (holders.length === 0) {
    throw invalidInput(
      "key-holders-not-set",
      "Name the key holders with --holder, or in FORGETBOND_KEYHOLDERS.",
    );
  }
  if (host === undefined) {
    throw invalidInput("host-not-set", "Name the host with --host, or in FORGETBOND_HOST.");
  }
  const purposes = listOf(flags.purpose);
  return {
    ladders: flags.ladders,
    preferences: purposes && loadPreferences(run, flags.preferences),
    consent: (types) =>
      run.askApproval(
        `Your preferences say that you must be asked before ${types.join(", ")} is published.`,
      ),
    purposes,
    recipients: listOf(flags.recipient),
    service: flags.service,
    holders,
    threshold: optional(flags.threshold, (text) => parseCount("threshold", text)),
    host,
    hostToken: hostToken(run),
    penalty: optional(flags.penalty, parseAmount),
    grace: optional(flags.grace, parseDuration),
    claimWindow: optional(flags.claimWindow, parseDuration),
    committee: flags.committee,
    timeout: optional(flags.timeout, parseDuration),
  };
}

function choiceOf(ids: string[], all = false): RecordChoice {
  if (all && ids.length === 0) return "all";
  if (!all && ids.length > 0) return ids;
  throw invalidInput("record-choice-unclear", "Either name records by their ids, or pass --all.");
}

function recordRows(records: PublishedRecord[], now: number): string[] {
  const rows = records.flatMap(({ id, isFinished, states }) =>
    states.map((state, index) => {
      const status = isFinished ? statusOf(state, now) : "unfinished";
      return [index === 0 ? shortId(id) : "", columnName(state), status, formatTime(state.expiry)];
    }),
  );
  return table([["RECORD", "COLUMN", "STATUS", "EXPIRY"], ...rows], "");
}

function statusOf(state: PublishedRecord["states"][number], now: number): string {
  if (state.revoked) return "revoked";
  return state.expiry <= now ? "expired" : "alive";
}
