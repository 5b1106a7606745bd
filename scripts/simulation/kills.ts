/** Kills are set off by a daemon's own messages, so they land while its work is in flight. */
import type { Daemons } from "./daemons";
import { MOMENTS, type Moment } from "./moments";
import type { PlannedKill } from "./plan";
import type { Scope } from "./scope";

export interface Killer {
  /** Says that a daemon has been heard from. Returns the kill that this has set off, if any. */
  reach(daemon: string, moment?: Moment): PlannedKill | undefined;
  /** These moments will not come again, so what is left of their kills lands at any message. */
  giveUpOn(moments: Moment[]): void;
  left(): number;
}

export function createKiller(scope: Scope, daemons: Daemons, planned: PlannedKill[]): Killer {
  const waiting = new Set(planned);
  const passed = new Map<Moment, number>();
  const over = new Set<Moment>();

  return {
    reach(daemon, moment) {
      const before = moment ? (passed.get(moment) ?? 0) : 0;
      if (moment) passed.set(moment, before + 1);
      const role = daemons.roleIfUp(daemon);
      const own = [...waiting].filter((kill) => MOMENTS[kill.moment] === role);
      const kill =
        own.find((it) => it.moment === moment && it.after <= before) ??
        own.find((it) => over.has(it.moment));
      if (!role || !kill) return undefined;
      waiting.delete(kill);
      daemons.kill(daemon);
      scope.count("kills", role);
      scope.count("killed while", moment ?? "reading the chain");
      return kill;
    },
    giveUpOn(moments) {
      for (const moment of moments) over.add(moment);
    },
    left: () => waiting.size,
  };
}
