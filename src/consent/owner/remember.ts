/** Keeps what the server says of an owner's consents, so that they have names while it is away. */
import { type Consent, isOpen } from "../../protocol/consent/consent";
import { wallClock } from "../../protocol/times";
import type { Session } from "../../session/session";
import { type SeenConsent, addSeen, forgetSeen, replaceSeen } from "../../store/consent/seen";
import { OWNER_ROUTES } from "../routes";
import { type Visit, listConsents } from "./visit";

/** The consents that stand or still can, with their services. */
export async function listAndRemember({ db }: Session, visit: Visit): Promise<SeenConsent[]> {
  const { services } = await visit.call(OWNER_ROUTES.account, {});
  const byId = new Map(services.map((service) => [service.id, service]));
  const consents = await listConsents(visit, { open: true });
  const seenAt = wallClock();
  const seen = consents.map((consent) => ({ consent, service: byId.get(consent.service), seenAt }));
  await unlessFailing(replaceSeen(db, { owner: visit.owner, server: visit.offer.url }, seen));
  return seen;
}

export async function remember({ db }: Session, visit: Visit, consent: Consent): Promise<Consent> {
  const { owner, offer } = visit;
  await unlessFailing(
    isOpen(consent)
      ? addSeen(db, { owner, server: offer.url }, [{ consent, seenAt: wallClock() }])
      : forgetSeen(db, owner, consent.id),
  );
  return consent;
}

export async function forget(session: Session, id: string): Promise<void> {
  await unlessFailing(forgetSeen(session.db, (await session.sender()).address, id));
}

/** What the server has done stands, also if no copy can be kept of it. */
function unlessFailing(write: Promise<void>): Promise<void> {
  return write.catch(() => {});
}
