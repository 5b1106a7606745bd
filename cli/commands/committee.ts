import type { Command } from "commander";
import { define, lazyActions } from "../define";

const BY_ID = [
  ["show", "show a committee's members, threshold and fee"],
  ["trust", "accept a committee's verdicts for new items"],
  ["distrust", "stop accepting a committee for new items"],
] as const;

const action = lazyActions(() => import("../actions/committee.js"));

export function addCommitteeCommands(program: Command): void {
  const committee = define(
    program,
    "committee",
    "create, show and trust the sets of oracles that judge items",
    "committee show 0x7be1…",
  );

  define(
    committee,
    "create",
    "create a committee; it can never be changed",
    "committee create --threshold 2 0xA… 0xB… 0xC…",
  )
    .argument("<address...>", "the members' addresses, up to 32")
    .requiredOption("--threshold <count>", "how many members must find the content")
    .option("--fee <eth>", "what a member earns for one report (default: 0.001)")
    .action(action("create"));

  for (const [name, description] of BY_ID) {
    define(committee, name, description, `committee ${name} 0x7be1…`)
      .argument("<id>", "the committee's id")
      .action(action(name));
  }
}
