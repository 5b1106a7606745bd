import { ForgetbondError } from "../../src";
import type { Verification } from "../../src/owner/verify";
import { formatAmount, parseAmount } from "../../src/protocol/amounts";
import { invalidInput, systemCode } from "../../src/protocol/errors";
import { shortId } from "../../src/protocol/ids";
import { parseDuration } from "../../src/protocol/times";
import { fileError } from "../../src/store/disk/files";
import { optional } from "../define";
import type { Invocation } from "../invocation";
import { showProgress } from "../progress";
import { parseCount } from "../settings";
import { itemBrief, itemDetails, itemRows } from "../views";

interface VerifyFlags {
  public?: boolean;
  quiet?: boolean;
  wait?: boolean;
  timeout?: string;
  tip?: string;
  at?: string;
}

const VERDICT_HEADLINES: Record<Verification["verdict"], string> = {
  pending: "The oracles have been asked to look.",
  found: "The oracles found the content.",
  gone: "The content is gone, so no penalty is paid.",
  inconclusive: "The oracles could not prove that the content is online, so no penalty is paid.",
  unanswered: "The check is over, and its escrow was returned.",
};

export async function list(
  run: Invocation,
  flags: { limit?: string; csv?: boolean },
): Promise<void> {
  const limit = optional(flags.limit, (text) => parseCount("limit", text));
  if (flags.csv) return listAsCsv(run, limit);
  const list = await run.withClient((client) => client.list({ limit }));
  const { items, total } = list;
  const lines = total > 0 ? itemRows(items) : ["This home has no items on this contract yet."];
  if (total > items.length) lines.push(`${items.length} of ${total} are shown; see --limit.`);
  run.output.result(list, lines);
}

async function listAsCsv(run: Invocation, limit: number | undefined): Promise<void> {
  if (run.flags.json) throw invalidInput("Give --csv or --json, not both.");
  const { csvOfItems } = await import("../../src/item/listing.js");
  // On a terminal, the rows are the progress.
  const onProgress = process.stdout.isTTY ? undefined : showProgress;
  await run.withSession(async (session) => {
    for await (const text of csvOfItems(session, { limit, onProgress })) {
      const error = await new Promise((resolve) => process.stdout.write(text, resolve));
      // A reader such as `head` has had enough.
      if (systemCode(error) === "EPIPE") return;
      if (error) throw fileError("write to", "stdout", error);
    }
  });
}

export async function status(
  run: Invocation,
  id: string,
  { wait }: { wait?: boolean },
): Promise<void> {
  const item = await run.withClient((client) => client.status(id, { wait }));
  run.output.result(item, itemDetails(item));
}

export async function verify(run: Invocation, id: string, flags: VerifyFlags): Promise<void> {
  const options = {
    path: flags.public ? ("public" as const) : flags.quiet ? ("quiet" as const) : undefined,
    at: flags.at,
    wait: flags.wait,
    timeout: optional(flags.timeout, parseDuration),
    tip: optional(flags.tip, parseAmount),
  };
  const result = await run.withClient((client) => client.verify(id, options));
  const isUnheard = result.verdict === "unanswered" && result.path === "quiet";
  const headline = isUnheard ? "Nothing was sent to the chain." : VERDICT_HEADLINES[result.verdict];
  run.output.result(result, itemBrief(headline, result));
  if (result.verdict === "unanswered") {
    const who = isUnheard ? "Too few oracles" : "No oracle";
    throw new ForgetbondError("TIMEOUT", `${who} answered in time; verify again later.`);
  }
}

export async function claim(run: Invocation, id: string, { to }: { to?: string }): Promise<void> {
  const result = await run.withClient((client) => client.claim(id, { to }));
  run.output.result(result, itemBrief(`Collected ${formatAmount(result.collected)}.`, result));
}

export async function remove(run: Invocation, id: string): Promise<void> {
  const item = await run.withClient((client) => client.remove(id));
  run.output.result(item, itemBrief(`Removed item ${shortId(item.id)}.`, item));
}
