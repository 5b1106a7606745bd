import type { Command } from "commander";
import { parseAmount } from "../../src/protocol/amounts";
import { define, optional } from "../define";
import { invoke } from "../invocation";
import { parseCount } from "../settings";
import { committeeLines } from "../views";

const BY_ID = [
  ["show", "show a committee's members, threshold and fee"],
  ["trust", "accept a committee's verdicts for new items"],
  ["distrust", "stop accepting a committee for new items"],
] as const;

export function addCommitteeCommands(program: Command): void {
  const committee = program.command("committee").description("sets of oracles that judge items");

  define(
    committee,
    "create <address...>",
    "create a committee that can never change",
    "committee create --threshold 2 0xA… 0xB… 0xC…",
  )
    .requiredOption("--threshold <count>", "how many members must find the content")
    .option("--fee <eth>", "what a member earns for one report (default: 0.001)")
    .action(
      async (members: string[], flags: { threshold: string; fee?: string }, command: Command) => {
        const run = invoke(command);
        const threshold = parseCount("threshold", flags.threshold);
        const options = { members, threshold, fee: optional(flags.fee, parseAmount) };
        const status = await run.withClient((client) => client.committee.create(options));
        run.output.result(status, ["The committee is on chain.", ...committeeLines(status)]);
      },
    );

  for (const [name, description] of BY_ID) {
    define(committee, `${name} <id>`, description, `committee ${name} 0x7be1…`).action(
      async (id: string, _flags: unknown, command: Command) => {
        const run = invoke(command);
        const status = await run.withClient((client) => client.committee[name](id));
        run.output.result(status, committeeLines(status));
      },
    );
  }
}
