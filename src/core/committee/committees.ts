import { ForgetbondError, invalidInput, refused } from "../../base/errors";
import { readCommittee, readListing } from "../../infrastructure/chain/reads";
import { isRevert } from "../../infrastructure/chain/reverts";
import { readRules } from "../../infrastructure/chain/rules";
import { readGasPrice } from "../../infrastructure/chain/transactions/fees";
import {
  isTrusted,
  knownCommittees,
  saveCommittee,
} from "../../infrastructure/database/tables/committees";
import { OWN_ABILITIES, canJudge } from "../../protocol/abilities";
import { parseAddress } from "../../protocol/addresses";
import { checkAmount, formatAmount } from "../../protocol/amounts";
import { type Committee, MAX_MEMBERS, committeeId, sortMembers } from "../../protocol/committee";
import { ambiguousId, isFullId, parseIdPrefix, shortId } from "../../protocol/ids";
import { isUsableKey } from "../../protocol/sealing";
import type { Session } from "../session/session";
import { readJudges } from "./abilities";
import { describeFlaws, readUnableToSign } from "./flaws";

/** 0.001 ETH: it covers the dearest report up to a price of 2.7 gwei. */
export const DEFAULT_FEE = 10n ** 15n;

export interface CommitteeOptions {
  members: string[];
  threshold: number;
  /** Wei for each report. Default 0.001 ETH. */
  fee?: bigint;
}

export interface CommitteeStatus extends Committee {
  committee: string;
  /** Members who have listed no usable encryption key, and so cannot answer a check. */
  unlisted: string[];
  /** Listed members who do not say that they can judge all that this release can promise, if any. */
  outdated?: string[];
  /** Members who are contracts and have named no signing key, if any. */
  unableToSign?: string[];
  /** What makes it a poor judge, as sentences, if anything does. */
  warnings?: string[];
  /** Whether this home trusts it. */
  trusted: boolean;
}

/** Creates the committee, unless it exists already: the same set always has the same id. */
export async function createCommittee(
  session: Session,
  options: CommitteeOptions,
): Promise<CommitteeStatus> {
  const committee = checkCommittee(options);
  const { members, threshold, fee } = committee;
  const id = committeeId(committee);
  const existing = await readCommittee(session.contract, id).catch((error: unknown) => {
    if (!isRevert(error, "UnknownCommittee")) throw error;
  });
  const notes = warningNotes(await readFlaws(session, committee));
  if (existing) {
    for (const note of notes) session.notify(note);
  } else {
    const sender = await session.sender();
    await sender.send(
      session.contract.createCommittee.populateTransaction(members, threshold, fee),
      {
        action: `Create a ${threshold}-of-${members.length} committee with a fee of ${formatAmount(fee)} a report`,
        notes,
      },
    );
  }
  await saveCommittee(session.db, id);
  return committeeStatus(session, id);
}

export async function committeeStatus(session: Session, idText: string): Promise<CommitteeStatus> {
  const id = await resolveCommittee(session, idText);
  const committee = await readCommittee(session.contract, id);
  const { unlisted, unableToSign, warnings } = await readFlaws(session, committee);
  const { members: abilities } = await readJudges(session, id);
  const outdated = committee.members.filter(
    (member, seat) =>
      !unlisted.includes(member) && !canJudge(abilities[seat] ?? OWN_ABILITIES, OWN_ABILITIES),
  );
  const trusted = await isTrusted(session.db, id);
  return {
    committee: id,
    ...committee,
    unlisted,
    ...(outdated.length > 0 && { outdated }),
    ...(unableToSign.length > 0 && { unableToSign }),
    ...(warnings.length > 0 && { warnings }),
    trusted,
  };
}

/** Tells whoever is about to rely on a committee what is wrong with it. */
export async function warnOfCommittee(session: Session, id: string): Promise<void> {
  const flaws = await readFlaws(session, await readCommittee(session.contract, id));
  for (const note of warningNotes(flaws)) session.notify(note);
}

export function warningNotes({ warnings = [] }: Pick<CommitteeStatus, "warnings">): string[] {
  return warnings.map((warning) => `Warning: ${warning}`);
}

async function readFlaws(
  session: Session,
  committee: Committee,
): Promise<Required<Pick<CommitteeStatus, "unlisted" | "unableToSign" | "warnings">>> {
  const keys = await usableKeys(session, committee);
  const unlisted = committee.members.filter((member) => !keys.has(member));
  const unableToSign = await readUnableToSign(session, committee);
  const warnings = describeFlaws(committee, { unlisted, unableToSign });
  return { unlisted, unableToSign, warnings };
}

