/** The actions that can be signed and not sent. Each gives the JSON text of a file for a relay. */
import { DAY, type When, formatTime } from "../../base/time";
import { eventToAttest } from "../../core/condition/attest";
import { checkedCall, describeAction, requireOwnItem, targetOf } from "../../core/item/relay";
import type { Session } from "../../core/session/session";
import { requireFeature } from "../../infrastructure/chain/rules";
import { writeSecret } from "../../infrastructure/files/files";
import { futureTime } from "../../protocol/draft";
import type { ItemRecord } from "../../protocol/request";
import {
  type Action,
  type ItemAction,
  formatSignedAction,
  signAction,
} from "../../protocol/signed-action";
import { checkInWarnings, requireRevocable } from "./revoke";

export interface SignOptions {
  /** Until when it can be sent. Default 7 days. */
  deadline?: When;
  /** A new file to which it is written. */
  out?: string;
}

const DEFAULT_DEADLINE: When = { after: 7 * DAY };

export async function signRevocation(
  session: Session,
  record: ItemRecord,
  options: SignOptions,
): Promise<string> {
  const action = await itemAction(session, "revoke", record, options);
  await requireRevocable(session, record);
  return sign(session, action, options);
}

export async function signRemoval(
  session: Session,
  record: ItemRecord,
  options: SignOptions,
): Promise<string> {
  return sign(session, await itemAction(session, "remove", record, options), options);
}

export async function signAttestation(
  session: Session,
  name: string,
  options: SignOptions & { committee?: string },
): Promise<string> {
  await requireFeature(session.contract, "actions by signature");
  const event = await eventToAttest(session, name, options.committee);
  const deadline = await deadlineIn(session, options);
  return sign(session, { kind: "attest", event, deadline }, options);
}

export async function signCheckIn(
  session: Session,
  { out }: Pick<SignOptions, "out">,
): Promise<string> {
  const { node, contract } = session;
  await requireFeature(contract, "actions by signature");
  // The condition refuses a time in the future, which this machine's clock could give.
  const { timestamp: time } = await node.block("latest");
  return sign(session, { kind: "check-in", time }, { out, notes: await checkInWarnings(session) });
}

async function itemAction(
  session: Session,
  kind: ItemAction["kind"],
  { terms, receipt }: ItemRecord,
  options: SignOptions,
): Promise<ItemAction> {
  await requireFeature(session.contract, "actions by signature");
  const action = { kind, terms, receipt, deadline: await deadlineIn(session, options) };
  requireOwnItem({ ...session.deployment, signer: (await session.sender()).address, action });
  return action;
}

async function deadlineIn({ node }: Session, { deadline }: SignOptions): Promise<number> {
  return futureTime("deadline", deadline ?? DEFAULT_DEADLINE, await node.now());
}

/** A signature that the chain would refuse never leaves this function. */
async function sign(
  session: Session,
  action: Action,
  { out, notes }: { out?: string; notes?: string[] },
): Promise<string> {
  const { deployment } = session;
  const sender = await session.sender();
  const target = await targetOf(session, action.kind);
  const until = "deadline" in action ? ` before ${formatTime(action.deadline)}` : "";
  await sender.askToSign({
    action: `${describeAction(deployment, action)}, once anybody sends the signature${until}`,
    notes,
  });
  const signed = await signAction(sender.signer, { ...deployment, target }, action);
  await checkedCall(session, signed);

  const text = formatSignedAction(signed);
  if (out !== undefined) writeSecret(out, text, { replace: false });
  return text;
}
