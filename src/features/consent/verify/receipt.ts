/** Checks a receipt: the server's signature, the owner's where it has them, and the anchors on chain. */
import { type ForgetbondError, badFile, refused } from "../../../base/errors";
import { formatTime } from "../../../base/time";
import { readTally } from "../../../core/condition/attest";
import { type Session, requireDeployment } from "../../../core/session/session";
import { withdrawalOf } from "../../../protocol/condition";
import { loadRecover } from "../../../protocol/crypto/recover";
import { CLOCK_SKEW } from "../../../protocol/rule";
import { parseWith } from "../../../protocol/schema";
import { type ConsentRequest, consentId } from "../formats/consent";
import { type Entry, endOf } from "../formats/entries";
import { receiptStatement, signerOf } from "../formats/statements";
import { type Receipt, isTrueToEntries, receiptSchema } from "../receipt";
import { findTransfer } from "../transfer";
import { anchorTime } from "./anchors";
import { isBacked } from "./backing";

export interface Verified {
  server: string;
  consent: string;
  request: ConsentRequest;
  /** The consent's own, oldest first. */
  entries: Entry[];
  /** Only an owner's receipt shows who stands behind each entry. */
  owner?: string;
  /** When the last of the entries was anchored. Undefined unless all are known to be. */
  anchoredAt?: number;
  /** What could not be borne out. The receipt is proven only if there is nothing here. */
  doubts: string[];
  /** What is odd, but may be harmless. */
  notes: string[];
}

/** The only orders in which a consent's entries can come. */
const VALID_ORDERS = /^(refusal|withdrawal|grant( payment)?( withdrawal)?)$/;

/** `url` is the server's, which is asked only for the way to an anchor that the receipt lacks. */
export async function verifyReceipt(
  session: Session,
  url: string | undefined,
  data: unknown,
): Promise<Verified> {
  const { signature, ...receipt } = parseWith(receiptSchema, "The receipt", data);
  const { register } = receipt;
  const recover = await loadRecover();
  if (signerOf(recover, register, receiptStatement(receipt), signature) !== register.server) {
    throw badFile(
      "consent-receipt-altered",
      "The receipt was altered: the server did not sign it so.",
    );
  }
  requireDeployment(session, register);
  const { entries, request, owner } = consentIn(register);
  if (!isTrueToEntries(receipt, request)) {
    throw falseReceipt("its record does not say what its entries do");
  }
  for (const { entry, backing } of register.entries) {
    if (!backing || (await isBacked({ session, register, recover }, { entry, backing }))) continue;
    throw falseReceipt(
      `the owner does not stand behind the ${entry.deed.kind} in entry ${entry.number}`,
    );
  }

  const anchor = await anchorTime(session, register, url);
  if (anchor === "false") {
    throw falseReceipt("no anchor on chain bears its entries out, as far as the node knows");
  }
  const found = { server: register.server, consent: consentId(request), request, entries, owner };
  const doubts = [
    ...(await checkPayment(session, register, entries)),
    ...(await omittedWithdrawal(session, register, found)),
    ...("note" in anchor ? [anchor.note] : []),
  ];
  const anchoredAt = "time" in anchor ? anchor.time : undefined;
  return { ...found, anchoredAt, doubts, notes: lateEntries(register) };
}

function consentIn(register: Receipt["register"]): Pick<Verified, "entries" | "request" | "owner"> {
  const entries = register.entries
    .map(({ entry }) => entry)
    .filter(({ deed }) => deed.kind !== "preferences");
  const requests = entries.flatMap(({ deed }) => ("request" in deed ? [deed.request] : []));
  const owners = new Set(register.entries.map(({ backing }) => backing?.owner));
  const [request] = requests;
  const [owner] = owners;
  const isOne = new Set(requests.map(consentId)).size === 1 && owners.size === 1;
  if (
    request?.service !== register.service.id ||
    !isOne ||
    !VALID_ORDERS.test(entries.map(({ deed }) => deed.kind).join(" "))
  ) {
    throw falseReceipt("its entries are not those of one consent");
  }
  const isInOrder = register.entries.every(({ entry }, index, all) => {
    const { number = 0, time = 0 } = all[index - 1]?.entry ?? {};
    return number < entry.number && time <= entry.time;
  });
  if (!isInOrder) throw falseReceipt("an entry is dated before one that it follows");
  return { entries, request, owner };
}

/**
 * A refusal or a withdrawal counts whatever its date. An early date means that the owner's clock was
 * wrong, or that the server held the answer back.
 */
function lateEntries({ entries }: Receipt["register"]): string[] {
  const notes: string[] = [];
  for (const { entry, backing } of entries) {
    const signedAt = backing?.signed?.time;
    if (signedAt === undefined || signedAt >= entry.time - CLOCK_SKEW) continue;
    notes.push(
      `The owner's signature on the ${entry.deed.kind} is dated earlier, at ${formatTime(signedAt)}.`,
    );
  }
  return notes;
}

async function checkPayment(
  { node }: Session,
  { service }: Receipt["register"],
  [first, second]: Entry[],
): Promise<string[]> {
  if (first?.deed.kind !== "grant" || second?.deed.kind !== "payment") return [];
  const { payee, request } = first.deed;
  const due = { from: service.wallet, to: payee, price: request.price, grantedAt: first.time };
  if ((await findTransfer(node, second.deed.transaction, due)) !== undefined) return [];
  return ["The node does not know the payment's transaction, which is old or was never made."];
}

async function omittedWithdrawal(
  session: Session,
  { createdAt }: Receipt["register"],
  { consent, owner, entries }: Pick<Verified, "consent" | "owner" | "entries">,
): Promise<string[]> {
  const first = entries[0];
  const last = entries.at(-1);
  if (owner === undefined || first?.deed.kind !== "grant") return [];
  const { happenedAt = Infinity } = await readTally(session, withdrawalOf(consent, owner));
  // The owner tells the server and the chain side by side, so either may be a little ahead.
  const endedAt =
    last?.deed.kind === "withdrawal" ? endOf(last.deed, last.time) - CLOCK_SKEW : createdAt;
  if (happenedAt >= Math.min(endedAt, first.time + first.deed.retention)) return [];
  return [`It leaves out that the owner withdrew on chain at ${formatTime(happenedAt)}.`];
}

function falseReceipt(cause: string): ForgetbondError {
  return refused("consent-receipt-false", `The server has signed the receipt, but ${cause}.`);
}
