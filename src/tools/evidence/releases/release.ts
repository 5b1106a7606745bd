/** How the code of one revision of the contract is recognised. */
import type { ConditionKind } from "../../../protocol/condition";

/** A contract that the main one deploys with itself. */
export type PartName = ConditionKind | "extension";

/** What a constructor writes into the code: its own EIP-712 domain, or the address of a part. */
export type Immutable =
  "name" | "version" | "nameHash" | "versionHash" | "separator" | "chainId" | "contract" | PartName;

export interface Code {
  /** Of the running code, with zeros for its immutables and for the hash of its sources. */
  hash: string;
  /** The offsets in that code. */
  immutables: Partial<Record<Immutable, number[]>>;
}

export interface Part extends Code {
  name: PartName;
}

export interface Release extends Code {
  revision: number;
  /** In the order in which they are created, from which their addresses follow. */
  parts: Part[];
}
