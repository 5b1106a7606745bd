import type { Terms } from "./terms";

/** A public check, as its event announces it to the oracles. */
export interface OpenedCheck {
  item: string;
  requester: string;
  /** Identifies the log, even across a reorganisation. */
  event: string;
  deadline: number;
  terms: Terms;
  sealed: string;
}
