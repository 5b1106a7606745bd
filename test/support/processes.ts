import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { expect } from "chai";
import { findAnvil } from "../../src/app/devnet/anvil";
import { until } from "./assertions";

export const ROOT = join(__dirname, "..", "..");
export const BINARY = join(ROOT, "dist", "cli", "main.js");

const LONGEST_SILENCE_MS = 180_000;

const inherited = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !name.startsWith("FORGETBOND_")),
);

export function start(program, args, { env = {}, ...options } = {}) {
  const child = spawn(program, args, { ...options, env: { ...inherited, ...env } });
  const state = { child, stdout: "", stderr: "", code: undefined };
  child.stdout.on("data", (data) => (state.stdout += data));
  child.stderr.on("data", (data) => (state.stderr += data));
  const done = once(child, "close").then(([code]) => Object.assign(state, { code }));
  return Object.assign(state, {
    done,
    stop: (signal = "SIGTERM") => (child.kill(signal), done),
    prints: (pattern) =>
      until(() => {
        const match = pattern.exec(state.stdout + state.stderr);
        if (!match && state.code !== undefined) throw new Error(`it ended: ${state.stderr}`);
        return match;
      }, pattern),
  });
}

/** Waits for the end of a program that tells of each step. A long silence fails, with its output. */
export async function untilEnded(program) {
  const { stdout, stderr } = program.child;
  let timer;
  const stuck = new Promise((_resolve, reject) => {
    const fail = () => reject(new Error(`it is stuck after:\n${program.stdout}${program.stderr}`));
    timer = setTimeout(fail, LONGEST_SILENCE_MS);
  });
  for (const stream of [stdout, stderr]) stream.on("data", () => timer.refresh());
  try {
    return await Promise.race([program.done, stuck]);
  } finally {
    clearTimeout(timer);
  }
}

/** The built binary, as one role: with its own settings, given as `FORGETBOND_<name>`. */
export function role(settings, cwd = settings.HOME, otherEnv = {}) {
  const own = Object.entries(settings).map(([name, value]) => [`FORGETBOND_${name}`, value]);
  const env = { ...Object.fromEntries(own), ...otherEnv };
  const words = (command) => (Array.isArray(command) ? command : command.split(" "));
  const spawnCli = (command, nodeFlags = []) =>
    start(process.execPath, [...nodeFlags, BINARY, ...words(command)], { env, cwd });

  function run(command, input = "") {
    const running = spawnCli(command);
    running.child.stdin.end(input);
    return running.done;
  }

  return {
    home: settings.HOME,
    spawn: spawnCli,
    run,
    with: (more, moreEnv = otherEnv) => role({ ...settings, ...more }, cwd, moreEnv),
    /** With a pipe on stdin that passes for a terminal. */
    onTerminal: (command) =>
      spawnCli(command, ["--import", "data:text/javascript,process.stdin.isTTY=true"]),
    async ok(command, input) {
      const { code, stdout, stderr } = await run(command, input);
      expect(code, stderr).to.equal(0);
      return stdout;
    },
    async json(command, input) {
      return JSON.parse(await this.ok([...words(command), "--json"], input));
    },
    /** Expects one line on stderr and nothing else: no stack trace and no revert data. */
    async refuses(command, exitCode, pattern, input) {
      const { code, stdout, stderr } = await run(command, input);
      expect(stderr)
        .to.match(/^Error: [^\n]+[.?]\n$/)
        .and.match(pattern);
      expect(stderr).not.to.match(/unexpected|0x[0-9a-f]{72}/);
      expect([code, stdout]).to.eql([exitCode, ""]);
      return stderr;
    },
  };
}

/** The binary, with the key and the home of a party on a test network. */
export const roleOn = (net, { home, signer }) =>
  role({ HOME: home, PRIVATE_KEY: signer.privateKey, RPC_URL: net.rpcUrl, CONTRACT: net.contract });

const HARDHAT = join(ROOT, "node_modules", "hardhat/internal/cli/bootstrap.js");

export const NODES = {
  "Hardhat's node": (defer) =>
    startNode(defer, process.execPath, [HARDHAT, "node", "--hostname", "127.0.0.1"]),
  anvil: (defer) => startNode(defer, findAnvil(), ["--host", "127.0.0.1"]),
};

async function startNode(defer, program, args) {
  const node = start(program, [...args, "--port", "0"], { cwd: ROOT });
  defer(() => node.stop());
  const [address] = await node.prints(/127\.0\.0\.1:[1-9]\d*(?=\D)/);
  return `http://${address}`;
}

/** Whether any process of the group that `pid` leads is still alive. */
export function groupIsAlive(pid) {
  try {
    return process.kill(-pid, 0);
  } catch {
    return false;
  }
}
