import type { Command } from "commander";
import { formatAmount, parseAmount, parseRatio } from "../../src/protocol/amounts";
import { shortId } from "../../src/protocol/ids";
import { plural } from "../../src/protocol/text";
import { formatTime } from "../../src/protocol/times";
import type { ConfirmOptions } from "../../src/provider/confirm";
import { readJson } from "../../src/store/json";
import { accountAddress } from "../account";
import { define, optional } from "../define";
import { invoke } from "../invocation";
import { itemBrief, providerLines } from "../views";

interface InitFlags {
  committee: string;
  deposit: string;
  ratio?: string;
  origin?: string[];
  tombstone?: string[];
}

export function addProviderCommands(program: Command): void {
  const provider = program.command("provider").description("make promises and keep a reserve");

  define(
    provider,
    "init",
    "become a provider, or change your settings",
    "provider init --committee 0x… --deposit 1 --origin https://example.org",
  )
    .requiredOption("--committee <id>", "a committee whose verdicts you accept")
    .requiredOption("--deposit <eth>", "what to add to your reserve")
    .option("--ratio <percent>", "the share of your exposure to hold, 1 to 100 (default: 10)")
    .option("--origin <url...>", "the sites that you answer for; other requests are refused")
    .option(
      "--tombstone <url...>",
      "URLs of deleted content; a request that matches one is refused",
    )
    .action(async (flags: InitFlags, command: Command) => {
      const run = invoke(command);
      const options = {
        committee: flags.committee,
        deposit: parseAmount(flags.deposit),
        ratio: optional(flags.ratio, parseRatio),
        origins: flags.origin,
        tombstones: flags.tombstone,
      };
      const status = await run.withClient((client) => client.provider.init(options));
      run.output.result(status, ["You are set up as a provider.", ...providerLines(status)]);
    });

  define(
    provider,
    "confirm <request-file>",
    "check a request and its live content, then promise to delete it on time",
    "provider confirm request.json",
  )
    .option("--top-up", "deposit whatever the reserve lacks for this promise")
    .option("--any-text", "accept text that does not look like the post, such as a comment")
    .option("--any-terms", "accept repeated payouts, and a claim window above two years")
    .action(async (path: string, flags: ConfirmOptions, command: Command) => {
      const run = invoke(command);
      const request = readJson(path);
      const item = await run.withClient((client) => client.provider.confirm(request, flags));
      const next =
        item.state === "active"
          ? [
              `Delete it on time: ${item.url}`,
              `From ${formatTime(item.closesAt)}, free its reserve: forgetbond provider release`,
            ]
          : item.next;
      run.output.result(item, itemBrief(`Confirmed item ${shortId(item.id)}.`, { ...item, next }));
    });

  define(provider, "deposit <eth>", "add to your reserve", "provider deposit 0.5").action(
    async (text: string, _flags: unknown, command: Command) => {
      const run = invoke(command);
      const amount = parseAmount(text);
      const status = await run.withClient((client) => client.provider.deposit(amount));
      run.output.result(status, [`Deposited ${formatAmount(amount)}.`, ...providerLines(status)]);
    },
  );

  define(
    provider,
    "withdraw <eth>",
    'take out an amount, or "all" that your promises leave free',
    "provider withdraw all",
  )
    .option("--to <address>", "where to send it (default: your own address)")
    .action(async (text: string, { to }: { to?: string }, command: Command) => {
      const run = invoke(command);
      const amount = text.toLowerCase() === "all" ? "all" : parseAmount(text);
      const status = await run.withClient((client) => client.provider.withdraw(amount, { to }));
      const headline = `Withdrew ${formatAmount(status.withdrawn)}.`;
      run.output.result(status, [headline, ...providerLines(status)]);
    });

  define(provider, "repay", "pay your debts from your reserve", "provider repay").action(
    async (_flags: unknown, command: Command) => {
      const run = invoke(command);
      const status = await run.withClient((client) => client.provider.repay());
      run.output.result(status, [
        `Repaid ${formatAmount(status.repaid)}.`,
        ...providerLines(status),
      ]);
    },
  );

  define(
    provider,
    "release [id...]",
    "free the reserve behind items that have ended or long been quiet",
    "provider release",
  )
    .option("--scan", "find your items in the chain's logs, if this home does not hold them all")
    .action(async (ids: string[], { scan }: { scan?: boolean }, command: Command) => {
      const run = invoke(command);
      const chosen = ids.length > 0 ? ids : undefined;
      const result = await run.withClient((client) => client.provider.release(chosen, { scan }));
      const [released, reduced] = [result.released.length, result.reduced.length];
      const headline =
        released + reduced === 0
          ? `No item ${scan ? "can be released yet" : "in this home can be released yet; --scan looks on chain for others"}.`
          : `Released ${plural(released, "item")}, and reduced ${reduced} to a quarter of the weight.`;
      run.output.result(result, [headline, ...providerLines(result)]);
    });

  define(
    provider,
    "status [address]",
    "show a provider's reserve, exposure and debts (default: your own)",
    "provider status",
  ).action(async (address: string | undefined, _flags: unknown, command: Command) => {
    const run = invoke(command);
    const whose = address ?? accountAddress(run.settings());
    const status = await run.withClient((client) => client.provider.status(whose));
    run.output.result(status, providerLines(status));
  });
}