export async function setTrust(
  session: Session,
  idText: string,
  trusted: boolean,
): Promise<CommitteeStatus> {
  const status = await committeeStatus(session, idText);
  await saveCommittee(session.db, status.committee, trusted);
  return { ...status, trusted };
}

/** The full id. A shortened one must belong to a committee that this home has dealt with. */
export async function resolveCommittee(session: Session, idText: string): Promise<string> {
  const prefix = parseIdPrefix("committee", idText);
  if (isFullId(prefix)) return prefix;
  const known = await knownCommittees(session.db);
  const [first, second] = known.filter(({ id }) => id.startsWith(prefix));
  if (second) throw ambiguousId("committee", prefix);
  if (first) return first.id;
  throw new ForgetbondError(
    "UNKNOWN_ID",
    `No committee known here has an id that starts with ${prefix}; give the whole id.`,
    { reason: "unknown-committee-id", details: { committee: prefix } },
  );
}

/** For a new promise: the committee that was named, or else the only one that this home trusts. */
export async function chooseCommittee(session: Session, idText?: string): Promise<string> {
  const id = await (idText === undefined
    ? onlyTrusted(session)
    : resolveCommittee(session, idText));
  await warnOfCommittee(session, id);
  return id;
}

async function onlyTrusted(session: Session): Promise<string> {
  const [only, other] = (await knownCommittees(session.db)).filter(({ trusted }) => trusted);
  if (only && !other) return only.id;
  throw invalidInput(
    "committee-needed",
    "Name the committee; it can be left out only when exactly one is trusted.",
  );
}

/** The members' encryption keys. Refuses a committee that has too few to prove anything. */
export async function requireKeys(session: Session, committee: Committee): Promise<string[]> {
  const keys = await usableKeys(session, committee);
  if (keys.size < committee.threshold) {
    throw refused(
      "too-few-oracles-listed",
      `Committee ${shortId(committeeId(committee))} needs ${committee.threshold} of its oracles to prove a violation, but ${keys.size} can be reached.`,
      { committee: committeeId(committee), threshold: committee.threshold, listed: keys.size },
    );
  }
  return [...keys.values()];
}

/** The least that a report must earn to be worth its gas now. On a local chain, gas is free. */
export async function fairFee(
  { node, contract }: Session,
  { members }: Pick<Committee, "members">,
  extraGas = 0n,
): Promise<bigint> {
  if (node.isLocal) return 0n;
  const gas = (await readRules(contract)).reportGas(members.length) + extraGas;
  return gas * (await readGasPrice(node));
}

async function usableKeys(session: Session, { members }: Committee): Promise<Map<string, string>> {
  const keys = new Map<string, string>();
  for (const member of members) {
    const { encryptionKey: key } = await readListing(session.contract, member);
    // One member's broken key must not stop the opening from reaching the others.
    if (key && (await isUsableKey(key))) keys.set(member, key);
  }
  return keys;
}

function checkCommittee({ members, threshold, fee = DEFAULT_FEE }: CommitteeOptions): Committee {
  if (members.length === 0 || members.length > MAX_MEMBERS) {
    throw invalidInput(
      "invalid-committee-size",
      `A committee has from 1 to ${MAX_MEMBERS} members.`,
      { min: 1, max: MAX_MEMBERS },
    );
  }
  const sorted = sortMembers(members.map((member) => parseAddress("member", member)));
  const repeated = sorted.find((member, seat) => member === sorted[seat + 1]);
  if (repeated) {
    throw invalidInput("committee-member-repeated", `The member ${repeated} is named twice.`, {
      member: repeated,
    });
  }
  if (!Number.isInteger(threshold) || threshold < 1 || threshold > sorted.length) {
    throw invalidInput(
      "invalid-committee-threshold",
      `The threshold must be from 1 to the number of members, ${sorted.length}.`,
      { min: 1, max: sorted.length },
    );
  }
  return { members: sorted, threshold, fee: checkAmount("fee", fee, 0n) };
}

export async function requireTrusted({ db }: Session, committee: string): Promise<void> {
  if (await isTrusted(db, committee)) return;
  throw refused("committee-not-trusted", `You have not trusted committee ${committee}.`, {
    committee,
  });
}
