/** The chores: what erasing has left to do, old attempts, and secrets that are due for rotation. */
import type { Handler, Turn } from "../../daemon/daemon";
import { tell } from "../../daemon/notices";
import { formatTime } from "../../protocol/times";
import { pruneAttempts } from "../../store/consent/attempts";
import { type Exchange, timeAt } from "./exchange";
import { serviceStatuses } from "./services";
import { finishErasing } from "./vault";

const POLLS_BETWEEN_RUNS = 10;

/** Each is a job of its own, so that one that fails holds up no other. */
export function chores(exchange: Exchange, keepAttempts: number): Record<string, Handler> {
  const { file, session } = exchange;
  const chore = (run: (turn: Turn<object>) => Promise<boolean>): Handler => ({
    slots: 1,
    run: async (turn) => ({
      afterMs: (await run(turn)) ? 0 : POLLS_BETWEEN_RUNS * session.node.pollMs,
    }),
  });
  return {
    purge: chore(() => finishErasing(exchange)),
    prune: chore(async () => pruneAttempts(file, (await timeAt(exchange)) - keepAttempts)),
    rotation: chore(({ state }) => warnOfOldSecrets(exchange, state)),
  };
}

/** Once for each secret. */
async function warnOfOldSecrets(exchange: Exchange, state: { told?: string[] }): Promise<boolean> {
  const now = await timeAt(exchange);
  const due = (await serviceStatuses(exchange.file)).filter(({ rotateAt }) => rotateAt <= now);
  const told: string[] = [];
  for (const { id: service, expiresAt } of due) {
    const id = `secret-${service}-${expiresAt}`;
    const text = `The secret of the service ${service} is three months old, and ends at ${formatTime(expiresAt)}.`;
    if (!state.told?.includes(id)) {
      await tell(exchange, { type: "secret-due", isAlert: true, id, text });
    }
    told.push(id);
  }
  state.told = told;
  return false;
}
