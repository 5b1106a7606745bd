import { quote } from "../../base/text";
import { type AttestedEvent, AttestedEvent__factory } from "../../infrastructure/chain/generated";
import type { SendOptions } from "../../infrastructure/chain/transactions/sender";
import { type NamedEvent, attestationOf, eventId } from "../../protocol/condition";
import type { Session } from "../session/session";
import { nameEvent } from "./choose";
import { conditionAddress } from "./known";
import { offeringSignature } from "./without-ether";

export interface Attestation extends NamedEvent {
  /** The event's id, which is the `conditionData` of the items that wait for it. */
  event: string;
  attestations: number;
  /** When the threshold was reached, if it has been. */
  happenedAt?: number;
}

/** Vouches for an event: alone, or as a member of `committee`. */
export async function attest(
  session: Session,
  name: string,
  { committee }: { committee?: string },
): Promise<Attestation> {
  const event = await eventToAttest(session, name, committee);
  const action = `Attest, for good, that ${quote(event.name)} has happened`;
  await offeringSignature(session, sendAttestation(session, event, { action }));
  return { event: eventId(event), ...event, ...(await readTally(session, event)) };
}

export async function eventToAttest(
  session: Session,
  name: string,
  committee?: string,
): Promise<NamedEvent> {
  return nameEvent(session, name, committee ?? (await session.sender()).address);
}

export async function sendAttestation(
  session: Session,
  event: NamedEvent,
  how: SendOptions,
): Promise<void> {
  const sender = await session.sender();
  const events = await eventsOf(session);
  await sender.send(events.attest.populateTransaction(...attestationOf(event)), how);
}

export async function readTally(
  session: Session,
  event: NamedEvent,
): Promise<Pick<Attestation, "attestations" | "happenedAt">> {
  const { attestations, happenedAt } = await (await eventsOf(session)).tallies(eventId(event));
  return { attestations: Number(attestations), happenedAt: Number(happenedAt) || undefined };
}

async function eventsOf(session: Session): Promise<AttestedEvent> {
  return AttestedEvent__factory.connect(await conditionAddress(session, "event"), session.node.rpc);
}
