/** Recurring jobs: what erasing has left to do, old attempts, and secrets that are due for rotation. */
import { z } from "zod";
import { formatTime } from "../../../base/time";
import type { Handler, JobRun } from "../../../core/daemon/daemon";
import { sendNotice } from "../../../core/daemon/notices";
import { NO_STATE, type StateFormat, stateFormat } from "../../../infrastructure/jobs/job-state";
import { type ServerContext, timeAt } from "./context";
import { serviceStatuses } from "./services";
import { pruneAttempts } from "./tables/attempts";
import { finishErasing } from "./vault";

const POLLS_BETWEEN_RUNS = 10;
/** The ids of the alerts that have been raised. */
export const ROTATION_STATE = stateFormat({ told: z.array(z.string()) });

/** Each is a job of its own, so that one that fails holds up no other. */
export function maintenanceJobs(
  context: ServerContext,
  keepAttempts: number,
): Record<string, Handler> {
  const { file, session } = context;
  const recurringJob = <State>(
    state: StateFormat<State>,
    run: (jobRun: JobRun<State>) => Promise<boolean>,
  ): Handler<State> => ({
    slots: 1,
    state,
    run: async (jobRun) => ({
      afterMs: (await run(jobRun)) ? 0 : POLLS_BETWEEN_RUNS * session.node.pollMs,
    }),
  });
  return {
    purge: recurringJob(NO_STATE, () => finishErasing(context)),
    prune: recurringJob(NO_STATE, async () =>
      pruneAttempts(file, (await timeAt(context)) - keepAttempts),
    ),
    rotation: recurringJob(ROTATION_STATE, ({ state }) => warnOfOldSecrets(context, state)),
  };
}

/** Once for each secret. */
async function warnOfOldSecrets(
  context: ServerContext,
  state: { told?: string[] },
): Promise<boolean> {
  const now = await timeAt(context);
  const due = (await serviceStatuses(context.file)).filter(({ rotateAt }) => rotateAt <= now);
  const alerted: string[] = [];
  for (const { id: service, expiresAt } of due) {
    const id = `secret-${service}-${expiresAt}`;
    const text = `The secret of the service ${service} is three months old, and ends at ${formatTime(expiresAt)}.`;
    if (!state.told?.includes(id)) {
      await sendNotice(context, { type: "secret-due", isAlert: true, id, text });
    }
    alerted.push(id);
  }
  state.told = alerted;
  return false;
}
