/** What the register says of one consent. */
import { invalidInput, refused } from "../../../base/errors";
import { type Consent, requestOf } from "../formats/consent";
import { type ShownEntry, precisionAt } from "../formats/entries";
import { serviceSchema } from "../formats/service";
import { receiptStatement, signStatement } from "../formats/statements";
import { LONGEST_PATH, RECEIPT_FORMAT, type Receipt, unsignedReceipt } from "../receipt";
import type { History } from "../routes";
import { type ServerContext, timeAt } from "./context";
import { requireConsent } from "./decisions";
import { requireService } from "./services";
import type { Viewer } from "./tables/consents";
import type { ConsentFile } from "./tables/file";
import { anchorFor, digestsBetween, entriesOf } from "./tables/register";
import { requireFollowing } from "./withdrawals";

/** `find` gives the consent in question, if there is one. */
export async function stoodAt(
  context: ServerContext,
  asked: number | undefined,
  find: (now: number) => Promise<Consent | undefined>,
): Promise<History> {
  await requireFollowing(context);
  const now = await timeAt(context);
  const time = asked ?? now;
  if (time > now) {
    throw invalidInput("history-time-in-future", "That time has yet to come.", { time, now });
  }
  const consent = await find(now);
  if (!consent) return { stood: false, time };
  const entries = (await entriesOf(context.file, consent.id)).map(({ entry }) => entry);
  const precision = precisionAt(entries, time);
  return { stood: precision !== undefined, time, consent: consent.id, precision };
}

export async function receiptFor(
  context: ServerContext,
  viewer: Viewer,
  id: string,
): Promise<Receipt> {
  const { file, name, session } = context;
  await requireFollowing(context);
  const now = await timeAt(context);
  const receipt = await file.transaction().execute(async (on) => {
    const consent = await requireConsent(on, viewer, id, now);
    const own = await entriesOf(on, id);
    if (own.length === 0) {
      throw refused(
        "consent-has-no-receipt",
        "Nobody has answered that request, so it has no receipt.",
        { consent: id },
      );
    }
    const numbers = own.flatMap(({ entry, backing }) => [entry.number, backing.under ?? []].flat());
    const shown =
      "owner" in viewer ? await entriesOf(on, numbers) : own.map(({ entry }) => ({ entry }));
    const entries: ShownEntry[] = [];
    for (const one of shown) entries.push({ ...one, path: await pathFrom(on, one.entry.number) });
    const service = serviceSchema.parse(await requireService(on, consent.service));
    const head = { format: RECEIPT_FORMAT, version: 1, ...name, url: context.url() } as const;
    const register = { ...head, service, askedAt: consent.askedAt, createdAt: now, entries };
    return unsignedReceipt(register, requestOf(consent));
  });
  const { signer } = await session.sender();
  return { ...receipt, signature: await signStatement(signer, name, receiptStatement(receipt)) };
}

/** With this in it, a receipt can be verified when the server is gone. */
async function pathFrom(file: ConsentFile, number: number): Promise<string[] | undefined> {
  const anchor = await anchorFor(file, number);
  const isNear = anchor !== undefined && anchor.number - number <= LONGEST_PATH;
  return isNear ? digestsBetween(file, number + 1, anchor.number) : undefined;
}
