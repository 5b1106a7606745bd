import { type DaemonFlags, daemonOptions, runUnattended, untilStopped } from "../daemon";
import { PORTS } from "../daemon-flags";
import { listOf, optional } from "../define";
import type { Invocation } from "../invocation";
import { type PromiseFlags, promiseLimits, spendingOf } from "../promise-flags";
import { webhookSecret } from "../secrets";
import { environment, parseCount } from "../settings";

interface ServeFlags extends DaemonFlags, PromiseFlags {
  url?: string;
  owner?: string[];
  anyone?: boolean;
  maxShares?: string;
  webhook?: string;
}

export async function serve(run: Invocation, flags: ServeFlags): Promise<void> {
  const webhook = flags.webhook ?? environment("WEBHOOK");
  const options = {
    ...daemonOptions(flags, PORTS.keyholder),
    ...promiseLimits(flags),
    url: flags.url,
    owners: flags.anyone ? ("anyone" as const) : listOf(flags.owner),
    maxShares: optional(flags.maxShares, (text) => parseCount("number of shares", text)),
    webhook,
    webhookSecret: webhook && webhookSecret(run),
  };
  await runUnattended(run, spendingOf("the key holder", options), async (client, log) => {
    const daemon = await client.keyholder.serve({ ...options, log });
    const { holder, url } = daemon;
    await untilStopped(daemon, () =>
      run.output.result({ holder, url, ...client.deployment }, [
        `The key holder ${holder} is running. Stop it with Ctrl-C.`,
        `Owners name it with --holder ${url}#${holder}`,
        "Let nothing before it cache its answers: a share that is served late costs its penalty.",
      ]),
    );
  });
}
