import type { Daemon } from "../../daemon/daemon";
import type { Keccak } from "../../protocol/keccak";
import type { Policy } from "./options";
import type { Site } from "./site";

/** What the agent's routes and jobs work with. */
export interface Agent extends Daemon {
  policy: Policy;
  site: Site;
  keccak: Keccak;
  /** The committees that it accepts. The first judges uploads. */
  committees: string[];
}
