/**
 * Who was behind an event, where anyone can bring a party's signature or release for a provider.
 * Only a call straight to the contract shows that: another contract need not pass on what it got.
 */
import { Interface, type Log, type TransactionDescription } from "ethers";
import {
  AttestedEvent__factory,
  Inactivity__factory,
  OnDemand__factory,
  Revocation__factory,
} from "../../infrastructure/chain/generated";
import type { Rules } from "../../protocol/revisions";
import type { Action, ChainEvent, EventName } from "./events";
import type { Source, Transaction } from "./source";

/** The functions that log each event. None of them sends ether, so no other call runs inside one. */
const FUNCTIONS: Partial<Record<EventName, string[]>> = {
  ItemRemoved: [
    "declineItem",
    "removeItem",
    "removeItemBySig",
    "removeItemInBatch",
    "removeItemInBatchBySig",
  ],
  ItemReleased: ["release"],
  BatchReleased: ["releaseBatch"],
  Revoked: ["revoke", "revokeBySig"],
  Attested: ["attest", "attestBySig"],
  CheckedIn: ["checkIn", "checkInBySig"],
};

const functions = new Interface(
  [Revocation__factory, OnDemand__factory, AttestedEvent__factory, Inactivity__factory].flatMap(
    ({ abi }) => [...abi].filter(({ type }) => type === "function"),
  ),
);

/** In the chain's order. Before actions by signature, only a party itself could cause these events. */
export async function decodeWithActions(
  source: Source,
  rules: Rules,
  logs: Log[],
): Promise<ChainEvent[]> {
  const events = await source.decode(logs);
  if (!rules.has("actions by signature")) return events;
  for (const event of events.filter(({ name }) => name in FUNCTIONS)) {
    event.action = actionIn(await source.transactionOf(event), event);
  }
  return events;
}

/** From when a check-in counts, if that is known. It is never later than its block. */
export function checkInTime({ time, action }: ChainEvent): number | undefined {
  if (action?.way === "indirect") return undefined;
  return action && "signedAt" in action ? action.signedAt : time;
}

export function actionIn(
  { from: sender, to, input }: Omit<Transaction, "hash">,
  { name, address }: Pick<ChainEvent, "name" | "address">,
): Action {
  try {
    const call = to === address ? functions.parseTransaction({ data: input }) : null;
    if (call && FUNCTIONS[name]?.includes(call.name)) return actionOf(call, sender);
  } catch {
    // The contract takes some encodings that ethers refuses.
  }
  return { way: "indirect", sender };
}

function actionOf({ name, args }: TransactionDescription, sender: string): Action {
  if (!name.endsWith("BySig")) return { way: "call", sender };
  const signed = {
    way: "signature",
    sender,
    signature: args.getValue("signature") as string,
  } as const;
  return name === "checkInBySig"
    ? { ...signed, signedAt: Number(args.getValue("time")) }
    : { ...signed, deadline: Number(args.getValue("deadline")) };
}
