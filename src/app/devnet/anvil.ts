/** Starts Foundry's anvil from its npm package, and makes sure that it ends with this process. */
import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { Agent, type IncomingMessage, request } from "node:http";
import { dirname, join } from "node:path";
import { json } from "node:stream/consumers";
import { ForgetbondError } from "../../base/errors";
import type { Reply } from "../../infrastructure/chain/rpc/replies";

export interface Anvil {
  url: string;
  /** Rejects only if anvil has ended. An error that anvil answers with is part of the reply. */
  post(method: string, params: unknown): Promise<Reply>;
  /** Resolves if anvil ends before `stop` is called. */
  crashed: Promise<ForgetbondError>;
  stop(): Promise<void>;
}

/** The end of each binary package's name, by the platform that it is for. */
const PACKAGES: Record<string, string> = {
  "darwin-arm64": "darwin-arm64",
  "darwin-x64": "darwin-amd64",
  "linux-arm64": "linux-arm64",
  "linux-x64": "linux-amd64",
  "win32-x64": "win32-amd64",
};

/**
 * A program that runs anvil until its own standard input closes. The system closes that pipe
 * however this process ends, even by SIGKILL. It is text, so that it needs no compiler to run.
 * anvil gets an empty environment, since it would take settings from there.
 */
const SUPERVISOR = `
  const [binary, ...flags] = process.argv.slice(1);
  const options = { stdio: ["ignore", "inherit", "ignore"], env: {}, windowsHide: true };
  const anvil = require("node:child_process").spawn(binary, flags, options);
  const kill = () => anvil.kill("SIGKILL");
  anvil.on("error", () => process.exit(1));
  anvil.on("exit", () => process.exit());
  process.stdin.on("close", kill).resume();
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, kill);
`;

const START_TIMEOUT_MS = 60_000;

export interface AnvilOptions {
  /** How many of the latest blocks keep their state. All of them are held in memory. */
  statesKept: number;
  flags?: string[];
  binary?: string;
}

/** The node listens on a free loopback port, has no accounts, and mines only when told to. */
export async function startAnvil(options: AnvilOptions): Promise<Anvil> {
  const { statesKept, flags = [], binary = findAnvil() } = options;
  // Without --prune-history, anvil writes old states to ~/.foundry.
  const fixed = `--host 127.0.0.1 --port 0 --accounts 0 --no-mining --prune-history ${statesKept}`;
  const supervisor = supervise(binary, fixed.split(" ").concat(flags));
  const closed = new Promise<void>((resolve) => supervisor.on("close", () => resolve()));
  const agent = new Agent({ keepAlive: true });
  let isStopping = false;

  async function stop(): Promise<void> {
    isStopping = true;
    supervisor.stdin.destroy();
    await closed;
    agent.destroy();
  }

  const url = await listeningUrl(supervisor);
  if (url === undefined) {
    await stop();
    throw new ForgetbondError(
      "NODE_UNREACHABLE",
      "The local chain's node, anvil, does not start on this system. On Linux it needs glibc 2.35 or later, and does not run on musl.",
      { reason: "anvil-does-not-start", retryable: false },
    );
  }

  const crashed = new Promise<ForgetbondError>((resolve) => {
    void closed.then(() => {
      if (!isStopping) resolve(anvilEnded());
    });
  });
  return { url, post: (method, params) => post(url, agent, method, params), crashed, stop };
}

/** The path of the binary that npm installed as an optional dependency. */
export function findAnvil(platform = `${process.platform}-${process.arch}`): string {
  const suffix = PACKAGES[platform];
  if (suffix === undefined) {
    throw new ForgetbondError(
      "NODE_UNREACHABLE",
      `The local chain's node, anvil, has no build for ${platform}.`,
      { reason: "anvil-platform-unsupported", details: { platform }, retryable: false },
    );
  }
  const name = `@foundry-rs/anvil-${suffix}`;
  try {
    const folder = dirname(require.resolve(`${name}/package.json`));
    return join(folder, "bin", platform.startsWith("win32") ? "anvil.exe" : "anvil");
  } catch (cause) {
    throw new ForgetbondError(
      "NODE_UNREACHABLE",
      `The local chain needs the optional dependency ${name}, which is not installed.`,
      { reason: "anvil-not-installed", details: { package: name }, cause, retryable: false },
    );
  }
}

function supervise(binary: string, flags: string[]): ChildProcessWithoutNullStreams {
  const supervisor = spawn(process.execPath, ["-e", SUPERVISOR, binary, ...flags], {
    // In a process group of its own, the chain outlives a Ctrl-C until its users have stopped.
    detached: true,
    windowsHide: true,
    env: { ...process.env, NODE_OPTIONS: "" },
  });
  // A failure to start is followed by "close", which is where it is handled.
  supervisor.on("error", () => {});
  supervisor.on("exit", (_code, signal) => {
    if (signal && supervisor.pid) killGroup(supervisor.pid);
  });
  return supervisor;
}

/** Ends an anvil whose supervisor was killed. */
function killGroup(leader: number): void {
  try {
    process.kill(-leader, "SIGKILL");
  } catch {
    // The group is empty, or this is Windows, which ends anvil together with the supervisor.
  }
}

/** Undefined if anvil ends, or takes too long, before it says where it listens. */
function listeningUrl(supervisor: ChildProcessWithoutNullStreams): Promise<string | undefined> {
  return new Promise((resolve) => {
    const timer = setTimeout(finish, START_TIMEOUT_MS);
    let output = "";
    function read(chunk: Buffer): void {
      output += chunk.toString();
      const address = /Listening on (127\.0\.0\.1:\d+)\s/.exec(output)?.[1];
      if (address) finish(`http://${address}`);
    }
    function finish(url?: string): void {
      clearTimeout(timer);
      // anvil logs every request, and would block on a full pipe.
      supervisor.stdout.off("data", read).resume();
      resolve(url);
    }
    supervisor.stdout.on("data", read);
    supervisor.on("close", () => finish());
  });
}

async function post(url: string, agent: Agent, method: string, params: unknown): Promise<Reply> {
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
  const headers = { "content-type": "application/json" };
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request(url, { method: "POST", headers, agent }, resolve).on("error", reject).end(body);
    });
    const { result, error } = (await json(response)) as Reply;
    return error ? { error } : { result };
  } catch (cause) {
    throw anvilEnded(cause);
  }
}

function anvilEnded(cause?: unknown): ForgetbondError {
  return new ForgetbondError(
    "NODE_UNREACHABLE",
    "The local chain's node, anvil, has ended, and the chain is gone.",
    { reason: "anvil-ended", cause, retryable: false },
  );
}
