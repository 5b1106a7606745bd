/** Holds a promise to the guarantee that its owner asks for or was shown, before it is agreed to. */
import { refused } from "../../base/errors";
import { type Stake, describeProspect, fullGuarantee } from "../../core/item/guarantee";
import type { ItemStatus } from "../../core/item/status";
import type { Session } from "../../core/session/session";
import { readBooks } from "../../infrastructure/chain/reads";
import { readRules } from "../../infrastructure/chain/rules";
import {
  type Expectation,
  expectationOf,
  saveExpectation,
} from "../../infrastructure/database/tables/expectations";
import {
  checkAmount,
  formatAmount,
  formatCompactly,
  formatRatio,
  greater,
} from "../../protocol/amounts";
import { shortId } from "../../protocol/ids";
import type { ItemRecord } from "../../protocol/request";

export interface Asked {
  minGuarantee?: bigint;
  /** The provider's ratio, if the owner has just been told what that would guarantee. */
  shownRatio?: number;
}

export function requireMinimum(stake: Stake, minimum: bigint | undefined): void {
  if (minimum === undefined) return;
  checkAmount("minimum guarantee", minimum, 0n);
  const guaranteed = fullGuarantee(stake);
  if (guaranteed >= minimum) return;
  throw refused(
    "guarantee-below-minimum",
    `${describeProspect(stake)} That is below your minimum of ${formatCompactly(minimum)}.`,
    {
      guaranteed,
      guaranteedText: formatAmount(guaranteed),
      minimum,
      penalty: stake.penalty,
      ratio: stake.ratio,
    },
  );
}

/**
 * Refuses less than the owner's minimum or, if it has none, than it was shown. Returns what is to
 * be saved with the agreement, and what the owner has yet to be told.
 */
export async function checkGuarantee(
  { contract, db }: Session,
  { id, terms }: ItemRecord,
  { minGuarantee, shownRatio }: Asked,
): Promise<{ expectation: Expectation; notes: string[] }> {
  const { ratio } = await readBooks(contract, terms.provider);
  const stake = { rules: await readRules(contract), penalty: terms.penalty, ratio };
  const guaranteed = fullGuarantee(stake);
  const stored = await expectationOf(db, id);
  const minimum = minGuarantee ?? stored?.minimum;
  const justShown =
    shownRatio === undefined ? undefined : fullGuarantee({ ...stake, ratio: shownRatio });
  const expected = justShown ?? stored?.shown ?? 0n;

  requireMinimum(stake, minimum);
  if (minimum === undefined && guaranteed < expected) {
    throw refused(
      "guarantee-lowered",
      `The provider has lowered its ratio to ${formatRatio(ratio)}, so item ${shortId(id)} would guarantee ${formatCompactly(guaranteed)} and not the ${formatCompactly(expected)} that you were shown.`,
      { item: id, expected, guaranteed, guaranteedText: formatAmount(guaranteed), ratio },
    );
  }
  return {
    expectation: { shown: justShown ?? guaranteed, minimum },
    notes: justShown === undefined ? [describeProspect(stake)] : [],
  };
}

/** Keeps what the status of a provider's offer shows, so that agreeing to it later accepts no less. */
export async function rememberOffer({ db }: Session, status: ItemStatus): Promise<void> {
  const { id, state, signed, guarantee } = status;
  const isOffer = state === "offered" || (state === "signed" && signed?.by === "provider");
  if (!isOffer || guarantee?.onceBound === undefined) return;
  const stored = await expectationOf(db, id);
  const shown = greater(guarantee.onceBound, stored?.shown ?? 0n);
  await saveExpectation(db, id, { ...stored, shown });
}
