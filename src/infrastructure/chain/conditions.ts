/** The conditions that a contract deployed with itself. They are the only ones that a client knows. */
import type { ConditionKind } from "../../protocol/condition";
import type { Terms } from "../../protocol/terms";
import type { Contract } from "./contract";
import { OnDemand__factory } from "./generated";
import { readRules } from "./rules";

export type ConditionAddresses = Partial<Record<ConditionKind, string>>;

/** Each attached contract has an interface of its own, which it keeps when it is read at a block. */
const known = new WeakMap<Contract["interface"], ConditionAddresses>();

/** A contract of revision 1 has none. */
export async function readConditions(contract: Contract): Promise<ConditionAddresses> {
  let addresses = known.get(contract.interface);
  if (!addresses) {
    addresses = await askConditions(contract);
    known.set(contract.interface, addresses);
  }
  return addresses;
}

/** When the item's condition says that the content expires or expired, if it knows. */
export async function readConditionTime(
  contract: Contract,
  id: string,
  { condition, owner, conditionData }: Terms,
): Promise<number | undefined> {
  // Every condition has this function, so any of their bindings will do.
  const binding = OnDemand__factory.connect(condition, contract.runner);
  return Number(await binding.expiresAt(id, owner, conditionData)) || undefined;
}

async function askConditions(contract: Contract): Promise<ConditionAddresses> {
  if (!(await readRules(contract)).has("conditions")) return {};
  const { onDemand, attestedEvent, weeklyHours, inactivity } = await contract.getConditions();
  return { "on-demand": onDemand, event: attestedEvent, weekly: weeklyHours, inactivity };
}
