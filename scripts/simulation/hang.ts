/** Leaves requests without an answer until the site recovers, or their sender gives up. */
import { once, setMaxListeners } from "node:events";
import type { Effects } from "./effects";
import type { Asked } from "./http";

export interface Hang {
  begin(): void;
  end(): void;
  isOn(): boolean;
  /** Resolves when the request may be answered. */
  hold(asked: Asked, closed: AbortSignal): Promise<void>;
}

export function createHang(effects: Effects): Hang {
  let recovery: AbortController | undefined;
  /** How many requests of each daemon hang now. */
  const held = new Map<string, number>();

  function change(daemon: string, by: number): void {
    const count = (held.get(daemon) ?? 0) + by;
    held.set(daemon, count);
    if (count > 0) effects.begin(daemon, "hung site");
    else effects.end(daemon, "hung site");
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
      const daemon = String(headers["simulation-daemon"]);
      change(daemon, 1);
      await Promise.race([once(recovery.signal, "abort"), once(closed, "abort")]);
      change(daemon, -1);
    },
  };
}
