import type { Command } from "commander";
import type { ItemStatus } from "../../src";
import { formatAmount, parseAmount, parseRatio } from "../../src/protocol/amounts";
import { shortId } from "../../src/protocol/ids";
import { plural, quote } from "../../src/protocol/text";
import { formatTime, parseWhen } from "../../src/protocol/times";
import type { ConfirmOptions } from "../../src/provider/confirm";
import type { Steps } from "../../src/provider/release";
import { readJson } from "../../src/store/json";
import { accountAddress } from "../account";
import { define, optional } from "../define";
import { invoke } from "../invocation";
import { table } from "../output";
import { itemBrief, providerLines } from "../views";
import { ANY_TERMS, ANY_TEXT, addBatchCommands } from "./batch";
import { addServeCommands } from "./serve";

interface InitFlags {
  committee: string;
  deposit: string;
  ratio?: string;
  origin?: string[];
  tombstone?: string[];
  siteWide?: string[] | false;
}

type ConfirmFlags = Omit<ConfirmOptions, "deadline"> & { deadline?: string };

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
    .option(
      "--site-wide <prefix...>",
      "accept promises for any URL under these; you pay for re-uploads",
    )
    .option("--no-site-wide", "stop accepting those")
    .action(async (flags: InitFlags, command: Command) => {
      const run = invoke(command);
      const options = {
        committee: flags.committee,
        deposit: parseAmount(flags.deposit),
        ratio: optional(flags.ratio, parseRatio),
        origins: flags.origin,
        tombstones: flags.tombstone,
        prefixes: flags.siteWide === false ? [] : flags.siteWide,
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
    .option("--any-text", ANY_TEXT)
    .option("--any-terms", ANY_TERMS)
    .option("--sign", "sign the request and send nothing: the owner sends the one transaction")
    .option("--deadline <when>", "until when that signature is good (default: 7d)")
    .option("--out <file>", "write the signed request for the owner")
    .action(async (path: string, flags: ConfirmFlags, command: Command) => {
      const run = invoke(command);
      const options = { ...flags, deadline: optional(flags.deadline, parseWhen) };
      const request = readJson(path);
      const item = await run.withClient((client) => client.provider.confirm(request, options));
      const headline = `${flags.sign ? "Signed" : "Confirmed"} item ${shortId(item.id)}.`;
      run.output.result(item, itemBrief(headline, { ...item, next: afterConfirming(item, flags) }));
    });

  addServeCommands(provider);
  addBatchCommands(provider);

  define(
    provider,
    "takedowns",
    "list what must be offline now because of a condition, such as a revocation",
    "provider takedowns",
  ).action(async (_flags: unknown, command: Command) => {
    const run = invoke(command);
    const address = accountAddress(run.settings());
    const list = await run.withClient((client) => client.provider.takedowns(address));
    const rows = list.items.map(({ id, state, dueAt, url }) => [
      shortId(id),
      state,
      formatTime(dueAt),
      url,
    ]);
    const none = "No condition requires anything to be offline now.";
    run.output.result(
      list,
      rows.length > 0 ? table([["ID", "STATE", "DUE", "URL"], ...rows], "") : [none],
    );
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
    "free the reserve behind items and batches that have ended or long been quiet",
    "provider release",
  )
    .option("--scan", "find your items in the chain's logs, if this home does not hold them all")
    .action(async (ids: string[], { scan }: { scan?: boolean }, command: Command) => {
      const run = invoke(command);
      const chosen = ids.length > 0 ? ids : undefined;
      const result = await run.withClient((client) => client.provider.release(chosen, { scan }));
      const done = [...describeSteps(result, "item"), ...describeSteps(result.batches, "batch")];
      const nothing = `No item ${scan ? "can be released yet" : "in this home can be released yet; --scan looks on chain for others"}.`;
      run.output.result(result, [
        ...(done.length > 0 ? done : [nothing]),
        ...providerLines(result),
      ]);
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

function afterConfirming(item: ItemStatus, { sign, out }: ConfirmFlags): string[] {
  const id = shortId(item.id);
  if (sign) {
    const file =
      out === undefined ? `the file from \`forgetbond request ${id} --out <file>\`` : quote(out);
    return [
      `Give ${file} to the owner, who runs: forgetbond import <file>; forgetbond agree ${id}`,
      "Keep enough in your reserve until then, and delete the content as if you had promised.",
    ];
  }
  if (item.state === "grace" || item.state === "due") {
    return [`Take it offline before ${formatTime(item.dueAt)}: ${item.url}`];
  }
  if (item.state !== "active") return item.next;
  return [
    `Delete it on time: ${item.url}`,
    ...(item.condition ? ["See what must be offline sooner: forgetbond provider takedowns"] : []),
    `From ${formatTime(item.closesAt)}, free its reserve: forgetbond provider release`,
  ];
}

function describeSteps({ released, reduced }: Steps, noun: string): string[] {
  if (released.length + reduced.length === 0) return [];
  return [
    `Released ${plural(released.length, noun)}, and reduced ${reduced.length} to a quarter of the weight.`,
  ];
}
