/** The names of the contract's states, in the order of its enums. */

export const ITEM_STATES = [
  "none",
  "requested",
  "offered",
  "active",
  "removed",
  "paid",
  "released",
] as const;
export const CHECK_STATES = ["none", "open", "proven", "not-proven", "superseded"] as const;
