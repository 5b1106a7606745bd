import type { Command } from "commander";
import { type Client, type ConnectOptions, type Cost, ForgetbondError, connect } from "../src";
import { explainingRecordIds } from "../src/app/client/record-ids";
import { type NodeOptions, type Session, openSession } from "../src/core/session/session";
import type { FetchOptions } from "../src/infrastructure/http/connections";
import { formatAmount, formatRounded } from "../src/protocol/amounts";
import { unlockAccount } from "./account";
import { TERMINAL_ADVICE } from "./advice";
import { noteCommit } from "./commits";
import { type Output, createOutput, wrap } from "./output";
import { askYesNo, canAsk } from "./prompt";
import { type GlobalFlags, type Settings, readSettings } from "./settings";

/** The flags, settings, output and connections of one run of a command. */
export interface Invocation {
  flags: GlobalFlags;
  output: Output;
  /** Read on first use, so that a command that needs none is not stopped by a bad config file. */
  settings(): Settings;
  nodeOptions(): NodeOptions;
  fetching(): FetchOptions;
  /** Asks whether to go ahead, unless `--yes` was given. */
  askApproval(description: string): Promise<boolean>;
  withClient<Result>(
    work: (client: Client) => Promise<Result>,
    overrides?: Partial<ConnectOptions>,
  ): Promise<Result>;
  /** For a command that needs more than the public API offers. */
  withSession<Result>(
    work: (session: Session) => Promise<Result>,
    overrides?: Partial<ConnectOptions>,
  ): Promise<Result>;
}

export function invoke(command: Command): Invocation {
  const flags = command.optsWithGlobals<GlobalFlags>();
  const output = createOutput(flags.json ?? false);
  let cached: Settings | undefined;

  function settings(): Settings {
    cached ??= readSettings(flags);
    return cached;
  }

  async function askApproval(description: string): Promise<boolean> {
    if (!flags.yes && !canAsk()) {
      throw new ForgetbondError("NOT_APPROVED", `${description} Pass --yes to go ahead.`, {
        reason: "approval-needed",
      });
    }
    for (const line of wrap(description)) output.note(line);
    return flags.yes ?? askYesNo("Go ahead?");
  }

  function nodeOptions(): NodeOptions {
    const { rpcUrl, chainId, home, databaseUrl } = settings();
    return {
      rpcUrl,
      chainId,
      home,
      databaseUrl,
      signer: () => unlockAccount(settings()),
      approve: (cost) => askApproval(describeCost(cost)),
      notify: (message) => output.note(message),
      advice: TERMINAL_ADVICE,
      onCommit: noteCommit,
    };
  }

  const fetching = (): FetchOptions => ({
    allowPrivate: flags.allowPrivate,
    proxy: settings().proxy,
  });

  function connectOptions(overrides?: Partial<ConnectOptions>): ConnectOptions {
    const contract = overrides?.contract ?? settings().contract;
    if (contract === undefined) {
      throw new ForgetbondError(
        "NO_CONTRACT",
        "No contract is set; pass --contract or set FORGETBOND_CONTRACT. `forgetbond register` and `forgetbond import` offer a site's own, and an operator makes one with `forgetbond deploy`.",
        { reason: "contract-not-set" },
      );
    }
    return { ...nodeOptions(), ...fetching(), contract, ...overrides };
  }

  return {
    flags,
    output,
    settings,
    nodeOptions,
    fetching,
    askApproval,
    async withClient(work, overrides) {
      const client = await connect(connectOptions(overrides));
      return work(client).finally(() => client.close());
    },
    async withSession(work, overrides) {
      const session = await openSession(connectOptions(overrides));
      return explainingRecordIds(session, work(session)).finally(() => session.close());
    },
  };
}

function describeCost({ action, chainId, from, value, maxGasCost }: Cost): string {
  if (maxGasCost === 0n && value === 0n) {
    return `${action}. ${from} signs this for chain ${chainId}, at no cost now.`;
  }
  const sends = value > 0n ? `${formatAmount(value)} and ` : "";
  return `${action}. On chain ${chainId}, this costs ${from} ${sends}up to ${formatRounded(maxGasCost, "up")} in gas.`;
}
