/** Runs the built command line as daemons, and starts each again when it ends, as systemd would. */
import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import type { Effects } from "./effects";
import { freePort, passOn } from "./http";
import { type Machine, createMachine } from "./machine";
import type { Role } from "./moments";
import type { Scope } from "./scope";

export interface DaemonSetup {
  name: string;
  role: Role;
  args: string[];
  /** Without the prefix `FORGETBOND_`. */
  settings: Record<string, string>;
}

export interface Daemons {
  start(setup: DaemonSetup): Promise<void>;
  /** It is the same after every restart. */
  urlOf(name: string): string;
  /** Of one role, or of all. */
  namesOf(role?: Role): string[];
  machineOf(name: string): Machine;
  roleIfUp(name: string): Role | undefined;
  kill(name: string): void;
  /** Kills every daemon of the role, beside the kills that the plan has. */
  restart(role: Role): void;
  areUp(): boolean;
  /** How many of its jobs are due. It is infinite until it has seen the chain's clock at `time`. */
  countDue(name: string, time: number): Promise<number>;
  /** All that each has printed. */
  logs: Map<string, string[]>;
}

interface Running {
  role: Role;
  url: string;
  machine: Machine;
  child?: ChildProcess;
  state: "starting" | "up" | "killed";
}

/** A start fails if the proxy drops one of its requests, but not this often in a row. */
const MOST_FAILED_STARTS = 10;

export function createDaemons(scope: Scope, effects: Effects, preload: string): Daemons {
  const all = new Map<string, Running>();
  const logs = new Map<string, string[]>();
  const urlOf = (name: string): string => all.get(name)?.url ?? "";

  async function supervise(daemon: Running, { name, args, settings }: DaemonSetup): Promise<void> {
    const lines: string[] = [];
    logs.set(name, lines);
    const inherited = Object.entries(process.env).filter(([key]) => !key.startsWith("FORGETBOND_"));
    const own = Object.entries(settings).map(
      ([key, value]) => [`FORGETBOND_${key}`, value] as const,
    );
    const env = Object.fromEntries([...inherited, ...own]);

    async function live(): Promise<Running["state"]> {
      daemon.state = "starting";
      const child = daemon.machine.launch(args, env);
      daemon.child = child;
      for (const input of [child.stdout, child.stderr] as Readable[]) {
        createInterface({ input }).on("line", (line) => {
          lines.push(line);
          if (daemon.state === "starting" && line.includes("following the chain")) {
            daemon.state = "up";
            effects.reach(name, `starting the ${daemon.role}`);
          }
        });
      }
      await once(child, "close");
      return daemon.state;
    }

    for (let failures = 0; !scope.signal.aborted;) {
      const last = await live();
      failures = last === "starting" ? failures + 1 : 0;
      if (last === "starting") scope.count("daemons", "starts that failed");
      if (last === "up" || failures === MOST_FAILED_STARTS) {
        const what = last === "up" ? "ended by itself" : "does not start";
        throw new Error(`The ${name} ${what}: ${lines.slice(-3).join(" ")}`);
      }
    }
  }

  function kill(name: string): void {
    const daemon = all.get(name);
    if (!daemon) return;
    daemon.state = "killed";
    daemon.child?.kill("SIGKILL");
  }

  function namesOf(role?: Role): string[] {
    return [...all.keys()].filter((name) => role === undefined || all.get(name)?.role === role);
  }

  return {
    logs,
    namesOf,
    machineOf: (name) => (all.get(name) as Running).machine,
    restart: (role) => namesOf(role).forEach(kill),
    urlOf,
    kill,
    async start(setup) {
      const { name, role } = setup;
      const port = await freePort();
      const machine = createMachine(setup, preload, effects);
      const daemon: Running = { role, url: `http://127.0.0.1:${port}`, machine, state: "starting" };
      all.set(name, daemon);
      const flags = `--listen ${port} --rate 1000000 --allow-private --yes`.split(" ");
      const ended = supervise(daemon, { ...setup, args: [...setup.args, ...flags] }).catch(
        (error: unknown) => scope.fail(error),
      );
      scope.defer(() => {
        kill(name);
        return ended;
      });
    },
    roleIfUp: (name) => (all.get(name)?.state === "up" ? all.get(name)?.role : undefined),
    areUp: () => [...all.values()].every(({ state }) => state === "up"),
    async countDue(name, time) {
      const { body } = await passOn(scope, urlOf(name), {
        path: "/metrics",
        headers: {},
        body: "",
      });
      const gauge = (metric: string): number =>
        Number(new RegExp(`^forgetbond_${metric}\\S* (\\S+)$`, "m").exec(body)?.[1]);
      const due = gauge("jobs_due");
      return gauge("chain_time_seconds") >= time && !Number.isNaN(due) ? due : Infinity;
    },
  };
}
