import type { Command } from "commander";
import { define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/dashboard.js"));

export const FROM_BLOCK = "the contract's first block, if the node cannot find it";

export function addDashboardCommand(program: Command): void {
  define(
    program,
    "dashboard",
    "serve a local web page with your items, and the records of providers and oracles",
    "dashboard --port 8704",
  )
    .summary("see your items in a local web page")
    .option("--port <number>", "the port on 127.0.0.1 (default: 8704, or a free one)")
    .option("--read-only", "unlock no key, so that the page cannot sign or send")
    .option("--from-block <number>", FROM_BLOCK)
    .action(action("dashboard"));
}
