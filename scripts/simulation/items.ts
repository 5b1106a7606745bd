/** The items' terms, and what the simulation has seen happen to each. */
import { parseEther } from "ethers";
import type { ItemRecord } from "../../src/protocol/request";
import { DAY, HOUR } from "../../src/protocol/times";
import type { PlannedItem } from "./plan";

export interface Item extends PlannedItem {
  ownerAddress: string;
  isOnline: boolean;
  /** As its owner's client first saved it. */
  saved?: ItemRecord;
  ticket?: string;
  /** By the chain's clock: when its owner set out to revoke it, and when the site was told to delete. */
  revokedAt?: number;
  toldAt?: number;
}

export const PENALTY = parseEther("0.05");
export const FEE = parseEther("0.001");
/** From the start until items expire. Those on demand would expire much later, and are revoked. */
export const LIFE = 6 * HOUR;
export const LIFE_ON_DEMAND = 30 * DAY;
export const GRACE = DAY;
export const CLAIM_WINDOW = 6 * DAY;
export const REPEAT_INTERVAL = 36 * HOUR;
/** The watcher's mean time between two looks. */
export const INTERVAL = DAY;

export function idOf({ saved }: Item): string {
  return saved?.id ?? "";
}
