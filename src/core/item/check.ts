import type { CheckState, ItemEntry } from "../../infrastructure/chain/reads";
import type { Committee } from "../../protocol/committee";
import type { Verdict } from "../../protocol/report";

/** A public check, as its requester sees it. */
export interface CheckStatus {
  requester: string;
  /** `superseded`: another proof was paid while it ran. */
  state: "open" | "proven" | "not-proven" | "superseded";
  openedAt: number;
  deadline: number;
  /** How many members gave each answer, and how many gave none. */
  found: number;
  gone: number;
  inconclusive: number;
  silent: number;
  /** Whether it is open but can prove nothing any more, so that its escrow can be settled. */
  closable: boolean;
}

export interface CheckContext {
  requester: string;
  item: ItemEntry;
  committee: Committee;
  now: number;
}

/** The oracles' verdict in a check that has ended. */
export function verdictOfCheck(check: CheckStatus): Verdict | "unanswered" {
  const { state, found, gone, inconclusive } = check;
  if (state === "proven" || state === "superseded") return "found";
  if (found + gone + inconclusive === 0) return "unanswered";
  return gone > found + inconclusive ? "gone" : "inconclusive";
}

/** The verdict, if the oracles gave it in this check. Another proof says nothing of this check's URL. */
export function seenInCheck(check: CheckStatus): Verdict | undefined {
  const verdict = verdictOfCheck(check);
  return check.state === "superseded" || verdict === "unanswered" ? undefined : verdict;
}

export function isRunning({ state, closable }: CheckStatus): boolean {
  return state === "open" && !closable;
}

export function isSuperseded(check: CheckState, item: ItemEntry): boolean {
  return item.paidAt >= check.openedAt && item.paidAt < check.deadline;
}

/** Mirrors the rule of `closeCheck` in the contract. */
export function checkStatus(
  check: CheckState,
  { requester, item, committee, now }: CheckContext,
): CheckStatus | undefined {
  const { state, openedAt, deadline } = check;
  if (state === "none") return undefined;
  const found = check.found.length;
  const gone = check.gone.length;
  const answered = check.answered.length;
  const silent = committee.members.length - answered;
  const isOver =
    isSuperseded(check, item) ||
    now >= deadline ||
    found + silent < committee.threshold ||
    item.state !== "active";
  const answers = { found, gone, inconclusive: answered - found - gone, silent };
  const closable = state === "open" && isOver;
  return { requester, state, openedAt, deadline, ...answers, closable };
}
