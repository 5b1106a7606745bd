import type { Command } from "commander";
import { define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/condition.js"));

export function addConditionCommands(program: Command): void {
  define(
    program,
    "revoke <id>",
    "ask for erasure now: an item registered with --on-demand is due after its grace",
    "revoke 0x3f9a",
  ).action(action("revoke"));

  define(
    program,
    "check-in",
    "restart the clock of all your items that were registered with --inactive",
    "check-in",
  ).action(action("checkIn"));

  define(
    program,
    "attest <event>",
    "vouch that an event has happened, so that the items that wait for it expire",
    'attest "the auction has closed"',
  )
    .option("--committee <id>", "attest as a member of this committee (default: on your own)")
    .action(action("attest"));
}
