/** A member names a key that signs for it, so that its own key can stay off the server. */
import { ZeroAddress } from "ethers";
import { invalidInput, refused } from "../../base/errors";
import type { Session } from "../../core/session/session";
import { readListing } from "../../infrastructure/chain/reads";
import { isRevert } from "../../infrastructure/chain/reverts";
import { requireFeature } from "../../infrastructure/chain/rules";
import { readMemberOf, readSigningKey } from "../../infrastructure/chain/signing-keys";
import { parseAddress } from "../../protocol/addresses";
import { signatureSchema } from "../../protocol/agreement";
import { isUsableKey } from "../../protocol/sealing";
import { signConsent } from "../../protocol/signing-key";

/** A key's address, and its consent to sign for the member. */
export interface ConsentingKey {
  key: string;
  consent: string;
}

export interface SigningKeyChange {
  member: string;
  /** The key that signs for it now, if any. */
  key?: string;
  /** The key that has ended, if any. */
  replaced?: string;
  /** Whether openings can be sealed to the member. Without a key, that needs its own listing. */
  isListed: boolean;
}

/** Refuses a member for which this key could not sign. */
export async function parseMember(session: Session, text: string): Promise<string> {
  const member = parseAddress("member", text);
  await requireFeature(session.contract, "signing keys");
  const { address: key } = await session.sender();
  requireOtherKey(key, member);
  const current = await readMemberOf(session.contract, key);
  if (current === undefined || current === member) return member;
  throw refused("signing-key-taken", `That key already signs for ${current}; use a new key.`, {
    member: current,
  });
}

export async function consentToSign(session: Session, member: string): Promise<string> {
  const sender = await session.sender();
  await sender.askToSign({ action: `Agree to sign reports for ${member}, which earns their fees` });
  return signConsent(sender.signer, session.deployment, member);
}

/** The contract shows a named key's listing in place of its member's. */
export async function requireOwnListing({ contract }: Session, oracle: string): Promise<void> {
  const key = await readSigningKey(contract, oracle);
  if (key === undefined) return;
  throw refused(
    "oracle-has-signing-key",
    `${oracle} has named ${key} to sign for it, so only that key is listed and can read openings.`,
    { oracle, key },
  );
}

/** Names or replaces the key that signs for the session's own. With null, it names none. */
export async function setSigningKey(
  session: Session,
  chosen: ConsentingKey | null,
): Promise<SigningKeyChange> {
  const { contract } = session;
  const named = chosen && parseConsentingKey(chosen);
  await requireFeature(contract, "signing keys");
  const { address: member } = await session.sender();
  if (named) await requireListedKey(session, named.key, member);

  const key = named?.key;
  const earlier = await readSigningKey(contract, member);
  if (earlier !== key) await sendChange(session, named, earlier);
  const isListed = (await readListing(contract, member)).encryptionKey !== undefined;
  const replaced = earlier === key ? undefined : earlier;
  return { member, ...(key && { key }), ...(replaced && { replaced }), isListed };
}

function parseConsentingKey({ key, consent }: ConsentingKey): ConsentingKey {
  const signature = signatureSchema.safeParse(consent).data;
  if (signature) return { key: parseAddress("key", key), consent: signature };
  throw invalidInput(
    "invalid-key-consent",
    "The consent is not a signature, which is 0x and hexadecimal digits; copy it again.",
  );
}

function requireOtherKey(key: string, member: string): void {
  if (key !== member) return;
  throw invalidInput(
    "signing-key-is-member",
    `${member} cannot be its own signing key; the server needs a key of its own.`,
    { member },
  );
}

/** With a key that has not listed, nobody could ask the member for a report. */
async function requireListedKey(session: Session, key: string, member: string): Promise<void> {
  requireOtherKey(key, member);
  await requireOwnListing(session, key);
  const { encryptionKey } = await readListing(session.contract, key);
  if (encryptionKey && (await isUsableKey(encryptionKey))) return;
  throw refused(
    "signing-key-not-listed",
    `${key} has listed no encryption key, so it could read no opening.`,
    { key, member },
  );
}

async function sendChange(
  session: Session,
  named: ConsentingKey | null,
  earlier: string | undefined,
): Promise<void> {
  const sender = await session.sender();
  const { key, consent } = named ?? { key: ZeroAddress, consent: "0x" };
  const action = named
    ? `Let ${key} sign reports for this oracle, in all of its committees`
    : "Let no other key sign reports for this oracle";
  const notes = earlier
    ? [`The key ${earlier} ends, and so do its reports that are not filed.`]
    : [];
  try {
    const call = session.contract.setSigningKey.populateTransaction(key, consent);
    await sender.send(call, { action, notes });
  } catch (error) {
    if (!isRevert(error, "InvalidSignature")) throw error;
    throw refused(
      "key-consent-invalid",
      `The consent is not one that ${key} gave to sign for ${sender.address} on this contract.`,
      { key, member: sender.address },
    );
  }
}
