import type { Command } from "commander";
import { formatAmount, parseAmount } from "../../src/protocol/amounts";
import { parseDuration } from "../../src/protocol/times";
import {
  type DaemonFlags,
  addDaemonFlags,
  daemonOptions,
  unattended,
  untilStopped,
} from "../daemon";
import { define, optional } from "../define";
import { invoke } from "../invocation";

interface RunFlags extends DaemonFlags {
  minFee?: string;
  maxHeadAge?: string;
}

const PORT = 8702;
const SPENDING = "the oracle will pay gas for each report (about 250,000 gas for one that settles)";

export function addOracleCommands(program: Command): void {
  const oracle = program.command("oracle").description("look at URLs for a fee");

  define(
    oracle,
    "init",
    "publish the key to which owners seal their openings, and where to send them",
    "oracle init --endpoint https://oracle.example.org",
  )
    .option("--endpoint <url>", "the public URL of `oracle run`, for quiet claims")
    .option("--no-endpoint", "take that off the list")
    .action(async (flags: { endpoint?: string | false }, command: Command) => {
      const run = invoke(command);
      const endpoint = flags.endpoint === false ? "" : flags.endpoint;
      const listing = await run.withClient((client) => client.oracle.init({ endpoint }));
      run.output.result(listing, [
        `The oracle ${listing.oracle} is listed, and committees can name it.`,
        listing.endpoint
          ? `Quiet claims go to ${listing.endpoint}.`
          : "It takes no quiet claims until it lists an --endpoint.",
        "Next: forgetbond oracle run",
      ]);
    });

  const serve = define(
    oracle,
    "run",
    "answer checks until stopped; logs go to stderr",
    "oracle run --yes",
  )
    .option("--min-fee <eth>", "the least fee to answer for (default: the gas of a report)")
    .option(
      "--max-head-age <duration>",
      "sign nothing if the node is further behind (default: 5m)",
    );

  addDaemonFlags(serve, PORT).action(async (flags: RunFlags, command: Command) => {
    const run = invoke(command);
    const options = {
      ...daemonOptions(flags, PORT),
      // Several oracles can share a machine without being told their ports.
      orAnyPort: flags.listen === undefined,
      minFee: optional(flags.minFee, parseAmount),
      maxHeadAge: optional(flags.maxHeadAge, parseDuration),
    };
    await unattended(run, SPENDING, async (client, log) => {
      const daemon = await client.oracle.run({ ...options, log });
      const { oracle: address, url = "", endpoint } = daemon;
      await untilStopped(daemon, () =>
        run.output.result({ oracle: address, url, endpoint, ...client.deployment }, [
          `The oracle ${address} is answering checks on chain ${client.deployment.chainId}. Stop it with Ctrl-C.`,
          endpoint
            ? `Quiet claims go to ${endpoint}, which must lead to ${url}.`
            : `For quiet claims, put ${url} behind a public URL, and list that with \`forgetbond oracle init --endpoint\`.`,
        ]),
      );
    });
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
