/** Leaves requests without an answer until the site recovers, or their sender gives up. */
import { once, setMaxListeners } from "node:events";
import type { Daemons } from "./daemons";
import type { Effects } from "./effects";
import type { Asked } from "./http";
import type { Role } from "./moments";

export interface Hang {
  begin(): void;
  end(): void;
  isOn(): boolean;
  /** Resolves when the request may be answered. */
  hold(asked: Asked, closed: AbortSignal): Promise<void>;
}

export function createHang(daemons: Daemons, effects: Effects): Hang {
  let recovery: AbortController | undefined;
  /** How many requests hang now. The agent's workers count as one, since any may get any job. */
  const held = new Map<Role, number>();

  function change(role: Role, by: number): void {
    const count = (held.get(role) ?? 0) + by;
    held.set(role, count);
    for (const daemon of daemons.namesOf(role)) {
      if (count > 0) effects.begin(daemon, "hung site");
      else effects.end(daemon, "hung site");
    }
  }

  return {
    begin() {
      recovery = new AbortController();
      setMaxListeners(0, recovery.signal);
    },
    end() {
      recovery?.abort();
      recovery = undefined;
    },
    isOn: () => recovery !== undefined,
    async hold({ headers }, closed) {
      if (!recovery || closed.aborted) return;
      const role = headers["simulation-role"] as Role | undefined;
      if (role) change(role, 1);
      await Promise.race([once(recovery.signal, "abort"), once(closed, "abort")]);
      if (role) change(role, -1);
    },
  };
}
