import type { Command } from "commander";
import { type Client, ForgetbondError } from "../../src";
import type { OracleOptions } from "../../src/oracle/daemon";
import { formatAmount, parseAmount } from "../../src/protocol/amounts";
import { parseDuration } from "../../src/protocol/times";
import { define, optional } from "../define";
import { type Invocation, invoke } from "../invocation";
import { stopRequested } from "../shutdown";

export function addOracleCommands(program: Command): void {
  const oracle = program.command("oracle").description("look at URLs for a fee");

  define(
    oracle,
    "init",
    "publish the key to which owners seal their openings",
    "oracle init",
  ).action(async (_flags: unknown, command: Command) => {
    const run = invoke(command);
    const listing = await run.withClient((client) => client.oracle.init());
    run.output.result(listing, [
      `The oracle ${listing.oracle} is listed, and committees can name it.`,
      "Next: forgetbond oracle run",
    ]);
  });

  define(oracle, "run", "answer checks until stopped; logs go to stderr", "oracle run --yes")
    .option("--min-fee <eth>", "the least fee to answer for (default: the gas of a report)")
    .option("--max-head-age <duration>", "sign nothing if the node is further behind (default: 5m)")
    .action(async (flags: { minFee?: string; maxHeadAge?: string }, command: Command) => {
      const run = invoke(command);
      const options = {
        minFee: optional(flags.minFee, parseAmount),
        maxHeadAge: optional(flags.maxHeadAge, parseDuration),
      };
      // The daemon asks once, before it starts, and not for each report.
      const unattended = { approve: undefined, notify: undefined };
      await run.withClient((client) => serve(run, client, options), unattended);
    });

  define(oracle, "withdraw", "take out the fees that you have earned", "oracle withdraw")
    .option("--to <address>", "where to send them (default: your own address)")
    .action(async ({ to }: { to?: string }, command: Command) => {
      const run = invoke(command);
      const result = await run.withClient((client) => client.oracle.withdraw({ to }));
      run.output.result(result, [
        `Withdrew ${formatAmount(result.withdrawn)} to ${result.recipient}.`,
      ]);
    });
}

async function serve(run: Invocation, client: Client, options: OracleOptions): Promise<void> {
  const { chainId } = client.deployment;
  const cost = `On chain ${chainId}, the oracle will pay gas for each report (about 250,000 gas for one that settles) without asking again.`;
  if (!client.isLocal && !(await run.consent(cost))) {
    throw new ForgetbondError("NOT_APPROVED", "Cancelled: the oracle was not started.");
  }
  const { pino } = await import("pino");
  const log = pino(
    {
      base: undefined,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
    },
    process.stderr,
  );

  const daemon = await client.oracle.run({ ...options, log });
  const stopping = stopRequested();
  run.output.result({ oracle: daemon.oracle, ...client.deployment }, [
    `The oracle ${daemon.oracle} is answering checks on chain ${chainId}. Stop it with Ctrl-C.`,
  ]);
  await stopping;
  await daemon.stop();
}
