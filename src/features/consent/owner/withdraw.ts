/**
 * Withdrawing has two halves, the server's and the chain's. Once the owner has said yes, neither
 * waits for the other.
 */
import {
  ErrorInContext,
  ForgetbondError,
  hasCode,
  inContext,
  invalidInput,
} from "../../../base/errors";
import { entryOf, groupBy } from "../../../base/lists";
import { plural } from "../../../base/text";
import { wallClock } from "../../../base/time";
import { readTally, sendAttestation } from "../../../core/condition/attest";
import type { Session } from "../../../core/session/session";
import { isNodeError } from "../../../infrastructure/chain/rpc/node";
import { withdrawalOf } from "../../../protocol/condition";
import {
  SHORT_ID_LENGTH,
  ambiguousId,
  isFullId,
  parseIdPrefix,
  shortId,
} from "../../../protocol/ids";
import { type Consent, isOpen } from "../formats/consent";
import { endingStatement } from "../formats/statements";
import { OWNER_ROUTES } from "../routes";
import { type Bond, type SavedItems, bondOf, bondedIn, savedItems } from "./bonds";
import { type Confirm, type Gate, createGate } from "./gate";
import { forget, rememberAll } from "./remember";
import { type Visit, findConsent, listConsents } from "./visit";

export interface Withdrawal {
  consent: string;
  /** Its state at the server, unless that could not be told. */
  state?: Consent["state"];
  /** When it was withdrawn on chain, if it was. The grace of its items runs from then. */
  minedAt?: number;
  /** The ids of this home's promised items that expire with it, unless the node was not asked or failed. */
  items?: string[];
  /** The ids of those that have no confirmation or receipt yet, if there are any. */
  unconfirmed?: string[];
}

export interface Withdrawals {
  withdrawals: Withdrawal[];
  /** What is left undone. Withdrawing again is safe. */
  failure?: ForgetbondError;
}

export interface WithdrawOptions {
  /** Reaches the server, or fails. */
  visit: () => Promise<Visit>;
  /** Goes on chain even if this home has no item for it, which shows the service the owner's address. */
  onChain?: boolean;
  /** Tells the server alone, so that the clock of no item starts. */
  offChain?: boolean;
  /** With this, the server is not told before the owner has answered every question. */
  confirm?: Confirm;
}

const NO_BOND: Bond = { promised: [], awaited: [], unconfirmed: [] };
const NOT_TOLD = "The server was not told of everything, and will learn only of what went on chain";

/** The transaction was sent, and its fate is unknown. */
class MayBeMined extends ErrorInContext {}

/** One half of a withdrawal that failed. */
interface FailedHalf {
  /** What is left undone, as a sentence without its full stop. */
  consequence: string;
  error: ForgetbondError;
}

