/** Short-lived secrets: nonces, tokens and OAuth states. They are in memory, so a restart ends them. */
import { hash } from "node:crypto";
import { randomKey } from "../../degrade/cipher";

export interface Tickets<Value> {
  /** Returns the ticket: `0x` and 64 hexadecimal digits, unless one is given. */
  issue(value: Value, ticket?: string): string;
  find(ticket: string): Value | undefined;
  /** For one that can be used once. */
  take(ticket: string): Value | undefined;
}

const MOST_KEPT = 200_000;

/** `lifetime` is in seconds. When there are too many, the oldest end early. */
export function createTickets<Value>(lifetime: number): Tickets<Value> {
  // By their hashes, so that the time of a look-up tells nothing. The oldest come first.
  const kept = new Map<string, { value: Value; endsAt: number }>();
  const keyOf = (ticket: string): string => hash("sha256", ticket, "base64");

  function find(ticket: string): Value | undefined {
    const entry = kept.get(keyOf(ticket));
    return entry && performance.now() < entry.endsAt ? entry.value : undefined;
  }

  return {
    issue(value, ticket = randomKey()) {
      const now = performance.now();
      for (const [key, { endsAt }] of kept) {
        if (now < endsAt && kept.size < MOST_KEPT) break;
        kept.delete(key);
      }
      kept.set(keyOf(ticket), { value, endsAt: now + lifetime * 1000 });
      return ticket;
    },
    find,
    take(ticket) {
      const value = find(ticket);
      kept.delete(keyOf(ticket));
      return value;
    },
  };
}
