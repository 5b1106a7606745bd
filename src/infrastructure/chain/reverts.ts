import { Interface, type Result } from "ethers";
import { ForgetbondError, refused } from "../../base/errors";
import { quote } from "../../base/text";
import { formatTime } from "../../base/time";
import { formatAmount, formatRatio } from "../../protocol/amounts";
import { shortId } from "../../protocol/ids";
import { AttestedEvent__factory, OnDemand__factory, Revocation__factory } from "./generated";

export const revocationInterface = Revocation__factory.createInterface();

/** The errors of the contract and of its conditions. */
export const errorInterface = new Interface(
  [...Revocation__factory.abi, ...OnDemand__factory.abi, ...AttestedEvent__factory.abi].filter(
    ({ type }) => type === "error",
  ),
);

const STATE_PHRASES = [
  "is not on chain",
  "already has the owner's agreement and awaits the provider's",
  "already has the provider's agreement and awaits the owner's",
  "is already active",
  "was removed",
  "has been paid out",
  "was released",
];

const eth = (value: unknown): string => formatAmount(value as bigint);
const time = (value: unknown): string => formatTime(Number(value));
const id = (value: unknown): string => shortId(String(value));
const text = String;

/** A sentence for each of the contract's errors. */
export const REVERTS: Record<string, (args: Result) => string> = {
  NotOwner: ([owner]) => `Only the item's owner, ${text(owner)}, can do that.`,
  NotProvider: ([provider]) => `Only the item's provider, ${text(provider)}, can do that.`,
  NotParty: () => "Only the item's owner or its provider can do that.",
  WrongState: ([item, state]) =>
    `That is not possible, because item ${id(item)} ${STATE_PHRASES[Number(state)] ?? "is in an unknown state"}.`,
  ExpiryNotInFuture: ([expiry]) =>
    `The expiry, ${time(expiry)}, is in the past; register with a later one.`,
  ZeroTerm: ([field]) => `The term ${quote(text(field))} cannot be zero.`,
  ConditionUnsupported: () => "The contract does not accept the item's condition.",
  TooLittleGasForCondition: () => "The transaction has too little gas to ask the item's condition.",
  AlreadyRevoked: ([at]) => `The item was already revoked at ${time(at)}.`,
  NotAttester: ([caller]) => `${text(caller)} is not one of the event's attesters.`,
  AlreadyAttested: ([attester]) => `${text(attester)} has already attested to that event.`,
  AlreadyHappened: ([at]) => `That event was already attested at ${time(at)}.`,
  SignatureExpired: ([deadline]) => signatureLapsed(Number(deadline)).message,
  InvalidSignature: ([signer]) =>
    `The signature is not one that ${text(signer)} made, or accepts, for these terms.`,
  BatchExists: ([batch]) => `Batch ${id(batch)} is already on chain.`,
  UnknownBatch: ([batch]) =>
    `Batch ${id(batch)} is not on chain, so it promises nothing; if it was only just sent, try again shortly.`,
  BatchAlreadyReleased: ([batch]) => `Batch ${id(batch)} has ended and was released.`,
  BatchNotReleasable: ([batch, at]) => `Batch ${id(batch)} cannot be released until ${time(at)}.`,
  InvalidReceipt: () =>
    "The receipt promises nothing: its batch does not hold the item; ask the provider for another.",
  BeyondBatch: () =>
    "The receipt promises nothing: its terms go beyond what its batch reserved for; ask the provider for another.",
  NotDue: ([dueAt]) => `The item is not due until ${time(dueAt)}; try again then.`,
  ClaimWindowClosed: ([closedAt]) => `The item's claim window closed at ${time(closedAt)}.`,
  NotReleasable: ([item, at]) => `Item ${id(item)} cannot be released until ${time(at)}.`,
  WrongEscrow: ([sent, escrow]) =>
    `The escrow must be ${eth(escrow)} plus an equal tip for each member, not ${eth(sent)}.`,
  SealedOpeningTooLong: ([, limit]) => `The sealed opening is longer than ${text(limit)} bytes.`,
  CheckStillOpen: ([deadline]) => `A check is still open; it ends by ${time(deadline)}.`,
  CheckNotOpen: () => "The check is no longer open.",
  CheckExpired: ([deadline]) => `The check ended at ${time(deadline)}.`,
  NotSigner: ([signer]) => `Only the report's signer, ${text(signer)}, can post it.`,
  ReportOutOfTime: ([observedAt, earliest, latest]) =>
    `A report from ${time(observedAt)} does not count; it must be from ${time(earliest)} to ${time(latest)}.`,
  ContentHashMissing: () => `A report that says "found" must carry a content hash.`,
  VerdictNotFound: ([oracle]) => `The report of ${text(oracle)} does not say "found".`,
  DuplicateReport: ([oracle]) => `There is already a report from ${text(oracle)}.`,
  TooFewReports: ([count, threshold]) =>
    `A proof needs ${text(threshold)} reports, not ${text(count)}.`,
  EncryptionKeyMissing: () => "An oracle must list an encryption key.",
  EndpointTooLong: ([, limit]) => `An endpoint can be at most ${text(limit)} bytes long.`,
  CommitteeSizeOutOfRange: ([, limit]) => `A committee has from 1 to ${text(limit)} members.`,
  ThresholdOutOfRange: ([, size]) => `The threshold must be from 1 to ${text(size)}.`,
  MembersNotAscending: ([member]) => `The member ${text(member)} is repeated or out of order.`,
  CommitteeExists: ([committee]) => `Committee ${id(committee)} already exists.`,
  UnknownCommittee: ([committee]) =>
    `This contract has no committee ${id(committee)}; check the id, or make one with \`forgetbond committee create\`.`,
  NotMember: ([signer]) => `${text(signer)} is not a member of the item's committee.`,
  RatioOutOfRange: () => "The ratio must be from 1% to 100%.",
  RatioLocked: ([ratio, exposure]) =>
    `The ratio cannot fall below ${formatRatio(Number(ratio))} while ${eth(exposure)} of promises are open.`,
  UnknownProvider: ([provider]) => notAProvider(text(provider)).message,
  ProviderInDebt: ([debt]) => inDebt(debt as bigint).message,
  ReserveTooLow: ([reserve, required]) =>
    `That would leave a reserve of ${eth(reserve)}, below the ${eth(required)} that open promises require.`,
  AmountExceedsReserve: ([amount, reserve]) =>
    `The reserve holds ${eth(reserve)}, which is less than ${eth(amount)}.`,
  ZeroAmount: () => "The amount must be more than zero.",
  InvalidRecipient: () => "Ether cannot be sent to the zero address.",
  NothingToClaim: () => "There is nothing to claim.",
  TransferFailed: ([recipient]) =>
    `${text(recipient)} rejects ether; name another recipient with --to.`,
  SafeCastOverflowedUintDowncast: () => "The amounts are too large for the contract.",
  ECDSAInvalidSignature: () => "A report's signature is not valid.",
  ECDSAInvalidSignatureS: () => "A report's signature is not valid.",
};

class Revert extends ForgetbondError {
  constructor(
    readonly errorName: string,
    sentence: string,
  ) {
    super("REFUSED", sentence);
  }
}

/** Whether the contract refused with this custom error. */
export function isRevert(error: unknown, name: string): boolean {
  return error instanceof Revert && error.errorName === name;
}

export function notAProvider(address: string): ForgetbondError {
  return refused(
    `${address} is not a provider on this contract; check the address, or have it run \`forgetbond provider init\`.`,
  );
}

export function signatureLapsed(deadline: number): ForgetbondError {
  return refused(`The signature lapsed at ${formatTime(deadline)}; ask its signer for a new one.`);
}

export function inDebt(debt: bigint): ForgetbondError {
  return refused(
    `The provider has debts of ${formatAmount(debt)}; it must cover them with \`forgetbond provider deposit\` and \`forgetbond provider repay\` first.`,
  );
}

export function explainRevert(data: string | null): ForgetbondError {
  try {
    const error = errorInterface.parseError(data ?? "0x");
    const sentence = error && REVERTS[error.name]?.(error.args);
    if (sentence) return new Revert(error.name, sentence);
  } catch {
    // Too short or malformed to be one of ours.
  }
  return refused("The contract refused the call without giving a reason.");
}
