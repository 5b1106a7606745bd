import { type ItemStatus, readPolicy } from "../../src";
import { plural, quote } from "../../src/base/text";
import { formatTime, parseDuration, parseWhen } from "../../src/base/time";
import type { Steps } from "../../src/core/reserve/release";
import { providerStatus } from "../../src/core/reserve/reserve";
import { readRules } from "../../src/infrastructure/chain/rules";
import { readJson } from "../../src/infrastructure/files/json";
import { formatAmount, parseAmount, parseRatio } from "../../src/protocol/amounts";
import { shortId } from "../../src/protocol/ids";
import { MAX_ITEM_BYTES } from "../../src/protocol/request";
import type { ConfirmOptions } from "../../src/roles/provider/confirm";
import { accountAddress } from "../account";
import { optional } from "../define";
import type { Invocation } from "../invocation";
import { itemBrief } from "../item-views";
import { table } from "../output";
import { explainRatio, providerLines } from "../provider-views";
import { parseCount } from "../settings";

interface InitFlags {
  committee: string;
  deposit: string;
  ratio?: string;
  origin?: string[];
  tombstone?: string[];
  siteWide?: string[] | false;
}

type ConfirmFlags = Omit<ConfirmOptions, "deadline" | "policy"> & {
  deadline?: string;
  policy?: string;
};

export async function init(run: Invocation, flags: InitFlags): Promise<void> {
  const options = {
    committee: flags.committee,
    deposit: parseAmount(flags.deposit),
    ratio: optional(flags.ratio, parseRatio),
    origins: flags.origin,
    tombstones: flags.tombstone,
    prefixes: flags.siteWide === false ? [] : flags.siteWide,
  };
  const status = await run.withClient((client) => client.provider.init(options));
  run.output.result(status, [
    "You are set up as a provider.",
    ...providerLines(status),
    explainRatio(status),
  ]);
}

export async function confirm(run: Invocation, path: string, flags: ConfirmFlags): Promise<void> {
  const policy = optional(flags.policy, readPolicy);
  const options = { ...flags, policy, deadline: optional(flags.deadline, parseWhen) };
  const request = readJson(path, MAX_ITEM_BYTES);
  const { filingPeriod } = await run.withSession(({ contract }) => readRules(contract));
  const item = await run.withClient((client) => client.provider.confirm(request, options));
  const headline = `${flags.sign ? "Signed" : "Confirmed"} item ${shortId(item.id)}.`;
  run.output.result(
    item,
    itemBrief(headline, { ...item, next: stepsAfterConfirming(item, flags, filingPeriod) }),
  );
}

export async function takedowns(run: Invocation): Promise<void> {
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
}

export async function deposit(run: Invocation, text: string): Promise<void> {
  const amount = parseAmount(text);
  const status = await run.withClient((client) => client.provider.deposit(amount));
  run.output.result(status, [`Deposited ${formatAmount(amount)}.`, ...providerLines(status)]);
}

export async function withdraw(
  run: Invocation,
  text: string,
  { to }: { to?: string },
): Promise<void> {
  const amount = text.toLowerCase() === "all" ? "all" : parseAmount(text);
  const status = await run.withClient((client) => client.provider.withdraw(amount, { to }));
  const headline = `Withdrew ${formatAmount(status.withdrawn)}.`;
  run.output.result(status, [headline, ...providerLines(status)]);
}

export async function repay(run: Invocation, flags: { topUp?: boolean }): Promise<void> {
  const status = await run.withClient((client) => client.provider.repay(flags));
  run.output.result(status, [`Repaid ${formatAmount(status.repaid)}.`, ...providerLines(status)]);
}

export async function release(
  run: Invocation,
  ids: string[],
  { scan }: { scan?: boolean },
): Promise<void> {
  const chosen = ids.length > 0 ? ids : undefined;
  const result = await run.withClient((client) => client.provider.release(chosen, { scan }));
  const done = [...describeSteps(result, "item"), ...describeSteps(result.batches, "batch")];
  const nothing = scan
    ? "No item can be released yet."
    : "No item in this home can be released yet; --scan looks on chain for others.";
  run.output.result(result, [...(done.length > 0 ? done : [nothing]), ...providerLines(result)]);
}

export async function status(
  run: Invocation,
  address: string | undefined,
  flags: { timeout: string; fromBlock?: string },
): Promise<void> {
  const whose = address ?? accountAddress(run.settings());
  const timeout = parseDuration(flags.timeout);
  const fromBlock = optional(flags.fromBlock, (text) => parseCount("block", text));
  const { readRecord, recordLimits, recordRows } = await import("../record.js");
  await run.withSession(async (session) => {
    const status = await providerStatus(session, whose);
    const record = await readRecord(run, session, status.provider, { timeout, fromBlock });
    const lines = providerLines(status, record && recordRows(record));
    run.output.result({ ...status, record }, record ? [...lines, ...recordLimits()] : lines);
  });
}

function stepsAfterConfirming(
  item: ItemStatus,
  { sign, out }: ConfirmFlags,
  filingPeriod: number,
): string[] {
  const id = shortId(item.id);
  if (sign) {
    const file =
      out === undefined ? `the file from \`forgetbond request ${id} --out <file>\`` : quote(out);
    return [
      `Give ${file} to the owner, who runs: forgetbond import <file>; forgetbond agree ${id}`,
      "Keep enough in your reserve until then, and delete the content as if you had promised.",
    ];
  }
  const copies = item.places ? `, with its ${plural(item.places.length, "copy")}` : "";
  if (item.state === "grace" || item.state === "due") {
    return [`Take it offline before ${formatTime(item.dueAt)}${copies}: ${item.url}`];
  }
  if (item.state !== "active") return item.next;
  return [
    `Delete it on time${copies}: ${item.url}`,
    ...(item.condition ? ["See what must be offline sooner: forgetbond provider takedowns"] : []),
    `From ${formatTime(item.closesAt + filingPeriod)}, free its reserve: forgetbond provider release`,
  ];
}

function describeSteps({ released, reduced }: Steps, noun: string): string[] {
  if (released.length + reduced.length === 0) return [];
  return [
    `Released ${plural(released.length, noun)}, and reduced ${reduced.length} to a quarter of the weight.`,
  ];
}
