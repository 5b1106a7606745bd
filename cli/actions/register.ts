import type { ItemStatus } from "../../src";
import { quote } from "../../src/base/text";
import { parseWhen } from "../../src/base/time";
import { shortId } from "../../src/protocol/ids";
import { canonicalUrl } from "../../src/protocol/url";
import { optional } from "../define";
import type { Invocation } from "../invocation";
import { itemBrief } from "../item-views";
import { table } from "../output";
import type { TypeFlags } from "../policies";
import { type AgreeFlags, type RegisterFlags, prefixOf, registerOptions } from "../register-flags";

export async function register(
  run: Invocation,
  address: string,
  flags: RegisterFlags & TypeFlags,
): Promise<void> {
  const url = canonicalUrl(address);
  const typed = { ...registerOptions(flags), url, prefix: prefixOf(flags, url) };
  const bond = await optional(flags.consent, async (id) =>
    (await import("../consent.js")).bondOf(run, id, flags),
  );
  const plain = { ...typed, condition: bond?.condition ?? typed.condition };
  const options =
    flags.type === undefined
      ? {
          ...plain,
          expires: bond && !plain.expires ? bond.expires : parseWhen(flags.expires ?? ""),
        }
      : {
          ...plain,
          ...(await (await import("../policies.js")).typeOptions(run, flags.type, flags)),
        };
  const isPromised = options.provider === undefined;
  const item = await (isPromised
    ? (await import("../site-registration.js")).registerWithSite(run, options)
    : run.withClient((client) => client.register(options)));
  const steps = flags.out === undefined ? item.next : handOver(flags.out, item);
  const next = isPromised
    ? ["Have it checked and claimed for you: forgetbond watch", ...steps]
    : steps;
  const images = item.media.map(({ id, url, out }) => [shortId(id), url, out ?? ""]);
  const media =
    images.length > 0
      ? [
          `Its images are items too${isPromised ? "" : ", and each needs confirming"}:`,
          ...table(images),
        ]
      : [];
  run.output.result(item, [
    ...itemBrief(`${flags.sign && !isPromised ? "Signed" : "Registered"} item ${item.id}`, {
      ...item,
      next,
    }),
    ...media,
  ]);
}

export async function request(
  run: Invocation,
  id: string,
  { out }: { out?: string },
): Promise<void> {
  const text = await run.withClient((client) => client.request(id, { out }));
  if (out === undefined) run.output.result(JSON.parse(text), text.trimEnd().split("\n"));
  else run.output.result({ out }, [`Wrote ${quote(out)}. Share it with the provider alone.`]);
}

export async function agree(run: Invocation, id: string, flags: AgreeFlags): Promise<void> {
  const options = { ...flags, deadline: optional(flags.deadline, parseWhen) };
  const item = await run.withClient((client) => client.agree(id, options));
  const next = flags.out === undefined ? item.next : handOver(flags.out, item);
  run.output.result(item, itemBrief(`Agreed to item ${shortId(item.id)}.`, { ...item, next }));
}

function handOver(path: string, item: ItemStatus): string[] {
  if (item.state !== "requested" && item.state !== "signed") return item.next;
  return [
    `Give ${quote(path)} to the provider alone, who runs: forgetbond provider confirm <file>`,
  ];
}
