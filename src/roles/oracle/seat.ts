/** For whom a running oracle's key signs: for itself, or for a member that has named it. */
import { z } from "zod";
import type { Daemon, Handler } from "../../core/daemon/daemon";
import { readMemberOf, readSigningKey } from "../../infrastructure/chain/signing-keys";
import { type StateOf, stateFormat } from "../../infrastructure/jobs/job-state";
import { type JobName, findJob } from "../../infrastructure/jobs/job-table";
import type { Committee } from "../../protocol/committee";
import { addressSchema } from "../../protocol/schema";

export const KEY_JOB: JobName = { kind: "signing-key", key: "own" };

const FIELDS = {
  /** The member that named this key last. The contract forgets that once it names another. */
  member: addressSchema,
  isReplaced: z.boolean(),
};
export const KEY_STATE = stateFormat(FIELDS);

const POLLS_BETWEEN_LOOKS = 10;

/** As in the contract, a key's own seat comes before that of the member that named it. */
export async function findSeat(
  { session, address }: Daemon,
  { members }: Committee,
): Promise<number | undefined> {
  if (members.includes(address)) return members.indexOf(address);
  const member = await readMemberOf(session.contract, address);
  return member && members.includes(member) ? members.indexOf(member) : undefined;
}

/** Logs for whom the key signs, after each start and whenever that changes. */
export function followKey({ session, address, log }: Daemon): Handler<StateOf<typeof FIELDS>> {
  let logged: string | undefined;
  return {
    slots: 1,
    state: KEY_STATE,
    async run({ state }) {
      const member = await readMemberOf(session.contract, address);
      // A member's own key stays valid, but openings are now sealed to the key that it has named.
      const successor = await readSigningKey(session.contract, address);
      state.member = member ?? state.member;
      state.isReplaced = successor !== undefined || state.member !== member;

      const standing = `${state.member} ${state.isReplaced}`;
      if (standing !== logged && state.isReplaced) {
        const fields = { member: successor ? address : state.member };
        log.warn(fields, "this key was replaced, and no longer answers for the member");
      } else if (standing !== logged && member) {
        log.info({ member }, "signs for a member, which earns the fees");
      }
      logged = standing;
      return { afterMs: POLLS_BETWEEN_LOOKS * session.node.pollMs };
    },
  };
}

/** It goes by the job's state, so that every worker gives the same answer without asking the node. */
export async function isKeyReplaced({ session, queue }: Daemon): Promise<boolean> {
  const job = await findJob(session.db, queue, KEY_JOB);
  return KEY_STATE.read(job?.state ?? null).state.isReplaced ?? false;
}
