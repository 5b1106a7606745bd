/** What the register says of one consent. */
import type { Consent } from "../../protocol/consent/consent";
import { type BackedEntry, precisionAt } from "../../protocol/consent/entries";
import { receiptStatement, signStatement } from "../../protocol/consent/statements";
import { invalidInput, refused } from "../../protocol/errors";
import type { Viewer } from "../../store/consent/consents";
import { entriesOf } from "../../store/consent/register";
import { type Receipt, unsignedReceipt } from "../receipt";
import type { History } from "../routes";
import { requireConsent } from "./decisions";
import { type Exchange, timeAt } from "./exchange";
import { requireService } from "./services";
import { requireFollowing } from "./withdrawals";

/** `find` gives the consent in question, if there is one. */
export async function stoodAt(
  exchange: Exchange,
  time: number,
  find: (now: number) => Promise<Consent | undefined>,
): Promise<History> {
  await requireFollowing(exchange);
  const now = await timeAt(exchange);
  if (time > now) throw invalidInput("That time has yet to come.");
  const consent = await find(now);
  if (!consent) return { stood: false };
  const entries = (await entriesOf(exchange.file, consent.id)).map(({ entry }) => entry);
  const precision = precisionAt(entries, time);
  return { stood: precision !== undefined, consent: consent.id, precision };
}

export async function receiptFor(exchange: Exchange, viewer: Viewer, id: string): Promise<Receipt> {
  const { file, name, session } = exchange;
  await requireFollowing(exchange);
  const now = await timeAt(exchange);
  const sources = await file.transaction().execute(async (on) => {
    const consent = await requireConsent(on, viewer, id, now);
    const own = await entriesOf(on, id);
    if (own.length === 0) throw refused("Nobody has answered that request, so it has no receipt.");
    const numbers = own.flatMap(({ entry, backing }) => [entry.number, backing.under ?? []].flat());
    const entries: BackedEntry[] =
      "owner" in viewer ? await entriesOf(on, numbers) : own.map(({ entry }) => ({ entry }));
    return { consent, entries, service: await requireService(on, consent.service) };
  });
  const receipt = unsignedReceipt({ ...name, ...sources, url: exchange.url(), now });
  const { signer } = await session.sender();
  return { ...receipt, signature: await signStatement(signer, name, receiptStatement(receipt)) };
}
