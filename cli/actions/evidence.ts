import { refused } from "../../src/base/errors";
import { plural, printable } from "../../src/base/text";
import { formatTime } from "../../src/base/time";
import { parseAddress } from "../../src/protocol/addresses";
import { formatAmount, formatRatio } from "../../src/protocol/amounts";
import type { Facts, Guarantee } from "../../src/tools/evidence/bundle";
import type { Finding } from "../../src/tools/evidence/differences";
import { exportEvidence } from "../../src/tools/evidence/export";
import { type Verification, verifyEvidence } from "../../src/tools/evidence/verify";
import { TERMINAL_ADVICE } from "../advice";
import { optional } from "../define";
import type { Invocation } from "../invocation";
import { table, wrap } from "../output";
import { showProgress } from "../progress";
import { parseCount } from "../settings";

/** `--json` lists them all. */
const MOST_SHOWN = 30;

export async function exportBundle(
  run: Invocation,
  id: string,
  flags: { out?: string; asOf?: string },
): Promise<void> {
  const asOf = optional(flags.asOf, (text) => parseCount("block", text));
  const { out, summary, digest, facts } = await run.withSession((session) =>
    exportEvidence(session, id, { out: flags.out, asOf, onProgress: showProgress }),
  );
  run.output.note(
    "The bundle shows the item's URL and salt, and the summary its URL. Only you can read them (mode 0600); give them only to those who may know.",
  );
  run.output.result({ out, summary, ...overview(facts, digest) }, [
    `Wrote the bundle to ${out}, and its printable summary to ${summary}.`,
    ...describe(facts, digest),
  ]);
}

export async function verifyBundle(
  run: Invocation,
  file: string,
  flags: { summary?: string; out?: string },
): Promise<void> {
  const { rpcUrl, chainId } = run.settings();
  // The bundle names its contract, so the configured one is ignored unless the flag is given.
  const contract = optional(run.flags.contract, (text) => parseAddress("contract", text));
  const { proven, ...result } = await verifyEvidence(file, {
    rpcUrl,
    chainId,
    contract,
    advice: TERMINAL_ADVICE,
    summary: flags.summary,
    out: flags.out,
    onProgress: showProgress,
  });
  if (!proven) {
    const { tampered, unchecked } = result;
    run.output.result(result, [
      ...findings("Tampered with:", tampered),
      ...findings("Could not be checked:", unchecked),
    ]);
    if (tampered.length > 0) {
      throw refused("evidence-not-genuine", "The evidence is not genuine; do not rely on it.");
    }
    throw refused(
      "evidence-not-fully-checked",
      "The evidence could not be checked in full, so it is neither verified nor disproved.",
    );
  }

  const { facts, digest, later, debtNow } = proven;
  run.output.result({ ...result, ...overview(facts, digest), later, debtNow }, [
    "The bundle is genuine: all that it says agrees with this node.",
    ...describe(facts, digest),
    result.summary === undefined
      ? "No copy of the summary was checked; name one with --summary, or write one with --out."
      : `${printable(result.summary)} is its summary, unchanged.`,
    ...(flags.out === undefined ? [] : [`Wrote its summary to ${flags.out}.`]),
    ...laterEventLines(proven),
  ]);
}

function overview(facts: Facts, digest: string): object {
  const { id, chainId, contract, asOf, standing, guarantee, payouts, debts } = facts;
  const rule = facts.rule && { ...facts.rule, hash: facts.opening.rule };
  return {
    id,
    chainId,
    contract,
    asOf,
    digest,
    state: standing.state,
    guarantee,
    payouts,
    debts,
    rule,
  };
}

function describe(facts: Facts, digest: string): string[] {
  const { atLeast = 0n, atMost = 0n } = facts.debts?.stillOwed ?? {};
  const unseen = facts.payouts.flatMap((payout) => payout.unseen).length;
  const reports = unseen > 0 ? `, and ${unseen} that only the contract saw` : "";
  return table([
    ["Item", facts.id],
    ["Contract", `${facts.contract} on chain ${facts.chainId}`],
    ["As of", `${formatTime(facts.asOf.time)} (block ${facts.asOf.block})`],
    ["State", facts.standing.state],
    ...(facts.opening.rule === undefined ? [] : [["Rule", facts.opening.rule]]),
    ["Penalty", formatAmount(facts.terms.penalty)],
    ...(facts.guarantee ? [["Guaranteed", describeGuarantee(facts.guarantee)]] : []),
    ["Proven", plural(facts.payouts.length, "violation")],
    ["Reports", `${facts.reports.length}${reports}`],
    ["Unpaid", (atLeast === atMost ? "" : `${formatAmount(atLeast)} to `) + formatAmount(atMost)],
    ["Digest", digest],
  ]);
}

function describeGuarantee({ amount, ratio, at, isOver }: Guarantee): string {
  if (isOver) return "nothing, since no further claim is possible";
  const part = amount === 0n ? "nothing" : formatAmount(amount);
  return `${part}, at a ratio of ${formatRatio(ratio)} on ${formatTime(at)}`;
}

function laterEventLines({ later, debtNow }: NonNullable<Verification["proven"]>): string[] {
  if (later.length === 0) return ["Nothing has happened to the item since."];
  const rows = later.slice(-MOST_SHOWN).map(({ time, name, args }) => {
    const amount = "amount" in args && typeof args.amount === "bigint" ? args.amount : undefined;
    return [formatTime(time), name, amount === undefined ? "" : formatAmount(amount)];
  });
  return [
    `It is out of date: it does not cover ${plural(later.length, "later event")}.`,
    ...table(rows),
    `The provider now owes the owner ${formatAmount(debtNow)}, over all their items.`,
  ];
}

function findings(title: string, all: Finding[]): string[] {
  if (all.length === 0) return [];
  const lines = all
    .slice(0, MOST_SHOWN)
    .flatMap(({ field, message }) => [`  ${field}`, ...wrap(message).map((line) => `    ${line}`)]);
  const more = all.length - MOST_SHOWN;
  return [title, ...lines, ...(more > 0 ? [`  and ${more} more, which --json lists.`] : [])];
}
