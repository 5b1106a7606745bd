import { hasCode } from "../../base/errors";
import { requireFeature } from "../../infrastructure/chain/rules";
import { isRevert } from "../../infrastructure/chain/reverts";
import { saveItem } from "../../infrastructure/database/tables/items";
import { type Agreement, signAgreement } from "../../protocol/agreement";
import type { ItemRecord } from "../../protocol/request";
import type { Terms } from "../../protocol/terms";
import type { Session } from "../session/session";
import { requireReplaceable, writeRequest } from "./request-file";

export interface Signing {
  by: Agreement["by"];
  deadline: number;
  /** What the signature does, in words. */
  action: string;
  notes?: string[];
  /** A file to which the signed request is written. */
  out?: string;
}

/** Signs an item for one party. It is saved before the signature can reach anybody. */
export async function signItem(
  session: Session,
  record: ItemRecord,
  { by, deadline, action, notes, out }: Signing,
): Promise<ItemRecord> {
  await requireFeature(session.contract, "signed registration");
  if (out !== undefined) requireReplaceable(out);
  const sender = await session.sender();
  await sender.askToSign({ action, notes });
  const signature = await signAgreement(sender.signer, session.deployment, record.terms, deadline);
  const agreement = { by, deadline, signature };
  await requireGenuine(session, record.terms, agreement);

  const signed = { ...record, agreement };
  await saveItem(session.db, signed);
  if (out !== undefined) writeRequest(out, signed);
  return signed;
}

/** Has the contract judge a signature, since only it can ask a contract wallet. */
export async function requireGenuine(
  { contract }: Session,
  terms: Terms,
  { by, deadline, signature }: Agreement,
): Promise<void> {
  const from = by === "owner" ? terms.provider : terms.owner;
  await contract.countersignItem
    .staticCall(terms, deadline, signature, { from })
    .catch((error: unknown) => {
      // The contract looks at the signature first, so any other refusal means that it is good.
      const isBad = isRevert(error, "InvalidSignature") || isRevert(error, "SignatureExpired");
      if (isBad || !hasCode(error, "REFUSED")) throw error;
    });
}
