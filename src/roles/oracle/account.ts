import { ZeroAddress } from "ethers";
import { ForgetbondError, inContext, invalidInput, refused } from "../../base/errors";
import type { Session } from "../../core/session/session";
import { collectedIn } from "../../infrastructure/chain/events";
import { readListing } from "../../infrastructure/chain/reads";
import { readMemberOf } from "../../infrastructure/chain/signing-keys";
import { MAX_LISTING_LENGTH, OWN_ABILITIES, formatListing } from "../../protocol/abilities";
import { parseAddress } from "../../protocol/addresses";
import { formatAmount } from "../../protocol/amounts";
import { REPORTS_PATH } from "../../protocol/quiet";
import { type EncryptionKey, deriveEncryptionKey } from "../../protocol/sealing";
import { parseEndpoint } from "../../protocol/url";
import { type DebtOptions, type OpenDebt, collectDebt, findDebts, readOpenDebt } from "./debts";
import { type Outstanding, describeDebts, describeUnsearched } from "./outstanding";
import { consentToSign, parseMember, requireOwnListing } from "./signing-key";

export interface OracleListing {
  oracle: string;
  /** The X25519 public key to which openings are sealed. */
  encryptionKey: string;
  /** Where owners ask for quiet reports. */
  endpoint?: string;
  /** With `member`: this key's consent, with which that member can name it as its signing key. */
  member?: string;
  consent?: string;
}

export interface ListingOptions {
  /** The member for which this key is to sign, so that the member's own key can stay offline. */
  member?: string;
  /** The public URL of the running oracle. An empty one takes it off the list. Default: as before. */
  endpoint?: string;
}

export interface WithdrawalOptions extends DebtOptions {
  /** Where the key's own credit goes. Without it, a signing key pays out its member's fees. */
  to?: string;
}

export interface Withdrawal extends Outstanding {
  /** The wei that reached the recipient. */
  withdrawn: bigint;
  recipient: string;
  /**
   * The wei that debts brought, if any. The contract pays them to the oracle's own address, so they
   * are part of `withdrawn` only if that is the recipient.
   */
  collected?: bigint;
}

/** Publishes the oracle's encryption key, its endpoint and what it can judge, unless they are listed already. */
export async function initOracle(
  session: Session,
  options: ListingOptions,
): Promise<OracleListing> {
  const given = options.endpoint && parseEndpoint(options.endpoint);
  // Claimants add the route themselves.
  const chosen = given?.endsWith(REPORTS_PATH) ? given.slice(0, -REPORTS_PATH.length) : given;
  const sender = await session.sender();
  const { publicKey } = await encryptionKeyOf(session);
  const member =
    options.member === undefined ? undefined : await parseMember(session, options.member);
  await requireOwnListing(session, sender.address);
  const listed = await readListing(session.contract, sender.address);
  const endpoint = chosen ?? listed.endpoint ?? "";
  const listing = formatListing(endpoint, OWN_ABILITIES);
  requireRoomFor(endpoint, listing);
  const isListed = formatListing(listed.endpoint ?? "", listed.abilities) === listing;
  if (listed.encryptionKey !== publicKey || !isListed) {
    await sender.send(session.contract.listOracle.populateTransaction(publicKey, listing), {
      action: `Publish this oracle's encryption key${endpoint && ", its endpoint"} and what it can judge`,
    });
  }
  return {
    oracle: sender.address,
    encryptionKey: publicKey,
    ...(endpoint && { endpoint }),
    ...(member && { member, consent: await consentToSign(session, member) }),
  };
}

function requireRoomFor(endpoint: string, listing: string): void {
  if (listing.length <= MAX_LISTING_LENGTH) return;
  const maxLength = MAX_LISTING_LENGTH - (listing.length - endpoint.length);
  throw invalidInput(
    "endpoint-too-long-to-list",
    `The endpoint is longer than the limit of ${maxLength} characters.`,
    { maxLength },
  );
}

/**
 * Takes out the oracle's credit, and collects the debts to it that are worth their gas. A signing
 * key does so for its member, and the contract pays only to the member's address.
 */
