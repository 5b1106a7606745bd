/** Asks a contract under which rules it runs. */
import { type ForgetbondError, refused } from "../../base/errors";
import { type Feature, type Rules, rulesOf } from "../../protocol/revisions";
import type { Contract } from "./contract";

/** Each attached contract has an interface of its own, which it keeps when it is read at a block. */
const known = new WeakMap<Contract["interface"], Rules>();

/** Asks the node only once for each contract. */
export async function readRules(contract: Contract): Promise<Rules> {
  let rules = known.get(contract.interface);
  if (!rules) {
    rules = rulesOf(Number(await contract.revision()));
    known.set(contract.interface, rules);
  }
  return rules;
}

/** Refuses a feature on a contract from before it. */
export async function requireFeature(contract: Contract, feature: Feature): Promise<void> {
  const rules = await readRules(contract);
  if (!rules.has(feature)) throw lacksFeature(rules, feature);
}

export function lacksFeature({ revision }: Rules, feature: Feature): ForgetbondError {
  return refused(
    "contract-revision-too-old",
    `This contract is of revision ${revision}, which has no ${feature}; its items keep working, but for this use a newly deployed one.`,
    { feature, revision },
  );
}
