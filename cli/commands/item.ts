import { type Command, Option } from "commander";
import { ForgetbondError } from "../../src";
import type { Verification } from "../../src/owner/verify";
import { formatAmount, parseAmount } from "../../src/protocol/amounts";
import { shortId } from "../../src/protocol/ids";
import { parseDuration } from "../../src/protocol/times";
import { define, optional } from "../define";
import { invoke } from "../invocation";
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

export function addItemCommands(program: Command): void {
  addLookups(program);
  addSettlement(program);
}

function addLookups(program: Command): void {
  define(program, "list", "list this home's items, newest first", "list --limit 20")
    .option("--limit <count>", "how many to show, up to 10000", "100")
    .action(async (flags: { limit: string }, command: Command) => {
      const run = invoke(command);
      const limit = parseCount("limit", flags.limit);
      const list = await run.withClient((client) => client.list({ limit }));
      const { items, total } = list;
      const lines = total > 0 ? itemRows(items) : ["This home has no items on this contract yet."];
      if (total > items.length) lines.push(`${items.length} of ${total} are shown; see --limit.`);
      run.output.result(list, lines);
    });

  define(
    program,
    "status <id>",
    "say where an item stands and what can be done next",
    "status 0x3f9a",
  )
    .option("--wait", "first wait for an open check to be decided; this sends nothing")
    .action(async (id: string, { wait }: { wait?: boolean }, command: Command) => {
      const run = invoke(command);
      const item = await run.withClient((client) => client.status(id, { wait }));
      run.output.result(item, itemDetails(item));
    });
}

function addSettlement(program: Command): void {
  define(
    program,
    "verify <id>",
    "have the oracles look at a due item; if they find the content, the owner is paid",
    "verify 0x3f9a --wait",
  )
    .option("--public", "ask on chain, where the provider can see it coming")
    .addOption(
      new Option("--quiet", "ask only over HTTP, even if too few oracles answer").conflicts(
        "public",
      ),
    )
    .option("--at <url>", "for a site-wide item: where under its prefix the content is now")
    .option("--tip <eth>", "add this to each oracle's fee, for when gas has become dear")
    .option("--wait", "wait for the answer to a public check")
    .option("--timeout <duration>", "stop waiting after this long (default: when the check ends)")
    .action(async (id: string, flags: VerifyFlags, command: Command) => {
      const run = invoke(command);
      const options = {
        path: flags.public ? ("public" as const) : flags.quiet ? ("quiet" as const) : undefined,
        at: flags.at,
        wait: flags.wait,
        timeout: optional(flags.timeout, parseDuration),
        tip: optional(flags.tip, parseAmount),
      };
      const result = await run.withClient((client) => client.verify(id, options));
      const isUnheard = result.verdict === "unanswered" && result.path === "quiet";
      const headline = isUnheard
        ? "Nothing was sent to the chain."
        : VERDICT_HEADLINES[result.verdict];
      run.output.result(result, itemBrief(headline, result));
      if (result.verdict === "unanswered") {
        const who = isUnheard ? "Too few oracles" : "No oracle";
        throw new ForgetbondError("TIMEOUT", `${who} answered in time; verify again later.`);
      }
    });

  define(
    program,
    "claim <id>",
    "collect what an item left outstanding: a debt, an escrow or a rejected payment",
    "claim 0x3f9a",
  )
    .option("--to <address>", "where to send payments that your own address rejected")
    .action(async (id: string, { to }: { to?: string }, command: Command) => {
      const run = invoke(command);
      const result = await run.withClient((client) => client.claim(id, { to }));
      run.output.result(result, itemBrief(`Collected ${formatAmount(result.collected)}.`, result));
    });

  define(program, "remove <id>", "cancel an item for good", "remove 0x3f9a").action(
    async (id: string, _flags: unknown, command: Command) => {
      const run = invoke(command);
      const item = await run.withClient((client) => client.remove(id));
      run.output.result(item, itemBrief(`Removed item ${shortId(item.id)}.`, item));
    },
  );
}