/** `which` is an id, or the start of one. Without it, every consent is withdrawn. */
export async function withdraw(
  session: Session,
  which: string | undefined,
  { visit, onChain = false, offChain = false, confirm }: WithdrawOptions,
): Promise<Withdrawals> {
  const saved = await savedItems(session);
  const prefix = which === undefined ? undefined : parseIdPrefix("consent", which);
  const known = knownIds(prefix, saved, onChain);
  const visiting = visit();
  const finding = visiting.then(async (it) => (prefix && known ? known : idsAtServer(it, prefix)));
  // It may fail while the owner is still being asked.
  finding.catch(() => {});
  const gate = createGate(confirm);
  const bonds = new Map<string, Bond>();
  const ended: Consent[] = [];
  const results = new Map<string, Withdrawal>();
  const resultOf = (consent: string): Withdrawal => entryOf(results, consent, () => ({ consent }));

  async function withdrawAllAtServer(): Promise<void> {
    await gate.opened;
    for (const id of await finding) {
      const consent = await withdrawAtServer(await visiting, id);
      ended.push(consent);
      resultOf(id).state = consent.state;
    }
  }

  async function withdrawAllOnChain(): Promise<void> {
    if (offChain) return;
    for (const id of known ?? (await finding.catch(() => []))) {
      const bond = await bondOf(session, saved.get(id));
      bonds.set(id, bond);
      if (!onChain && bondedIn(bond).length === 0) continue;
      const scope = prefix === undefined ? "every consent" : "it";
      const minedAt = await withdrawOnChain(session, { id, bond, scope }, gate);
      resultOf(id).minedAt = minedAt;
    }
  }

  const [server, chain] = await Promise.allSettled([
    withdrawAllAtServer(),
    gate.after(withdrawAllOnChain()),
  ]);
  await gate.opened;
  const withdrawals = [...results.values()].map((result) => {
    const bond = saved.has(result.consent) ? bonds.get(result.consent) : NO_BOND;
    return bond ? { ...result, ...idsOf(bond) } : result;
  });
  const notOnChain = ended.filter(({ id }) => resultOf(id).minedAt === undefined);
  if (notOnChain.length > 0) await rememberAll(session, await visiting, notOnChain);
  for (const { consent, minedAt } of withdrawals) {
    if (minedAt !== undefined) await forget(session, consent);
  }
  if (server.status === "rejected" && chain.status === "fulfilled" && withdrawals.length === 0) {
    throw withLongerIds(server.reason, prefix, saved);
  }
  const failures: FailedHalf[] = [];
  if (chain.status === "rejected") failures.push(chainFailure(chain.reason));
  if (server.status === "rejected") failures.push(failedHalf(NOT_TOLD, server.reason));
  return { withdrawals, failure: joinFailures(failures) };
}

function idsOf(bond: Bond): Pick<Withdrawal, "items" | "unconfirmed"> {
  const items = bond.promised.map(({ id }) => id);
  const unconfirmed = [...bond.awaited, ...bond.unconfirmed].map(({ id }) => id);
  return unconfirmed.length === 0 ? { items } : { items, unconfirmed };
}

/**
 * The server's half alone, for when the node or the contract cannot be used. `cause` is that failure,
 * if it matters. `ended` has the consents as the server gave them back.
 */
export async function withdrawWithoutChain(
  visit: WithdrawOptions["visit"],
  which: string | undefined,
  cause: unknown,
): Promise<Withdrawals & { ended: Consent[] }> {
  const ended: Consent[] = [];
  const prefix = which === undefined ? undefined : parseIdPrefix("consent", which);
  const serverFailures: FailedHalf[] = [];
  try {
    const server = await visit();
    for (const consent of await idsAtServer(server, prefix)) {
      ended.push(await withdrawAtServer(server, consent));
    }
  } catch (error) {
    // Withdrawing again would not help with an id that is wrong.
    if (hasCode(error, "UNKNOWN_ID")) throw error;
    serverFailures.push(failedHalf(NOT_TOLD, error));
  }
  const chainFailures = cause
    ? [failedHalf("This did not start the clock of any items", cause)]
    : [];
  const withdrawals = ended.map(({ id, state }) => ({ consent: id, state }));
  return { ended, withdrawals, failure: joinFailures([...chainFailures, ...serverFailures]) };
}

/**
 * When every consent is withdrawn, a service with none open has its last one withdrawn again. That
 * keeps the preferences from granting its next request.
 */
async function idsAtServer(visit: Visit, prefix: string | undefined): Promise<string[]> {
  if (prefix !== undefined) return [(await findConsent(visit, prefix)).id];
  const byService = groupBy(await listConsents(visit, { open: false }), ({ service }) => service);
  return [...byService.values()].flatMap((consents) =>
    (consents.some(isOpen) ? consents.filter(isOpen) : consents.slice(0, 1)).map(({ id }) => id),
  );
}

