/** Shares out the quiet probes that run at once, so that no few clients can hold them all. */
import { HttpRefusal } from "../../infrastructure/http/server/http-refusal";

interface Probe {
  client: string;
  abort: () => void;
}

/** Returns a function that takes a slot. Its result is a function that frees the slot. */
export function createProbeSlots(most: {
  inAll: number;
  forAClient: number;
}): (probe: Probe) => () => void {
  // Oldest first.
  const running = new Set<Probe>();
  const heldBy = (client: string): number =>
    [...running].filter((probe) => probe.client === client).length;
  const busy = (): Error =>
    new HttpRefusal(429, "Too many probes are running; try again shortly.", {
      reason: "too-many-probes",
      retryAfter: 2,
    });

  return (probe) => {
    const own = heldBy(probe.client);
    if (own >= most.forAClient) throw busy();
    if (running.size >= most.inAll) {
      // Whoever holds the most loses its oldest: a slow download is how slots are hoarded.
      const victim = [...running].reduce((a, b) => (heldBy(b.client) > heldBy(a.client) ? b : a));
      // Two clients that differ by one would only keep evicting each other.
      if (own > 0 && heldBy(victim.client) < own + 2) throw busy();
      running.delete(victim);
      victim.abort();
    }
    running.add(probe);
    return () => {
      running.delete(probe);
    };
  };
}
