import type { Ceiling } from "../../core/batching/limits";
import type { Figures } from "../../protocol/draft";
import type { AgreedRule } from "../../protocol/rule";

/** A provider's own rules for the terms that it accepts. The policy feature implements this. */
export interface Enforcer {
  ceiling: Ceiling;
  /** Without a rule, an item gets no more than it could get under some type. */
  requireAllowed(item: { terms: Figures; rule?: AgreedRule }, now: number): void;
  /** The JSON text that the agent serves to owners. */
  publish(): string;
}
