import type { Batcher } from "../../../core/batching/batcher";
import type { Enforcer } from "../enforcer";
import type { Site } from "./site";

/** What the agent's routes and jobs work with. */
export interface Agent extends Batcher {
  /** Its privacy policy, and the JSON in which that is served. */
  policy?: Enforcer & { published: string };
  site: Site;
  /** Whether it accepts text that is not the post itself. */
  anyText: boolean;
}

/** An agent that starts without a node learns its committees only once one answers. */
export function canPromise({ committees }: Agent): boolean {
  return committees.length > 0;
}
