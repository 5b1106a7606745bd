/** What a daemon tells its operator: in the log, in the metrics, and by webhook until it arrives. */
import { randomUUID } from "node:crypto";
import { z } from "zod";
import { adviseOn } from "../../base/advice";
import type { Hint } from "../../base/errors";
import { backoff } from "../../base/retry";
import { DAY, wallClock } from "../../base/time";
import { type StateOf, stateFormat, wholeNumber } from "../../infrastructure/jobs/job-state";
import type { Daemon, Handler } from "./daemon";
import { causeOf } from "./log";

export interface Notice {
  type: string;
  /** For people. It holds no URL. */
  text: string;
  hint?: Hint;
  /** Whether somebody has to act. */
  isAlert?: boolean;
  item?: string;
  /** Names the occasion, so that a notice that is raised twice can be recognised. */
  id?: string;
}

/** The part of a job's state that keeps an alert from being repeated: `told` is the last alert's type. */
export const ALERT_FIELDS = { told: z.string() };
export type AlertState = StateOf<typeof ALERT_FIELDS>;

const DELIVERY = {
  message: z.looseObject({ type: z.string(), time: wholeNumber }),
  tries: wholeNumber,
};
export const NOTICE_STATE = stateFormat(DELIVERY);

const GIVE_UP_AFTER = 3 * DAY;
const LONGEST_PAUSE_MS = 600_000;

export async function sendNotice(daemon: Daemon, notice: Notice): Promise<void> {
  const { type, isAlert = false, item, id = randomUUID() } = notice;
  const text = adviseOn(daemon.session.advice, notice.text, notice.hint);
  daemon.log[isAlert ? "warn" : "info"]({ notice: type, item }, text);
  daemon.metrics.events.inc({ event: type });
  if (isAlert) daemon.metrics.events.inc({ event: "alert" });
  if (!daemon.webhook) return;
  const { role, address, session, clock } = daemon;
  const message = {
    type,
    isAlert,
    text,
    item,
    role,
    address,
    ...session.deployment,
    time: clock.skew === 0 ? wallClock() : clock.now,
  };
  // An alert goes before any backlog of other notices.
  const deadline = isAlert ? { at: clock.now } : undefined;
  await daemon.add([{ kind: "notice", key: id, deadline, state: NOTICE_STATE.write({ message }) }]);
}

/** Raises an alert, unless it is the one that this job raised last. */
export async function alertOnce(
  daemon: Daemon,
  state: Partial<AlertState>,
  notice: Notice,
): Promise<void> {
  if (state.told !== notice.type) await sendNotice(daemon, { ...notice, isAlert: true });
  state.told = notice.type;
}

export function deliverNotices(daemon: Daemon): Handler<StateOf<typeof DELIVERY>> {
  const { session, log, signal, webhook } = daemon;
  return {
    slots: 2,
    state: NOTICE_STATE,
    async run({ key, state }) {
      const { message, tries = 0 } = state;
      try {
        if (message) await webhook?.call(message, daemon, key);
        return "done";
      } catch (error) {
        signal.throwIfAborted();
        // It counts tries and not days, so that a clock that jumps drops no notice.
        const isHopeless = tries * LONGEST_PAUSE_MS > GIVE_UP_AFTER * 1000;
        log.warn(
          { key, cause: causeOf(error, session.advice) },
          isHopeless ? "gave up on a notice" : "will send a notice again",
        );
        state.tries = tries + 1;
        const afterMs = backoff(tries, 5 * session.node.pollMs, LONGEST_PAUSE_MS);
        return isHopeless ? "done" : { afterMs };
      }
    },
  };
}
