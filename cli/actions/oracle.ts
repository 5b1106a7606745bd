import { formatAmount, parseAmount } from "../../src/protocol/amounts";
import { parseDuration } from "../../src/protocol/times";
import { type DaemonFlags, daemonOptions, unattended, untilStopped } from "../daemon";
import { PORTS } from "../daemon-flags";
import { optional } from "../define";
import type { Invocation } from "../invocation";

interface RunFlags extends DaemonFlags {
  minFee?: string;
  maxHeadAge?: string;
}

const SPENDING = "the oracle will pay gas for each report (about 250,000 gas for one that settles)";

export async function init(run: Invocation, flags: { endpoint?: string | false }): Promise<void> {
  const endpoint = flags.endpoint === false ? "" : flags.endpoint;
  const listing = await run.withClient((client) => client.oracle.init({ endpoint }));
  run.output.result(listing, [
    `The oracle ${listing.oracle} is listed, and committees can name it.`,
    listing.endpoint
      ? `Quiet claims go to ${listing.endpoint}.`
      : "It takes no quiet claims until it lists an --endpoint.",
    "Next: forgetbond oracle run",
  ]);
}

export async function serve(run: Invocation, flags: RunFlags): Promise<void> {
  const options = {
    ...daemonOptions(flags, PORTS.oracle),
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
}

export async function withdraw(run: Invocation, { to }: { to?: string }): Promise<void> {
  const result = await run.withClient((client) => client.oracle.withdraw({ to }));
  run.output.result(result, [`Withdrew ${formatAmount(result.withdrawn)} to ${result.recipient}.`]);
}
