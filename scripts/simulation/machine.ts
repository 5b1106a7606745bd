/** What one daemon runs on. Its clocks and its disk stay as they are when the daemon restarts. */
import { type ChildProcess, fork, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ModuleKind, ScriptTarget, transpile } from "typescript";
import { BINARY } from "../paths";
import type { Effects } from "./effects";
import type { Role } from "./moments";
import type { Clocks, Evidence } from "./preload";

export interface Machine {
  /** Runs the built command line. */
  launch(args: string[], env: NodeJS.ProcessEnv): ChildProcess;
  /** Moves the date and the monotonic clock on together. */
  passTime(seconds: number): void;
  /** Sets the date alone this far ahead. */
  setDateError(seconds: number): void;
  /** While it is full, no file can be written to. */
  setDiskFull(isFull: boolean): void;
}

/** Returns the path of the compiled file. Loading ts-node would slow every restart by seconds. */
export function compilePreload(folder: string): string {
  const source = readFileSync(join(__dirname, "preload.ts"), "utf8");
  const path = join(folder, "preload.cjs");
  const options = { module: ModuleKind.CommonJS, target: ScriptTarget.ES2022 };
  writeFileSync(path, transpile(source, options));
  return path;
}

export function createMachine(
  { name: daemon, role }: { name: string; role: Role },
  preload: string,
  effects: Effects,
): Machine {
  const clocks: Clocks = { passedMs: 0, errorMs: 0 };
  let isDiskFull = false;
  let child: ChildProcess | undefined;

  function note(evidence: Evidence): void {
    if (evidence === "write refused" && isDiskFull) effects.begin(daemon, "full disk");
    if (evidence === "wrong date read" && clocks.errorMs !== 0) effects.begin(daemon, "wrong date");
  }

  function sendClocks(): void {
    // If the process has just been killed, the next one starts with them.
    child?.send(clocks, () => {});
  }

  /** Only the soft limit changes, since raising the hard one again would take root. */
  function limitFiles(): void {
    // The id of a process that has ended may be another's by now.
    if (!child || child.exitCode !== null || child.signalCode !== null) return;
    const limit = isDiskFull ? "0" : "unlimited";
    const { status } = spawnSync("prlimit", [`--pid=${child.pid}`, `--fsize=${limit}:`]);
    if (status !== 0 && !child.killed) {
      throw new Error("A full disk needs Linux and prlimit, which has failed.");
    }
  }

  return {
    launch(args, env) {
      // Each process has to show these for itself.
      effects.end(daemon, "wrong date");
      if (isDiskFull) effects.end(daemon, "full disk");
      // Forking gives a channel whose closing stops a daemon, even if this process is killed.
      child = fork(BINARY, args, {
        env: { ...env, SIMULATION_ROLE: role, SIMULATION_CLOCKS: JSON.stringify(clocks) },
        silent: true,
        execArgv: ["--require", preload],
      });
      child.on("message", note);
      if (isDiskFull) limitFiles();
      return child;
    },
    passTime(seconds) {
      clocks.passedMs += seconds * 1000;
      sendClocks();
    },
    setDateError(seconds) {
      clocks.errorMs = seconds * 1000;
      effects.end(daemon, "wrong date");
      sendClocks();
    },
    setDiskFull(isFull) {
      isDiskFull = isFull;
      effects.end(daemon, "full disk");
      limitFiles();
    },
  };
}
