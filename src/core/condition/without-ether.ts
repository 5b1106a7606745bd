import { hasCode, inContext } from "../../base/errors";
import { readRules } from "../../infrastructure/chain/rules";
import type { Session } from "../session/session";

/** If an action fails for want of ether, its error says that it can be signed instead. */
export async function offeringSignature<Result>(
  { contract }: Session,
  sending: Promise<Result>,
): Promise<Result> {
  try {
    return await sending;
  } catch (error) {
    if (!hasCode(error, "INSUFFICIENT_FUNDS")) throw error;
    if (!(await readRules(contract)).has("actions by signature")) throw error;
    throw inContext(error, {
      after: "You can also sign this at no cost, and let anybody who has ether send it.",
      hint: { reason: "action-can-be-signed" },
    });
  }
}
