/** Keeps what the server says of an owner's consents, so that they have names while it is away. */
import { wallClock } from "../../../base/time";
import type { Session } from "../../../core/session/session";
import { type Consent, isOpen } from "../formats/consent";
import { OWNER_ROUTES } from "../routes";
import { savedItems, savedItemsOf } from "./bonds";
import {
  type Account,
  type SeenConsent,
  addSeen,
  forgetSeen,
  replaceSeen,
  seenConsents,
} from "./seen-consents";
import { type Visit, listConsents } from "./visit";

/** The consents that stand or still can, with their services. Those with items here keep their copy. */
export async function listAndRemember(session: Session, visit: Visit): Promise<SeenConsent[]> {
  const { services } = await visit.call(OWNER_ROUTES.account, {});
  const byId = new Map(services.map((service) => [service.id, service]));
  const consents = await listConsents(visit, { open: true });
  const seenAt = wallClock();
  const seen = consents.map((consent) => ({ consent, service: byId.get(consent.service), seenAt }));
  await unlessFailing(keep(session, { owner: visit.owner, server: visit.offer.url }, seen));
  return seen;
}

async function keep(session: Session, account: Account, listed: SeenConsent[]): Promise<void> {
  const withItems = await savedItems(session);
  const listedIds = new Set(listed.map(({ consent }) => consent.id));
  const ended = (await seenConsents(session.db, account))
    .filter(({ consent }) => withItems.has(consent.id) && !listedIds.has(consent.id))
    .map(asWithdrawn);
  await replaceSeen(session.db, account, [...listed, ...ended]);
}

function asWithdrawn(seen: SeenConsent): SeenConsent {
  return { ...seen, consent: { ...seen.consent, state: "withdrawn" } };
}

export async function remember(session: Session, visit: Visit, consent: Consent): Promise<Consent> {
  await rememberAll(session, visit, [consent]);
  return consent;
}

/** One that has ended is kept only if it has items here, since their clock may not have started. */
export async function rememberAll(
  session: Session,
  { owner, offer }: Visit,
  consents: Consent[],
): Promise<void> {
  const { db } = session;
  const account = { owner, server: offer.url };
  async function write(): Promise<void> {
    const withItems = consents.every(isOpen) ? undefined : await savedItemsOf(session, owner);
    for (const consent of consents) {
      const isKept = isOpen(consent) || withItems?.has(consent.id);
      if (isKept) await addSeen(db, account, [{ consent, seenAt: wallClock() }]);
      else await forgetSeen(db, owner, consent.id);
    }
  }
  await unlessFailing(write());
}

export async function forget(session: Session, id: string): Promise<void> {
  await unlessFailing(forgetSeen(session.db, (await session.sender()).address, id));
}

/** What the server has done stands, also if no copy can be kept of it. */
function unlessFailing(write: Promise<void>): Promise<void> {
  return write.catch(() => {});
}
