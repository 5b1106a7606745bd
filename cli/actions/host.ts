import { startHost } from "../../src";
import { followClock } from "../../src/app/devnet/clock";
import { invalidInput } from "../../src/base/errors";
import { quote } from "../../src/base/text";
import { parseDuration } from "../../src/base/time";
import { type DaemonFlags, createLog, daemonOptions, untilStopped } from "../daemon";
import { PORTS } from "../daemon-flags";
import { listOf, optional } from "../define";
import type { Invocation } from "../invocation";
import { hostToken } from "../secrets";
import { parseCount } from "../settings";

interface HostFlags extends DaemonFlags {
  lifetime?: string[];
  maxLifetime?: string;
  maxSize?: string;
  chainClock?: boolean;
}

export async function serve(run: Invocation, flags: HostFlags): Promise<void> {
  const { home, rpcUrl } = run.settings();
  const options = {
    ...daemonOptions(flags, PORTS.host),
    lifetimes: lifetimesIn(listOf(flags.lifetime) ?? []),
    maxLifetime: optional(flags.maxLifetime, parseDuration),
    maxBytes: optional(flags.maxSize, (text) => parseCount("size in megabytes", text) * 2 ** 20),
    token: hostToken(run),
  };
  const chain = flags.chainClock ? await followClock(rpcUrl) : undefined;
  try {
    const host = await startHost({ ...options, home, clock: chain?.now, log: await createLog() });
    await untilStopped(host, () =>
      run.output.result({ url: host.url }, [
        `The host is at ${host.url}. Stop it with Ctrl-C.`,
        options.token === undefined
          ? "Anyone can store records; FORGETBOND_HOST_TOKEN would limit that."
          : "Only owners who have its token can store records.",
      ]),
    );
  } finally {
    chain?.stop();
  }
}

function lifetimesIn(limits: string[]): Record<string, number> {
  const lifetimes = new Map<string, number>();
  for (const limit of limits) {
    const [, column, time] = /^(.+?)\s*=([^=]+)$/.exec(limit.normalize("NFC")) ?? [];
    if (column === undefined || time === undefined) {
      throw invalidInput(
        "lifetime-malformed",
        `${quote(limit)} is no lifetime; write it like position.exact=1d.`,
      );
    }
    if (lifetimes.has(column)) {
      throw invalidInput("lifetime-repeated", `${quote(column)} is given two lifetimes.`);
    }
    lifetimes.set(column, parseDuration(time));
  }
  return Object.fromEntries(lifetimes);
}
