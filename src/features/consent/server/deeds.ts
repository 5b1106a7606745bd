/** Every change to where a consent stands, each with its entry in the register, in one transaction. */
import { type Basis, type Consent, isOpen, requestOf } from "../formats/consent";
import { type Backing, type Deed, endOf } from "../formats/entries";
import type { Grant } from "../formats/statements";
import { updateConsent } from "./tables/consents";
import type { ConsentFile } from "./tables/file";
import { setHeld } from "./tables/links";
import { appendEntry } from "./tables/register";

/** Who authorised a change, how, and when. */
export interface Authority extends Pick<Backing, "owner" | "signed" | "under"> {
  basis: Basis;
  now: number;
  reason?: string;
}

type Ending = { kind: "refusal" } | { kind: "withdrawal"; minedAt?: number };

export async function recordGrant(
  on: ConsentFile,
  consent: Consent,
  { precision, retention, payee }: Grant,
  authority: Authority,
): Promise<Consent> {
  const { basis, reason } = authority;
  const deed = { kind: "grant", request: requestOf(consent), basis } as const;
  const time = await record(on, { ...deed, precision, retention, payee }, authority);
  const state = payee === undefined ? "granted" : "unpaid";
  const changes = { state, until: time + retention, precision, payee, basis, reason } as const;
  return updateConsent(on, consent, changes);
}

/**
 * An owner's own refusal or withdrawal. It counts even for a consent that has just ended, or the service could ask
 * again and have the preferences undo it.
 */
export async function recordOwnersEnding(
  on: ConsentFile,
  consent: Consent,
  ending: Ending,
  authority: Authority,
): Promise<Consent> {
  // A block's logs are read twice. By the second time, the owner may have lifted the hold.
  const isRepeat =
    authority.basis === "chain" && consent.state === "withdrawn" && consent.basis !== "preferences";
  if (!isRepeat) {
    await setHeld(on, { owner: authority.owner, service: consent.service }, true);
  }
  return isOpen(consent) ? recordEnding(on, consent, ending, authority) : consent;
}

export async function recordEnding(
  on: ConsentFile,
  consent: Consent,
  ending: Ending,
  authority: Authority,
): Promise<Consent> {
  const { basis, reason } = authority;
  const time = await record(on, { ...ending, request: requestOf(consent), basis }, authority);
  const state = ending.kind === "refusal" ? "refused" : "withdrawn";
  const until = Math.min(ending.kind === "withdrawal" ? endOf(ending, time) : time, consent.until);
  return updateConsent(on, consent, { state, until, basis, reason });
}

export async function recordPayment(
  on: ConsentFile,
  consent: Consent,
  transaction: string,
  { owner, now }: Pick<Authority, "owner" | "now">,
): Promise<Consent> {
  const deed = {
    kind: "payment",
    request: requestOf(consent),
    basis: "chain",
    transaction,
  } as const;
  await record(on, deed, { owner, now, basis: "chain" });
  return updateConsent(on, consent, { state: "granted" });
}

/** Returns the entry's time. */
async function record(on: ConsentFile, deed: Deed, authority: Authority): Promise<number> {
  const { owner, signed, under, now } = authority;
  return (await appendEntry(on, { deed, now, owner, signed, under })).time;
}
