import type { Command } from "commander";
import { ForgetbondError, type ItemStatus, type RegisterOptions } from "../../src";
import type { Verification } from "../../src/owner/verify";
import { parseAddress } from "../../src/protocol/addresses";
import { formatAmount, parseAmount } from "../../src/protocol/amounts";
import { shortId } from "../../src/protocol/ids";
import { quote } from "../../src/protocol/text";
import { parseDuration, parseWhen } from "../../src/protocol/times";
import { canonicalUrl } from "../../src/protocol/url";
import { define, optional } from "../define";
import { invoke } from "../invocation";
import { table } from "../output";
import { parseCount } from "../settings";
import { itemBrief, itemDetails, itemRows } from "../views";

interface RegisterFlags {
  expires: string;
  penalty: string;
  provider: string;
  committee?: string;
  grace?: string;
  claimWindow?: string;
  out?: string;
  quote?: string;
  withMedia?: boolean;
}

interface VerifyFlags {
  wait?: boolean;
  timeout?: string;
  tip?: string;
}

const VERDICT_HEADLINES: Record<Verification["verdict"], string> = {
  pending: "The oracles have been asked to look.",
  found: "The oracles found the content.",
  gone: "The content is gone, so no penalty is paid.",
  inconclusive: "The oracles could not prove that the content is online, so no penalty is paid.",
  unanswered: "The check is over, and its escrow was returned.",
};

export function addItemCommands(program: Command): void {
  addRegistration(program);
  addLookups(program);
  addSettlement(program);
}

function addRegistration(program: Command): void {
  define(
    program,
    "register <url>",
    "ask a provider to promise that the content at a URL is deleted on time",
    "register https://example.org/photo.jpg --expires 30d --penalty 0.05 --provider 0x… --committee 0x… --out request.json",
  )
    .requiredOption(
      "--expires <when>",
      "a duration like 30d, or an ISO date (UTC unless it has a zone)",
    )
    .requiredOption("--penalty <eth>", "what a violation costs the provider, like 0.05 or 20gwei")
    .requiredOption("--provider <address>", "the site's address")
    .option("--committee <id>", "the oracles who judge (default: the only one that you trust)")
    .option("--grace <duration>", "time for caches to drain after expiry (default: 48h)")
    .option("--claim-window <duration>", "how long a violation can be proven (default: 90d)")
    .option("--quote <text>", "the passage that stands for a page (default: its main text)")
    .option("--with-media", "also register each image in the post, on the same terms")
    .option("--out <file>", "write the request for the provider; it holds the item's secret")
    .action(async (url: string, flags: RegisterFlags, command: Command) => {
      const run = invoke(command);
      const options = registerOptions(url, flags);
      const item = await run.withClient((client) => client.register(options));
      const next = flags.out === undefined ? item.next : handOver(flags.out, item);
      const images = item.media.map(({ id, url, out }) => [shortId(id), url, out ?? ""]);
      const media =
        images.length > 0
          ? ["Its images are items too, and each needs confirming:", ...table(images)]
          : [];
      run.output.result(item, [
        ...itemBrief(`Registered item ${item.id}`, { ...item, next }),
        ...media,
      ]);
    });

  define(
    program,
    "request <id>",
    "write an item's request for the provider again",
    "request 0x3f9a --out request.json",
  )
    .option("--out <file>", "where to write it (default: stdout)")
    .action(async (id: string, { out }: { out?: string }, command: Command) => {
      const run = invoke(command);
      const text = await run.withClient((client) => client.request(id, { out }));
      if (out === undefined) run.output.result(JSON.parse(text), text.trimEnd().split("\n"));
      else run.output.result({ out }, [`Wrote ${quote(out)}. Share it with the provider alone.`]);
    });

  define(
    program,
    "agree <id>",
    "finish a registration whose transaction did not reach the chain",
    "agree 0x3f9a",
  ).action(async (id: string, _flags: unknown, command: Command) => {
    const run = invoke(command);
    const item = await run.withClient((client) => client.agree(id));
    run.output.result(item, itemBrief(`Agreed to item ${shortId(item.id)}.`, item));
  });

  define(program, "remove <id>", "cancel an item for good", "remove 0x3f9a").action(
    async (id: string, _flags: unknown, command: Command) => {
      const run = invoke(command);
      const item = await run.withClient((client) => client.remove(id));
      run.output.result(item, itemBrief(`Removed item ${shortId(item.id)}.`, item));
    },
  );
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
    .option("--public", "ask on chain, which is the only way that this release has")
    .option("--tip <eth>", "add this to each oracle's fee, for when gas has become dear")
    .option("--wait", "wait for the answer")
    .option("--timeout <duration>", "stop waiting after this long (default: when the check ends)")
    .action(async (id: string, flags: VerifyFlags, command: Command) => {
      const run = invoke(command);
      const options = {
        wait: flags.wait,
        timeout: optional(flags.timeout, parseDuration),
        tip: optional(flags.tip, parseAmount),
      };
      const result = await run.withClient((client) => client.verify(id, options));
      run.output.result(result, itemBrief(VERDICT_HEADLINES[result.verdict], result));
      if (result.verdict === "unanswered") {
        throw new ForgetbondError("TIMEOUT", "No oracle answered in time; verify again later.");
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
}

function registerOptions(url: string, flags: RegisterFlags): RegisterOptions {
  return {
    url: canonicalUrl(url),
    expires: parseWhen(flags.expires),
    penalty: parseAmount(flags.penalty),
    provider: parseAddress("provider", flags.provider),
    committee: flags.committee,
    grace: optional(flags.grace, parseDuration),
    claimWindow: optional(flags.claimWindow, parseDuration),
    out: flags.out,
    quote: flags.quote,
    withMedia: flags.withMedia,
  };
}

function handOver(path: string, item: ItemStatus): string[] {
  if (item.state !== "requested") return item.next;
  return [
    `Give ${quote(path)} to the provider alone, who runs: forgetbond provider confirm <file>`,
  ];
}
