/**
 * Times the built dashboard's pages, with `--items` in the home and as many again on chain, on Linux.
 * It exits with 1 if a page's median is over the target.
 */
import { parseArgs } from "node:util";
import { table } from "../cli/output";
import { parseCount } from "../cli/settings";
import { advanceClock } from "../src/app/devnet/clock";
import { DAY } from "../src/base/time";
import { addCrowd } from "./dashboard/crowd";
import type { Running } from "./scale/command";
import { memoryOf } from "./scale/proc";
import { type Stage, onStage } from "./scale/stage";
import { SAMPLES, stockHomes } from "./scale/stock";
import { medianMs, secondsSince, waitFor } from "./scale/timing";

type Page = [name: string, path: string, expected: string];
type Open = (path: string) => Promise<string>;

const TARGET_MS = 500;
const LOADS = 9;

async function enter({ url }: Running): Promise<Open> {
  const { headers } = await fetch(url, { redirect: "manual" });
  const cookie = headers.get("set-cookie")?.split(";")[0] ?? "";
  const base = new URL(headers.get("location") ?? "", url);
  return async (path) => {
    const response = await fetch(new URL(path, base), { headers: { cookie } });
    if (!response.ok) throw new Error(`The page ${path} answered with ${response.status}.`);
    return response.text();
  };
}

/** Each page has to show what it is about, so that an empty one cannot pass for quick. */
async function timePages(open: Open, role: string, pages: Page[]): Promise<string[][]> {
  const rows: string[][] = [];
  for (const [name, path, expected] of pages) {
    const ms = await medianMs(Array<string>(LOADS).fill(path), async () => {
      const page = await open(path);
      if (!page.includes(expected) || /incomplete record|do not add up/.test(page)) {
        throw new Error(`The page of ${name} is not whole.`);
      }
    });
    if (ms > TARGET_MS) process.exitCode = 1;
    rows.push([`${role}: ${name}`, `${ms.toFixed(0)} ms${ms > TARGET_MS ? " (missed)" : ""}`]);
  }
  return rows;
}

async function measure(stage: Stage, size: number): Promise<string[][]> {
  process.stderr.write("Filling the homes.\n");
  const [sample] = (await stockHomes(stage, size)).samples;
  process.stderr.write("Filling the chain.\n");
  const [provider] = await addCrowd(stage.devnet, size);
  const { id = "", url = "" } = sample ?? {};
  const pages: Page[] = [
    ["newest items", "items", `${size.toLocaleString("en")} in this home`],
    ["oldest items", "items?towards=newer", id],
    ["search", `items?q=${encodeURIComponent(url)}`, id],
    ["search with no match", "items?q=nothing", "No item matches"],
    ["needs action, before any expiry", "items?show=action", "Nothing needs action"],
    ["one item", `item?id=${id}`, "promised it in batch"],
    ["providers", "providers", "Page 1 of 2"],
    ["one provider", `provider?address=${provider ?? ""}`, "Reserve against exposure"],
    ["oracles", "oracles", "never asked"],
  ];
  // Each comes after so many more days. The items expire within 330.
  const laterPages: [days: number, Page][] = [
    [
      200,
      ["needs action, with many due", "items?show=action", "Check whether the content is gone"],
    ],
    [300, ["needs action, with all ended", "items?show=action", "Nothing needs action"]],
  ];

  const rows: string[][] = [];
  const dashboards: [role: string, Running, Open][] = [];
  for (const role of ["owner", "provider"] as const) {
    const began = performance.now();
    const dashboard = await stage.start(stage.devnet[role], ["dashboard", "--port", "0"]);
    const open = await enter(dashboard);
    const isRead = async (): Promise<boolean> => !(await open("oracles")).includes("being read");
    await waitFor(dashboard, "the index", isRead, 1_000);
    rows.push([`${role}: first reading of the chain`, `${secondsSince(began).toFixed(0)} s`]);
    rows.push(...(await timePages(open, role, pages)));
    dashboards.push([role, dashboard, open]);
  }
  for (const [role, dashboard, open] of dashboards) {
    for (const [days, page] of role === "owner" ? laterPages : []) {
      await advanceClock(stage.devnet.rpcUrl, days * DAY);
      rows.push(...(await timePages(open, role, [page])));
    }
    rows.push([`${role}: peak memory`, `${memoryOf(dashboard.pid).peakMb.toFixed(0)} MB`]);
  }
  return rows;
}

async function main(): Promise<void> {
  const { values } = parseArgs({ options: { items: { type: "string", default: "100000" } } });
  const size = parseCount("number of items", values.items);
  if (size < SAMPLES) throw new Error(`The least number of items is ${SAMPLES}.`);
  const rows = await onStage((stage) => measure(stage, size));
  process.stdout.write(`${table(rows, "").join("\n")}\n`);
}

void main();
