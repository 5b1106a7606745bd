/** What a provider checks before it puts money on somebody else's request. */
import { type ForgetbondError, refused } from "../../base/errors";
import { plural, quote } from "../../base/text";
import { DAY, formatDuration, formatTime } from "../../base/time";
import { readJudges, requireJudgeable } from "../../core/committee/abilities";
import { readCommitteeOnce } from "../../core/committee/committee-cache";
import { requireTrusted } from "../../core/committee/committees";
import { conditionOf, requireUsableCondition } from "../../core/condition/known";
import { stageOf } from "../../core/item/stage";
import { type ItemState, readItemState } from "../../core/item/state";
import { type Session, requireDeployment } from "../../core/session/session";
import { findItems } from "../../infrastructure/database/tables/items";
import { payoutCost } from "../../protocol/committee";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";
import { describeRule, requireMatchesRule } from "../../protocol/rule";
import type { Terms } from "../../protocol/terms";
import type { Enforcer } from "./enforcer";

export interface VettingOptions {
  /**
   * Accept repeated payouts, a claim window above two years, and less than a day in which to act on
   * a revocation or an event. Without a policy, also accept any privacy rule.
   */
  anyTerms?: boolean;
  /** Accept text that does not look like the post itself, such as a comment. */
  anyText?: boolean;
  /** The provider's privacy policy. Without it, a request that has a rule needs `anyTerms`. */
  enforcer?: Enforcer;
}

const USUAL_CLAIM_WINDOW = 2 * 365 * DAY;

export async function requireAddressee(session: Session, record: ItemRecord): Promise<void> {
  requireDeployment(session, record);
  const { address } = await session.sender();
  if (record.terms.provider === address) return;
  throw refused(
    "request-for-other-provider",
    `The request is for the provider ${record.terms.provider}, but your key is ${address}.`,
    { provider: record.terms.provider, address },
  );
}

export function alreadyConfirmed(id: string): ForgetbondError {
  return refused("item-already-confirmed", `Item ${shortId(id)} is already confirmed.`, {
    item: id,
  });
}

/** Where a request stands, counting this home's batches. Refuses one that has expired or ended. */
export async function readOpenRequest(session: Session, record: ItemRecord): Promise<ItemState> {
  const [stored = record] = await findItems(session.db, record.id);
  return readOpenItem(session, stored);
}

/** The same for a record that has all that this home knows of the item. */
export async function readOpenItem(session: Session, record: ItemRecord): Promise<ItemState> {
  return requireOpen(session, record, await readItemState(session.contract, record));
}

/** The same for an item that has been read already. */
export async function requireOpen(
  session: Session,
  record: ItemRecord,
  item: ItemState,
): Promise<ItemState> {
  if (item.state === "offered" || item.state === "active") return item;

  const stage = stageOf(record.terms, item, await session.node.now());
  const name = `Item ${shortId(record.id)}`;
  if (stage === "void") {
    throw refused(
      "request-expired",
      `${name} expired at ${formatTime(record.terms.expiry)}; ask the owner to register again.`,
      { item: record.id, expiry: record.terms.expiry },
    );
  }
  if (stage !== "unsent" && stage !== "requested") {
    throw refused("request-has-ended", `${name} has ended (${stage}) and cannot be confirmed.`, {
      item: record.id,
      state: stage,
    });
  }
  return item;
}

/** Returns the most that one payout can cost. */
export async function vetTerms(
  session: Session,
  record: ItemRecord,
  { anyTerms, enforcer }: VettingOptions,
  { requireCommittee = requireTrusted, judgesOf = readJudges } = {},
): Promise<bigint> {
  const { terms } = record;
  requireNoZero(terms);
  // Most items have none, and need no look at the chain's clock.
  const condition =
    (await conditionOf(session, record)) && (await requireUsableCondition(session, record));
  await requireCommittee(session, terms.committee);
  await requireJudgeable(session, terms.committee, record.opening, judgesOf);
  const unusual = (what: string): Error =>
    refused("unusual-terms", `The request ${what}, which is unusual.`);
  if (!anyTerms && (terms.maxPayouts > 1 || terms.claimWindow > USUAL_CLAIM_WINDOW)) {
    throw unusual(
      `asks for ${plural(terms.maxPayouts, "payout")} over a claim window of ${formatDuration(terms.claimWindow)}`,
    );
  }
  if (enforcer ?? record.rule) await vetRule(session, record, { anyTerms, enforcer });
  if (condition) {
    const duty = `have the content offline ${condition.description}`;
    const grace = formatDuration(terms.grace);
    const isSudden = condition.kind === "on-demand" || condition.kind === "event";
    if (!anyTerms && isSudden && terms.grace < DAY) {
      throw unusual(`gives you only ${grace} to ${duty}`);
    }
    const now = condition.isMet ? " That is so now." : "";
    session.notify(`You must also ${duty}, with ${grace} of grace.${now}`);
  }

  const committee = await readCommitteeOnce(session.contract, terms.committee);
  if (committee.members.includes(terms.owner)) {
    session.notify("Warning: the owner sits on this committee, and so judges its own case.");
  }
  return payoutCost(terms.penalty, committee);
}

async function vetRule(
  session: Session,
  record: ItemRecord,
  { anyTerms, enforcer }: VettingOptions,
): Promise<void> {
  const { rule } = record;
  const now = await session.node.now();
  enforcer?.requireAllowed(record, now);
  if (!rule) return;
  requireMatchesRule(rule, record.terms, now);
  if (!enforcer && !anyTerms) {
    throw refused(
      "privacy-rule-unchecked",
      `The request binds you to a privacy rule (${describeRule(rule)}).`,
    );
  }
  session.notify(`The promise is under a privacy rule (${describeRule(rule)}).`);
}

/** The contract sees a batch's terms only in a dispute, and would then call the receipt void. */
function requireNoZero({ penalty, claimWindow, maxPayouts, repeatInterval }: Terms): void {
  const needed = { penalty, claimWindow, maxPayouts, ...(maxPayouts > 1 && { repeatInterval }) };
  const zero = Object.entries(needed).find(([, value]) => !value);
  if (zero) {
    throw refused("request-term-is-zero", `The term ${quote(zero[0])} cannot be zero.`, {
      term: zero[0],
    });
  }
}
