import type { Command } from "commander";
import { shortId } from "../../src/protocol/ids";
import { quote } from "../../src/protocol/text";
import { formatTime } from "../../src/protocol/times";
import { define } from "../define";
import { invoke } from "../invocation";
import { itemBrief } from "../views";

export function addConditionCommands(program: Command): void {
  define(
    program,
    "revoke <id>",
    "ask for erasure now: an item registered with --on-demand is due after its grace",
    "revoke 0x3f9a",
  ).action(async (id: string, _flags: unknown, command: Command) => {
    const run = invoke(command);
    const item = await run.withClient((client) => client.revoke(id));
    run.output.result(item, itemBrief(`Revoked item ${shortId(item.id)}.`, item));
  });

  define(
    program,
    "check-in",
    "restart the clock of all your items that were registered with --inactive",
    "check-in",
  ).action(async (_flags: unknown, command: Command) => {
    const run = invoke(command);
    const result = await run.withClient((client) => client.checkIn());
    run.output.result(result, [`${result.owner} checked in at ${formatTime(result.checkedInAt)}.`]);
  });

  define(
    program,
    "attest <event>",
    "vouch that an event has happened, so that the items that wait for it expire",
    'attest "the auction has closed"',
  )
    .option("--committee <id>", "attest as a member of this committee (default: on your own)")
    .action(async (name: string, flags: { committee?: string }, command: Command) => {
      const run = invoke(command);
      const result = await run.withClient((client) => client.attest(name, flags));
      const { happenedAt, attestations, threshold, attesters } = result;
      const alone = `That counts for items whose attester is ${attesters.join()}. To vote in a committee, add --committee.`;
      const together = happenedAt
        ? "The items that wait for this committee's word on it have now expired."
        : `That makes ${attestations} of the ${threshold} attestations that it needs.`;
      run.output.result(result, [
        `You attested to ${quote(result.name)}.`,
        flags.committee ? together : alone,
      ]);
    });
}
