/** Puts the register's head on chain, and gives anyone the digests that lead from an entry to it. */
import { attest, readTally } from "../../../core/condition/attest";
import type { Handler } from "../../../core/daemon/daemon";
import { NO_STATE } from "../../../infrastructure/jobs/job-state";
import { anchorOf } from "../../../protocol/condition";
import { type AnswerOf, DIGESTS_AT_ONCE, type InputOf, type OPEN_ROUTES } from "../routes";
import { type ServerContext, timeAt } from "./context";
import * as store from "./tables/register";

type Digests = typeof OPEN_ROUTES.digests;

const POLLS_BETWEEN_CHECKS = 5;
const LONGEST_PAUSE_MS = 60_000;

/** A register that has not grown costs no gas. */
export function anchorRegister(context: ServerContext, interval: number): Handler {
  const { file, session, address } = context;
  const afterMs = Math.max(
    Math.min(interval * 1000, LONGEST_PAUSE_MS),
    POLLS_BETWEEN_CHECKS * session.node.pollMs,
  );

  /** Also sends again what a crash cut short, or a reorganisation has undone. */
  async function put(anchor: store.Anchor): Promise<number> {
    const event = anchorOf(address, anchor);
    let { happenedAt } = await readTally(session, event);
    happenedAt ??= (await attest(session, event.name, {})).happenedAt;
    const time = happenedAt ?? null;
    if (time !== anchor.time) await store.saveAnchor(file, { ...anchor, time });
    return time ?? Infinity;
  }

  return {
    slots: 1,
    state: NO_STATE,
    async run() {
      const last = await store.lastAnchor(file);
      const head = await store.headOf(file);
      const anchoredAt = last ? await put(last) : -Infinity;
      if (
        head &&
        head.number !== last?.number &&
        (await timeAt(context)) >= anchoredAt + interval
      ) {
        const next = { number: head.number, hash: head.hash, time: null };
        await store.saveAnchor(file, next);
        await put(next);
      }
      return { afterMs };
    },
  };
}

export async function digestsTowardsAnchor(
  { file }: ServerContext,
  { first, covering }: InputOf<Digests>,
): Promise<AnswerOf<Digests>> {
  const anchor = await store.anchorFor(file, covering);
  const end = Math.min(anchor?.number ?? covering, first + DIGESTS_AT_ONCE - 1);
  const digests = await store.digestsBetween(file, first, end);
  return { digests, isAnchored: first + digests.length - 1 === anchor?.number };
}
