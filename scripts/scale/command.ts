/** The built command line, as child processes with one account's key and home. */
import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { variablesOf } from "../../cli/local/processes";
import type { Devnet, DevnetAccount } from "../../src/app/devnet/devnet";
import { BINARY } from "../paths";
import { memoryIn } from "./proc";

export interface Target extends Devnet {
  /** The command line of another build than this checkout's. */
  binary?: string;
}

export interface Finished {
  /** From spawn to exit. */
  ms: number;
  peakMb: number;
  /** The end of what it wrote to stderr. */
  notes: string;
  result: Record<string, unknown>;
}

export interface Running {
  pid: number;
  url: string;
  /** Fails if it has ended, so that nothing waits for it in vain. */
  requireAlive: () => void;
  stop: () => Promise<void>;
}

interface Started {
  child: ChildProcess;
  closed: Promise<unknown>;
  /** The one JSON document on its stdout. */
  result: Promise<Record<string, unknown>>;
  notes: () => string;
  failure: () => Error;
}

const LOG_KEPT = 2_000;

export async function runCommand(
  devnet: Target,
  account: DevnetAccount,
  args: string[],
): Promise<Finished> {
  const status = join(account.home, "status.txt");
  // Not `resourceUsage`, whose peak a child inherits from the process that forked it.
  const report = `import { readFileSync, writeFileSync } from "node:fs";
    process.on("exit", () => writeFileSync(${JSON.stringify(status)}, readFileSync("/proc/self/status")));`;
  const variables = { NODE_OPTIONS: `--import data:text/javascript,${encodeURIComponent(report)}` };
  const began = performance.now();
  const { child, closed, result, notes, failure } = start(devnet, account, args, variables);
  const [document] = await Promise.all([result, closed]);
  if (child.exitCode !== 0) throw failure();
  const ms = performance.now() - began;
  const { peakMb } = memoryIn(readFileSync(status, "utf8"));
  return { ms, peakMb, notes: notes(), result: document };
}

export async function startDaemon(
  devnet: Target,
  account: DevnetAccount,
  args: string[],
  variables: Record<string, string> = {},
): Promise<Running> {
  const address = args.includes("--port") ? [] : ["--listen", "0"];
  const started = start(devnet, account, [...args, ...address], variables);
  const { child, closed, result, failure } = started;
  const { url } = await result;
  if (child.pid === undefined || typeof url !== "string") throw failure();
  return {
    pid: child.pid,
    url,
    requireAlive() {
      if ((child.exitCode ?? child.signalCode) !== null) throw failure();
    },
    async stop() {
      child.kill("SIGTERM");
      await closed;
    },
  };
}

function start(
  devnet: Target,
  account: DevnetAccount,
  args: string[],
  variables: Record<string, string>,
): Started {
  // The caller's own settings could name a real webhook or database.
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("FORGETBOND_"));
  const env = { ...Object.fromEntries(inherited), ...variablesOf(devnet, account), ...variables };
  // All is on loopback, and each process would parse these as it starts.
  delete env.NODE_EXTRA_CA_CERTS;
  // Forking gives a channel whose closing stops a daemon, even if this process is killed.
  const child = fork(devnet.binary ?? BINARY, [...args, "--json", "--allow-private"], {
    env,
    silent: true,
    execArgv: [],
  });
  const closed = once(child, "close");
  let stdout = "";
  let stderr = "";
  child.stderr?.on("data", (data: Buffer) => (stderr = (stderr + String(data)).slice(-LOG_KEPT)));
  const failure = (): Error => new Error(`\`forgetbond ${args.join(" ")}\` failed:\n${stderr}`);
  const result = new Promise<Record<string, unknown>>((resolve, reject) => {
    child.stdout?.on("data", (data: Buffer) => {
      const piece = String(data);
      stdout += piece;
      // Looking at the end of a long text copies all of it.
      if (piece.endsWith("\n") && stdout.endsWith("\n}\n")) {
        resolve(JSON.parse(stdout) as Record<string, unknown>);
      }
    });
    void closed.then(() => reject(failure()), reject);
  });
  return { child, closed, result, notes: () => stderr, failure };
}
