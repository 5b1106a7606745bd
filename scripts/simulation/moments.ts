/** The moments at which a daemon is in the middle of something, and whose they are. */
import { revocationInterface } from "../../src/infrastructure/chain/reverts";

export type Role = "provider" | "watcher" | "oracle";

export const MOMENTS = {
  acknowledging: "provider",
  claiming: "watcher",
  reporting: "oracle",
  deleting: "provider",
  asking: "watcher",
  committing: "provider",
  posting: "oracle",
  releasing: "provider",
} as const satisfies Record<string, Role>;
export type Moment = keyof typeof MOMENTS;

const MOMENT_OF_FUNCTION: Record<string, Moment> = {
  commitBatch: "committing",
  itemFound: "claiming",
  itemFoundInBatch: "claiming",
  postReport: "posting",
  release: "releasing",
  releaseBatch: "releasing",
};

/** What the sender of a transaction with this calldata is doing. */
export function momentOf(data: string): Moment | undefined {
  return MOMENT_OF_FUNCTION[revocationInterface.parseTransaction({ data })?.name ?? ""];
}