export async function withdrawFees(
  session: Session,
  to?: string,
  options: DebtOptions = {},
): Promise<Withdrawal> {
  const given = to === undefined ? undefined : parseAddress("recipient", to);
  const search = parseDebtOptions(options);
  const { address: key } = await session.sender();
  const member = await readMemberOf(session.contract, key);
  const address = given ? key : (member ?? key);
  const recipient = given ?? address;
  const { debts, ...gaps } = await findDebts(session, address, search);

  // The credit goes first, or collecting a debt would take it along to the oracle's own address.
  let credited = await withdrawCredit(session, address, recipient);
  let collected = 0n;
  const owed: OpenDebt[] = [];
  try {
    for (const debt of debts) {
      for await (const paid of collectDebt(session, address, debt.provider)) collected += paid;
      const open = await readOpenDebt(session, address, debt.provider);
      if (open) owed.push(open);
    }
    // A repayment that the oracle's address rejects becomes credit.
    if (debts.length > 0) credited += await withdrawCredit(session, address, recipient);
  } catch (error) {
    throw afterPayments(error, credited + collected);
  }

  const outstanding = { ...(owed.length > 0 && { owed }), ...gaps };
  if (credited + collected === 0n) {
    throw nothingToWithdraw(address, outstanding, address === key ? member : undefined);
  }
  const withdrawn = recipient === address ? credited + collected : credited;
  return { withdrawn, recipient, ...(collected > 0n && { collected }), ...outstanding };
}

function nothingToWithdraw(
  oracle: string,
  outstanding: Outstanding,
  member?: string,
): ForgetbondError {
  const sentences = [
    `The oracle ${oracle} has no fees to withdraw.`,
    ...(member ? [`It signs for ${member}, whose fees it can send to no other address.`] : []),
    ...describeDebts(outstanding),
  ];
  const error = refused("no-fees-to-withdraw", sentences.join(" "), { oracle });
  if (!outstanding.unsearched) return error;
  const { text, hint } = describeUnsearched(outstanding.unsearched);
  return inContext(error, { after: text, hint });
}

function parseDebtOptions({ providers = [], beforeBlock }: DebtOptions): DebtOptions {
  if (beforeBlock !== undefined && !(Number.isSafeInteger(beforeBlock) && beforeBlock >= 0)) {
    throw invalidInput("invalid-block-number", "The block must be a whole number, from 0 up.");
  }
  return { providers: providers.map((text) => parseAddress("provider", text)), beforeBlock };
}

async function withdrawCredit(
  session: Session,
  oracle: string,
  recipient: string,
): Promise<bigint> {
  const { contract } = session;
  const sender = await session.sender();
  const credit = await contract.creditOf(oracle);
  if (credit === 0n) return 0n;
  // Anybody can have a credit paid to its holder, by claiming from a provider that owes nothing.
  const call =
    oracle === sender.address
      ? contract.withdrawCredit.populateTransaction(recipient)
      : contract.claimPending.populateTransaction(ZeroAddress, oracle);
  const action = `Withdraw ${formatAmount(credit)} of fees to ${recipient}`;
  return collectedIn(await sender.send(call, { action }));
}

/** A failure must not hide the money that has already moved. */
function afterPayments(error: unknown, paid: bigint): unknown {
  if (paid === 0n || !(error instanceof ForgetbondError)) return error;
  return inContext(error, {
    after: `Before that, ${formatAmount(paid)} of fees was paid out.`,
    hint: { reason: "fees-partly-paid-out", details: { paid } },
    retryable: false,
  });
}

export async function encryptionKeyOf(session: Session): Promise<EncryptionKey> {
  const { privateKey } = (await session.sender()).signer;
  if (privateKey === undefined) {
    throw new ForgetbondError(
      "NO_KEY",
      "An oracle needs a signer with a private key, like a Wallet.",
      { reason: "oracle-needs-private-key" },
    );
  }
  return deriveEncryptionKey(privateKey, session.deployment);
}
