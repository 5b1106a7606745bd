import { Interface, type Result } from "ethers";
import { ForgetbondError, refused } from "../../base/errors";
import { quote } from "../../base/text";
import { formatTime } from "../../base/time";
import { formatAmount, formatRatio } from "../../protocol/amounts";
import { shortId } from "../../protocol/ids";
import {
  AttestedEvent__factory,
  Inactivity__factory,
  OnDemand__factory,
  Revocation__factory,
} from "./generated";
import { ITEM_STATES } from "./states";

export const revocationInterface = Revocation__factory.createInterface();

/** The errors of the contract and of its conditions. */
export const errorInterface = new Interface(
  [
    ...Revocation__factory.abi,
    ...OnDemand__factory.abi,
    ...AttestedEvent__factory.abi,
    ...Inactivity__factory.abi,
  ].filter(({ type }) => type === "error"),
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

const wei = (value: unknown): bigint => value as bigint;
const eth = (value: unknown): string => formatAmount(wei(value));
const time = (value: unknown): string => formatTime(Number(value));
const id = (value: unknown): string => shortId(String(value));
const text = String;

/** Our error for each of the contract's custom errors. */
export const REVERTS: Record<string, (args: Result) => ForgetbondError> = {
  NotOwner: ([owner]) =>
    refused("caller-not-owner", `Only the item's owner, ${text(owner)}, can do that.`, {
      owner: text(owner),
    }),
  NotProvider: ([provider]) =>
    refused("caller-not-provider", `Only the item's provider, ${text(provider)}, can do that.`, {
      provider: text(provider),
    }),
  NotParty: () => refused("caller-not-party", "Only the item's owner or its provider can do that."),
  WrongState: ([item, state]) =>
    refused(
      "item-in-wrong-state",
      `That is not possible, because item ${id(item)} ${STATE_PHRASES[Number(state)] ?? "is in an unknown state"}.`,
      { item: text(item), state: ITEM_STATES[Number(state)] },
    ),
  ExpiryNotInFuture: ([expiry]) =>
    refused(
      "expiry-passed",
      `The expiry, ${time(expiry)}, is in the past; register with a later one.`,
      { expiry: Number(expiry) },
    ),
  ZeroTerm: ([field]) =>
    refused("term-is-zero", `The term ${quote(text(field))} cannot be zero.`, {
      field: text(field),
    }),
  ConditionUnsupported: () =>
    refused("condition-unsupported", "The contract does not accept the item's condition."),
  TooLittleGasForCondition: ([needed]) =>
    refused(
      "too-little-gas-for-condition",
      "The transaction has too little gas to ask the item's condition.",
      { gasNeeded: Number(needed) },
    ),
  AlreadyRevoked: ([at]) =>
    refused("item-already-revoked", `The item was already revoked at ${time(at)}.`, {
      revokedAt: Number(at),
    }),
  NotAttester: ([caller]) =>
    refused("caller-not-attester", `${text(caller)} is not one of the event's attesters.`, {
      caller: text(caller),
    }),
  AlreadyAttested: ([attester]) =>
    refused("already-attested", `${text(attester)} has already attested to that event.`, {
      attester: text(attester),
    }),
  AlreadyHappened: ([at]) =>
    refused("event-already-happened", `That event was already attested at ${time(at)}.`, {
      happenedAt: Number(at),
    }),
  SignatureExpired: ([deadline]) => signatureLapsed(Number(deadline)),
  InvalidSignature: ([signer]) =>
    refused(
      "agreement-signature-invalid",
      `The signature is not one that ${text(signer)} made, or accepts, for these terms.`,
      { signer: text(signer) },
    ),
  CheckInOutOfTime: ([signedAt, earliest, latest]) =>
    refused(
      "check-in-out-of-time",
      `The check-in is dated ${time(signedAt)}, and must be later than the last one and not in the future; sign a new one.`,
      { time: Number(signedAt), earliest: Number(earliest), latest: Number(latest) },
    ),
  ShareTooLarge: ([share, limit]) =>
    refused(
      "keeper-share-too-large",
      `A keeper's share can be at most ${formatRatio(Number(limit))}, not ${formatRatio(Number(share))}.`,
      { share: Number(share), limit: Number(limit) },
    ),
  SigningKeyTaken: ([member]) =>
    refused("signing-key-taken", `That key already signs for ${text(member)}; use a new key.`, {
      member: text(member),
    }),
  UnknownCreditor: ([index, creditors]) =>
    refused("creditor-unknown", "The provider's creditors changed meanwhile; try again.", {
      index: Number(index),
      creditors: Number(creditors),
    }),
  BatchExists: ([batch]) =>
    refused("batch-exists", `Batch ${id(batch)} is already on chain.`, { batch: text(batch) }),
  UnknownBatch: ([batch]) =>
    new ForgetbondError(
      "REFUSED",
      `Batch ${id(batch)} is not on chain, so it promises nothing; if it was only just sent, try again shortly.`,
      { reason: "batch-not-on-chain", details: { batch: text(batch) }, retryable: true },
    ),
  BatchAlreadyReleased: ([batch]) =>
    refused("batch-already-released", `Batch ${id(batch)} has ended and was released.`, {
      batch: text(batch),
    }),
  BatchNotReleasable: ([batch, at]) =>
    refused("batch-not-releasable", `Batch ${id(batch)} cannot be released until ${time(at)}.`, {
      batch: text(batch),
      releasableAt: Number(at),
    }),
  InvalidReceipt: () =>
    refused(
      "receipt-not-in-batch",
      "The receipt promises nothing: its batch does not hold the item; ask the provider for another.",
    ),
  BeyondBatch: () =>
    refused(
      "receipt-exceeds-batch",
      "The receipt promises nothing: its terms go beyond what its batch reserved for; ask the provider for another.",
    ),
  NotDue: ([dueAt]) =>
    refused("item-not-due", `The item is not due until ${time(dueAt)}; try again then.`, {
      dueAt: Number(dueAt),
    }),
  ClaimWindowClosed: ([closedAt]) =>
    refused("claim-window-closed", `The item's claim window closed at ${time(closedAt)}.`, {
      closedAt: Number(closedAt),
    }),
  NotReleasable: ([item, at]) =>
    refused("item-not-releasable", `Item ${id(item)} cannot be released until ${time(at)}.`, {
      item: text(item),
      releasableAt: Number(at),
    }),
  WrongEscrow: ([sent, escrow]) =>
    refused(
      "wrong-escrow",
      `The escrow must be ${eth(escrow)} plus an equal tip for each member, not ${eth(sent)}.`,
      { sent: wei(sent), escrow: wei(escrow) },
    ),
  SealedOpeningTooLong: ([length, limit]) =>
    refused("sealed-opening-too-long", `The sealed opening is longer than ${text(limit)} bytes.`, {
      length: Number(length),
      maxLength: Number(limit),
    }),
  CheckStillOpen: ([deadline]) =>
    refused("check-not-ended", `A check is still open; it ends by ${time(deadline)}.`, {
      deadline: Number(deadline),
    }),
  CheckNotOpen: () => refused("check-not-open", "The check is no longer open."),
  CheckExpired: ([deadline]) =>
    refused("check-expired", `The check ended at ${time(deadline)}.`, {
      deadline: Number(deadline),
    }),
  NotSigner: ([signer]) =>
    refused("caller-not-report-signer", `Only the report's signer, ${text(signer)}, can post it.`, {
      signer: text(signer),
    }),
  ReportOutOfTime: ([observedAt, earliest, latest]) =>
    refused(
      "report-out-of-time",
      `A report from ${time(observedAt)} does not count; it must be from ${time(earliest)} to ${time(latest)}.`,
      { observedAt: Number(observedAt), earliest: Number(earliest), latest: Number(latest) },
    ),
  ContentHashMissing: () =>
    refused("report-lacks-content-hash", `A report that says "found" must carry a content hash.`),
  VerdictNotFound: ([oracle]) =>
    refused("report-does-not-say-found", `The report of ${text(oracle)} does not say "found".`, {
      oracle: text(oracle),
    }),
  DuplicateReport: ([oracle]) =>
    refused("duplicate-report", `There is already a report from ${text(oracle)}.`, {
      oracle: text(oracle),
    }),
  TooFewReports: ([count, threshold]) =>
    refused("too-few-reports", `A proof needs ${text(threshold)} reports, not ${text(count)}.`, {
      count: Number(count),
      threshold: Number(threshold),
    }),
  EncryptionKeyMissing: () =>
    refused("oracle-encryption-key-missing", "An oracle must list an encryption key."),
  EndpointTooLong: ([length, limit]) =>
    refused("oracle-endpoint-too-long", `An endpoint can be at most ${text(limit)} bytes long.`, {
      length: Number(length),
      maxLength: Number(limit),
    }),
  CommitteeSizeOutOfRange: ([size, limit]) =>
    refused("committee-size-out-of-range", `A committee has from 1 to ${text(limit)} members.`, {
      size: Number(size),
      most: Number(limit),
    }),
  ThresholdOutOfRange: ([threshold, size]) =>
    refused("threshold-out-of-range", `The threshold must be from 1 to ${text(size)}.`, {
      threshold: Number(threshold),
      size: Number(size),
    }),
  MembersNotAscending: ([member]) =>
    refused(
      "committee-members-out-of-order",
      `The member ${text(member)} is repeated or out of order.`,
      { member: text(member) },
    ),
  CommitteeExists: ([committee]) =>
    refused("committee-exists", `Committee ${id(committee)} already exists.`, {
      committee: text(committee),
    }),
  UnknownCommittee: ([committee]) =>
    refused(
      "committee-not-on-chain",
      `This contract has no committee ${id(committee)}; check the id.`,
      // What was typed as an id may be a key.
      { committee: id(committee) },
    ),
  NotMember: ([signer]) =>
    refused("signer-not-in-committee", `${text(signer)} is not a member of the item's committee.`, {
      signer: text(signer),
    }),
  RatioOutOfRange: ([, least, most]) =>
    refused("ratio-out-of-range", "The ratio must be from 1% to 100%.", {
      least: Number(least),
      most: Number(most),
    }),
  RatioLocked: ([ratio, exposure]) =>
    refused(
      "ratio-locked",
      `The ratio cannot fall below ${formatRatio(Number(ratio))} while ${eth(exposure)} of promises are open.`,
      { ratio: Number(ratio), exposure: wei(exposure) },
    ),
  UnknownProvider: ([provider]) => notAProvider(text(provider)),
  ProviderInDebt: ([debt]) => inDebt(wei(debt)),
  ReserveTooLow: ([reserve, required]) =>
    refused(
      "reserve-below-required",
      `That would leave a reserve of ${eth(reserve)}, below the ${eth(required)} that open promises require.`,
      { reserve: wei(reserve), required: wei(required) },
    ),
  AmountExceedsReserve: ([amount, reserve]) =>
    refused(
      "amount-exceeds-reserve",
      `The reserve holds ${eth(reserve)}, which is less than ${eth(amount)}.`,
      { amount: wei(amount), reserve: wei(reserve) },
    ),
  ZeroAmount: () =>
    refused("amount-too-small", "The amount must be more than zero.", {
      field: "amount",
      least: 1n,
    }),
  InvalidRecipient: () =>
    refused("zero-address", "Ether cannot be sent to the zero address.", { field: "recipient" }),
  NothingToClaim: () => refused("nothing-to-claim", "There is nothing to claim."),
  TransferFailed: ([recipient]) =>
    refused(
      "recipient-rejects-ether",
      `${text(recipient)} rejects ether; name another recipient.`,
      { recipient: text(recipient) },
    ),
  SafeCastOverflowedUintDowncast: () =>
    refused("amounts-overflow", "The amounts are too large for the contract."),
  ECDSAInvalidSignature: () =>
    refused("report-signature-invalid", "A report's signature is not valid."),
  ECDSAInvalidSignatureS: () =>
    refused("report-signature-invalid", "A report's signature is not valid."),
};

/** The custom error behind each error that came from the contract, not from a check of ours. */
const revertNames = new WeakMap<ForgetbondError, string>();

/** Whether the contract refused with this custom error. */
export function isRevert(error: unknown, name: string): boolean {
  return error instanceof ForgetbondError && revertNames.get(error) === name;
}

export function notAProvider(address: string): ForgetbondError {
  return refused(
    "not-a-provider",
    `${address} is not a provider on this contract; check the address.`,
    { provider: address },
  );
}

export function signatureLapsed(deadline: number): ForgetbondError {
  return refused(
    "signature-lapsed",
    `The signature lapsed at ${formatTime(deadline)}; ask its signer for a new one.`,
    { deadline },
  );
}

export function inDebt(debt: bigint): ForgetbondError {
  const debtText = formatAmount(debt);
  return refused(
    "provider-in-debt",
    `The provider has debts of ${debtText}; it must deposit enough and repay them first.`,
    { debt, debtText },
  );
}

export function explainRevert(data: string | null): ForgetbondError {
  try {
    const revert = errorInterface.parseError(data ?? "0x");
    const error = revert && REVERTS[revert.name]?.(revert.args);
    if (error) {
      revertNames.set(error, revert.name);
      return error;
    }
  } catch {
    // Too short or malformed to be one of ours.
  }
  return refused("unexplained-revert", "The contract refused the call without giving a reason.");
}
