/** What an owner's preferences demand of a publication, beside its ladders. */
import { ForgetbondError, refused } from "../../../base/errors";
import { formatAmount, greater } from "../../../protocol/amounts";
import type { Demands } from "../ladder/preferences";

export type AskConsent = (types: string[]) => boolean | Promise<boolean>;

/** All shares have one penalty, so that is the highest that any type demands. */
export function penaltyFor(demands: Demands, given: bigint | undefined): bigint | undefined {
  const least = [...demands.values()].map(({ penalty = 0n }) => penalty).reduce(greater, 0n);
  if (given === undefined) return least > 0n ? least : undefined;
  if (least === 0n || given >= least) return given;
  throw refused(
    "penalty-below-preferences",
    `Your preferences take no penalty below ${formatAmount(least)}.`,
    { minPenalty: least },
  );
}

export async function requireConsent(demands: Demands, ask: AskConsent | undefined): Promise<void> {
  const types = [...demands].filter(([, { consent }]) => consent !== "no").map(([type]) => type);
  if (types.length === 0 || (await ask?.([...types]))) return;
  throw new ForgetbondError(
    "NOT_APPROVED",
    `Nothing was published, since your preferences want your consent for ${types.join(", ")}, and it was not given.`,
    { reason: "owner-consent-not-given", details: { types } },
  );
}
