import type { Contract } from "../../infrastructure/chain/contract";
import { readCommittee } from "../../infrastructure/chain/reads";
import type { Committee } from "../../protocol/committee";

/** Each attached contract has an interface of its own, which it keeps when it is read at a block. */
const known = new WeakMap<Contract["interface"], Map<string, Committee>>();

/** `readCommittee`, asked once for each committee: its id is the hash of all that it says. */
export async function readCommitteeOnce(contract: Contract, id: string): Promise<Committee> {
  const committees = known.get(contract.interface) ?? new Map<string, Committee>();
  known.set(contract.interface, committees);
  const committee = committees.get(id) ?? (await readCommittee(contract, id));
  committees.set(id, committee);
  return committee;
}
