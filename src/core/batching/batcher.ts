import type { Keccak } from "../../protocol/crypto/keccak";
import type { Daemon } from "../daemon/daemon";
import type { Limits } from "./limits";

/** A daemon that promises requests in batches, and keeps its books: a site's agent, or a key holder. */
export interface Batcher extends Daemon {
  limits: Limits;
  keccak: Keccak;
  /** The committees that it accepts. The first judges uploads. */
  committees: string[];
}
