/** Runs this same program in child processes, each with one role's key and home. */
import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import type { Devnet, DevnetAccount } from "../../src/devnet/devnet";
import { refused } from "../../src/protocol/errors";

export interface Processes {
  /** Runs a command to its end, and returns the lines that it printed. */
  run(account: DevnetAccount, args: string[]): Promise<string[]>;
  /** Starts a daemon for each oracle, and resolves when all of them can be asked. */
  startOracles(flags: string[], onLine: (line: string) => void): Promise<void>;
  stop(): Promise<void>;
}

const MAIN = join(__dirname, "..", "main.js");

export function variablesOf(devnet: Devnet, account: DevnetAccount): Record<string, string> {
  return {
    FORGETBOND_HOME: account.home,
    FORGETBOND_PRIVATE_KEY: account.privateKey,
    FORGETBOND_RPC_URL: devnet.rpcUrl,
    FORGETBOND_CHAIN_ID: String(devnet.chainId),
    FORGETBOND_CONTRACT: devnet.contract,
    FORGETBOND_DATABASE_URL: "",
    FORGETBOND_PROXY: "",
  };
}

export function createProcesses(devnet: Devnet): Processes {
  const running = new Map<ChildProcess, Promise<unknown>>();
  let isStopped = false;

  function start(
    account: DevnetAccount,
    args: string[],
    onLine: (line: string) => void,
  ): ChildProcess {
    if (isStopped) throw refused("Interrupted.");
    const env = { ...process.env, ...variablesOf(devnet, account) };
    // Forking gives a channel whose closing stops a daemon, even if this process is killed.
    const child = fork(MAIN, args, { env, cwd: devnet.folder, silent: true, execArgv: [] });
    for (const input of [child.stdout, child.stderr] as Readable[]) {
      createInterface({ input }).on("line", onLine);
    }
    running.set(
      child,
      once(child, "close").finally(() => running.delete(child)),
    );
    return child;
  }

  /** Resolves to the URL at which it listens. */
  function startOracle(
    account: DevnetAccount,
    flags: string[],
    onLine: (line: string) => void,
  ): Promise<string> {
    return new Promise((resolve, reject) => {
      let last = "";
      const child = start(account, ["oracle", "run", "--listen", "0", ...flags], (line) => {
        last = line;
        if (!line.startsWith("{")) return;
        const { msg, level, verdict, reason, cause, listening } = JSON.parse(line) as Record<
          string,
          string | undefined
        >;
        if (msg === "following the chain") resolve(listening ?? "");
        else if (verdict) onLine(`${verdict}. ${reason ?? ""}`);
        else if (level === "warn") onLine([msg, cause].filter(Boolean).join(": "));
      });
      child.once("close", () => {
        if (!isStopped) onLine(`stopped. ${last}`);
        reject(refused(`An oracle did not start. ${last}`));
      });
    });
  }

  return {
    async run(account, args) {
      const lines: string[] = [];
      const child = start(account, args, (line) => lines.push(line));
      await running.get(child);
      if (child.exitCode !== 0) {
        throw refused(`\`forgetbond ${args[0] ?? ""}\` failed. ${lines.join(" ")}`);
      }
      return lines;
    },

    async startOracles(flags, onLine) {
      const starting = devnet.oracles.map(async (account, index) => {
        const url = await startOracle(account, flags, (line) =>
          onLine(`oracle ${index + 1}: ${line}`),
        );
        await devnet.listEndpoint(account, url);
      });
      await Promise.all(starting);
    },

    async stop() {
      isStopped = true;
      for (const child of running.keys()) child.kill("SIGTERM");
      await Promise.allSettled(running.values());
    },
  };
}