async function withdrawAtServer(visit: Visit, consent: string): Promise<Consent> {
  const signed = await visit.sign((time) => endingStatement("withdrawal", consent, time));
  const answer = await visit.call(OWNER_ROUTES.withdraw, { consent, ...signed });
  if (answer.id === consent && !isOpen(answer)) return answer;
  throw new ForgetbondError(
    "SERVER_ERROR",
    `The consent server has not ended ${shortId(consent)}.`,
    { reason: "consent-not-ended-by-server", details: { consent } },
  );
}

/** If the server does not resolve a short id, the owner can still withdraw with a longer one. */
function withLongerIds(error: unknown, prefix = "0x", saved: SavedItems): unknown {
  const ids = [...saved.keys()].filter((id) => id.startsWith(prefix)).map(shortId);
  if (ids.length === 0 || !(error instanceof ForgetbondError)) return error;
  const advice = `To withdraw on chain without the server, give more of the id: ${ids.join(" or ")}.`;
  return inContext(error, { after: advice });
}

/** The ids to withdraw on chain, if this home can work them out without the server. */
function knownIds(
  prefix: string | undefined,
  saved: SavedItems,
  onChain: boolean,
): string[] | undefined {
  if (prefix === undefined) {
    if (onChain) {
      throw invalidInput(
        "on-chain-needs-one-consent",
        "Only one consent at a time can be forced on chain.",
      );
    }
    return [...saved.keys()];
  }
  if (isFullId(prefix)) return [prefix];
  // Fewer digits than a list shows may mean a consent that only the server knows.
  if (prefix.length < SHORT_ID_LENGTH) return undefined;
  const ids = [...saved.keys()].filter((id) => id.startsWith(prefix));
  if (ids.length > 1) throw ambiguousId("consent", prefix);
  return ids.length === 1 ? ids : undefined;
}

/** `scope` is what a yes also withdraws at the server. */
async function withdrawOnChain(
  session: Session,
  { id, bond, scope }: { id: string; bond: Bond; scope: string },
  gate: Gate,
): Promise<number> {
  const event = withdrawalOf(id, (await session.sender()).address);
  const { happenedAt } = await readTally(session, event);
  if (happenedAt !== undefined) return happenedAt;
  const onChain = `Withdraw consent ${shortId(id)} on chain, for good, which starts the clock of ${plural(bondedIn(bond).length, "item")} in this home`;
  const action = gate.isOpen() ? onChain : `${onChain}, and end ${scope} at the server`;
  const progress = { isSent: false };
  async function beforeBroadcast(): Promise<void> {
    await gate.open();
    progress.isSent = true;
  }
  try {
    await sendAttestation(session, event, { action, beforeBroadcast });
  } catch (error) {
    const isUnknown = isNodeError(error) || hasCode(error, "TIMEOUT");
    if (!progress.isSent || !isUnknown || !(error instanceof ForgetbondError)) throw error;
    throw new MayBeMined(error, { retryable: false });
  }
  // The server may keep the rest waiting.
  session.notify(`The withdrawal of consent ${shortId(id)} is on chain.`);
  // It is mined, whether or not the node can still say when.
  const tally = await readTally(session, event).catch(() => undefined);
  return tally?.happenedAt ?? wallClock();
}

function chainFailure(error: unknown): FailedHalf {
  const sent =
    "The withdrawal was sent to the chain, and the clock of its items starts if it is mined";
  return failedHalf(
    error instanceof MayBeMined ? sent : "The clock of its items has not started",
    error,
  );
}

function failedHalf(consequence: string, error: unknown): FailedHalf {
  if (!(error instanceof ForgetbondError)) throw error;
  return { consequence, error };
}

/** One error for all of them, with the code and the reason of the first. */
function joinFailures([first, ...others]: FailedHalf[]): ForgetbondError | undefined {
  if (!first) return undefined;
  let failure = inContext(first.error, { before: `${first.consequence}. ` });
  for (const { consequence, error } of others) {
    failure = inContext(failure, { after: `${consequence}.` });
    failure = inContext(failure, { after: error.message, hint: error });
  }
  return inContext(failure, { after: "Withdrawing again is safe." });
}
