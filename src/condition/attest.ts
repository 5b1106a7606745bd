import { AttestedEvent__factory } from "../chain/generated";
import { type NamedEvent, attestationOf, eventId } from "../protocol/condition";
import { quote } from "../protocol/text";
import type { Session } from "../session/session";
import { nameEvent } from "./choose";
import { conditionAddress } from "./known";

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
  committee?: string,
): Promise<Attestation> {
  const sender = await session.sender();
  const event = await nameEvent(session, name, committee ?? sender.address);
  const address = await conditionAddress(session, "event");
  const events = AttestedEvent__factory.connect(address, session.node.rpc);
  await sender.send(events.attest.populateTransaction(...attestationOf(event)), {
    action: `Attest, for good, that ${quote(event.name)} has happened`,
  });
  const { attestations, happenedAt } = await events.tallies(eventId(event));
  const tally = { attestations: Number(attestations), happenedAt: Number(happenedAt) || undefined };
  return { event: eventId(event), ...event, ...tally };
}
