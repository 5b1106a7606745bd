/** Turns a batch's entries, which are requests or rows, into items that have been checked. */
import { Semaphore } from "async-mutex";
import { ZeroAddress, ZeroHash } from "ethers";
import { type ForgetbondError, hasCode, refused } from "../../../base/errors";
import { entryOf } from "../../../base/lists";
import { placed } from "../../../base/row-errors";
import {
  type Duplicate,
  type Duplicates,
  createDuplicateFinder,
  duplicateAmong,
  duplicateKey,
} from "../../../core/batching/duplicates";
import type { Accepted } from "../../../core/batching/totals";
import {
  type Judges,
  bestAbilities,
  readJudges,
  requireJudgeable,
} from "../../../core/committee/abilities";
import { readCommitteeOnce } from "../../../core/committee/committee-cache";
import { chooseCommittee, requireTrusted } from "../../../core/committee/committees";
import { conditionAddress } from "../../../core/condition/known";
import { type ItemState, stateOfUnseen } from "../../../core/item/state";
import type { Session } from "../../../core/session/session";
import { type UnseenCheck, createUnseenCheck } from "../../../infrastructure/chain/unseen";
import { possiblyKnown } from "../../../infrastructure/database/tables/items";
import { sitesOf } from "../../../infrastructure/database/tables/sites";
import { type ItemParser, createItemMaker, createItemParser } from "../../../protocol/bulk-hashing";
import { allFees } from "../../../protocol/committee";
import type { Keccak } from "../../../protocol/crypto/keccak";
import type { Deployment } from "../../../protocol/deployment";
import { shortId } from "../../../protocol/ids";
import { type Coverage, openingOf } from "../../../protocol/opening";
import { deletedUrls } from "../../../protocol/places";
import { type ItemRecord, formatRequest } from "../../../protocol/request";
import { hasCondition } from "../../../protocol/terms";
import { vetExtension } from "../extension";
import { requireCovered, vetContent, warnOfNoOrigin } from "../vet-content";
import {
  type VettingOptions,
  alreadyConfirmed,
  readOpenItem,
  readOpenRequest,
  requireAddressee,
  requireOpen,
  vetTerms,
} from "../vetting";
import {
  type BatchEntry,
  type Entry,
  type KeyCheck,
  createEntryParser,
  createRepeatCheck,
} from "./entries";
import type { Row } from "./row";
import { fetchCoverage, givenCoverage } from "./row-content";

export type { BatchEntry };

/** An entry that is left out, because it has been promised already. */
export interface Repeat {
  duplicate: Duplicate;
  place: string;
}

export type Outcome = Accepted | Repeat | ForgetbondError;

export interface IntakeOptions extends VettingOptions {
  /** Judges the rows. May be left out if this home trusts exactly one committee. */
  committee?: string;
}

/** An outcome that is an error names the place. */
export interface Intake {
  /** For the entries of one batch. It refuses one whose URL and owner an earlier entry has. */
  checkGroup(documents: BatchEntry[]): Promise<Outcome[]>;
  /** For entries that have nothing to do with each other. It gives each outcome when that is ready. */
  checkEach(documents: BatchEntry[]): Promise<Promise<Outcome>[]>;
}

/** What this home and the contract hold already of a group of entries. */
interface Earlier {
  duplicates: Duplicates;
  mayBeKnown: Set<string>;
  isUnseen: UnseenCheck;
}

/** The committee that judges the rows, and its fees for one payout. */
interface RowCommittee {
  committee: string;
  fees: bigint;
}

/** What any number of intakes can share, since it does not depend on the time or on their entries. */
export interface IntakeTools {
  keccak: Keccak;
  parser: ItemParser;
  makeItem: ReturnType<typeof createItemMaker>;
  /** Each holds a body in memory. */
  fetches: Semaphore;
}

export const FETCHES_AT_ONCE = 8;
/** Each asks the node. */
const REQUESTS_AT_ONCE = 8;

export function createIntakeTools(deployment: Deployment, keccak: Keccak): IntakeTools {
  return {
    keccak,
    parser: createItemParser(deployment, keccak),
    makeItem: createItemMaker(deployment, keccak),
    fetches: new Semaphore(FETCHES_AT_ONCE),
  };
}

export async function createIntake(
  session: Session,
  { keccak, parser, makeItem, fetches }: IntakeTools,
  options: IntakeOptions,
): Promise<Intake> {
  const { db } = session;
  const { address: provider } = await session.sender();
  const now = await session.node.now();
  const sites = await sitesOf(db, provider);
  const onDemand = await conditionAddress(session, "on-demand");
  const slots = new Semaphore(REQUESTS_AT_ONCE);
  const trusted = new Map<string, Promise<void>>();
  const judges = new Map<string, Promise<Judges>>();
  const parse = createEntryParser({ keccak, parser }, now);
  const requireFirst = createRepeatCheck();
  const findDuplicates = createDuplicateFinder(session, provider, now);
  let chosenCommittee: Promise<RowCommittee> | undefined;
  let nodeFailure: ForgetbondError | undefined;
  warnOfNoOrigin(session, sites);

  function committeeForRows(): Promise<RowCommittee> {
    chosenCommittee ??= chooseRowCommittee(session, options.committee);
    return chosenCommittee;
  }

  function sessionAt(place: string): Session {
    return { ...session, notify: (note) => session.notify(`${place}: ${note}`) };
  }

  /** A node that hangs would otherwise have each entry wait for its own timeout. */
  async function whileNodeAnswers(read: () => Promise<ItemState>): Promise<ItemState> {
    if (nodeFailure) throw nodeFailure;
    try {
      return await read();
    } catch (error) {
      if (hasCode(error, "NODE_UNREACHABLE")) nodeFailure = error;
      throw error;
    }
  }

  async function fromRequest(
    request: ItemRecord,
    place: string,
    { duplicate, earlier }: { duplicate?: Duplicate; earlier: Earlier },
  ): Promise<Accepted | Repeat> {
    const record = { ...request, agreement: undefined };
    const { id, terms, opening } = record;
    await requireAddressee(session, record);
    if (duplicate?.id === id) return { duplicate, place };
    const { state } = await whileNodeAnswers(() => readOpen(session, record, earlier));
    if (state === "offered" || state === "active") throw alreadyConfirmed(id);
    if (duplicate) {
      throw alreadyPromised(
        duplicate,
        opening.places ? "this URL or one of its copies" : "this URL",
      );
    }
    const payout = await vetTerms(sessionAt(place), record, options, {
      requireCommittee: requireTrustedOnce,
      judgesOf,
    });
    if (opening.replaces !== undefined) await vetExtension(session, record);
    else await fetches.runExclusive(() => vetContent(sessionAt(place), opening, sites, options));
    const item = { id, terms, url: opening.url, request: formatRequest(record, 0) };
    return { item, payout, watched: hasCondition(terms) ? record : undefined };
  }

  async function fromRow(row: Row, place: string, checkKey?: KeyCheck): Promise<Accepted> {
    const { owner, figures } = row;
    if (owner === provider) throw refused("owner-is-provider", "The owner is your own address.");
    requireCovered(row, sites);
    options.enforcer?.requireAllowed({ terms: figures }, now);
    const { committee, fees } = await committeeForRows();
    const opening = openingOf(await coverageOf(row, place, committee));
    await requireJudgeable(session, committee, opening, judgesOf);
    await requireOwnCopies(owner, opening, checkKey);
    const condition = row.onDemand ? onDemand : ZeroAddress;
    const terms = {
      owner,
      provider,
      committee,
      subject: ZeroHash,
      condition,
      conditionData: ZeroHash,
      ...figures,
    };
    const item = makeItem(terms, opening);
    return { item, payout: figures.penalty + fees };
  }

  async function coverageOf(row: Row, place: string, committee: string): Promise<Coverage> {
    if (row.fingerprint) return givenCoverage(row, row.fingerprint, sites);
    const abilities = bestAbilities(await judgesOf(session, committee));
    return fetches.runExclusive(() =>
      fetchCoverage(sessionAt(place), row, sites, { ...options, abilities }),
    );
  }

  /** A row's copies are known only now, and another promise may have one of them. */
  async function requireOwnCopies(
    owner: string,
    coverage: Coverage,
    checkKey?: KeyCheck,
  ): Promise<void> {
    const [, ...copies] = deletedUrls(coverage);
    if (copies.length === 0) return;
    for (const url of copies) checkKey?.(duplicateKey(url, owner));
    const duplicate = duplicateAmong(await findDuplicates(copies), owner, coverage);
    if (duplicate) throw alreadyPromised(duplicate, "one of its copies");
  }

  function judgesOf(_session: Session, committee: string): Promise<Judges> {
    return entryOf(judges, committee, () => readJudges(session, committee));
  }

  function requireTrustedOnce(_session: Session, committee: string): Promise<void> {
    return entryOf(trusted, committee, () => requireTrusted(session, committee));
  }

  async function lookUp(entries: Entry[]): Promise<Earlier> {
    const duplicates = await findDuplicates(entries.flatMap(({ urls }) => urls));
    const requests = entries.map(({ parsed }) => parsed).filter((parsed) => "id" in parsed);
    const ids = requests.map(({ id }) => id);
    const mayBeKnown = await possiblyKnown(db, ids);
    return { duplicates, mayBeKnown, isUnseen: createUnseenCheck(session, ids) };
  }

  async function checkEntry(entry: Entry, earlier: Earlier, checkKey?: KeyCheck): Promise<Outcome> {
    const { parsed, place, owner } = entry;
    const subject = "id" in parsed ? parsed.opening : { url: parsed.url };
    const duplicate = duplicateAmong(earlier.duplicates, owner, subject);
    try {
      if ("id" in parsed) {
        return await slots.runExclusive(() => fromRequest(parsed, place, { duplicate, earlier }));
      }
      return duplicate ? { duplicate, place } : await fromRow(parsed, place, checkKey);
    } catch (error) {
      return placed(error, place);
    }
  }

  return {
    async checkGroup(documents) {
      const entries = documents.map((document) => parse(document, requireFirst));
      const parsedEntries = entries.filter(isParsed);
      const earlier = await lookUp(parsedEntries);
      // Without a committee every row would fail alike, so that is said once and with no place.
      if (parsedEntries.some(({ parsed }) => "figures" in parsed)) await committeeForRows();
      return Promise.all(
        entries.map(async (it) => (isParsed(it) ? checkEntry(it, earlier, requireFirst) : it)),
      );
    },

    async checkEach(documents) {
      const entries = documents.map((document) => parse(document));
      // What one entry's URL makes fail must not fail the others, so each is then looked up alone.
      const shared = await lookUp(entries.filter(isParsed)).catch(() => undefined);
      return entries.map(async (it) =>
        isParsed(it) ? checkEntry(it, shared ?? (await lookUp([it]))) : it,
      );
    },
  };
}

function alreadyPromised({ id }: Duplicate, what: string): ForgetbondError {
  return refused(
    "url-already-promised",
    `Item ${shortId(id)} already covers ${what} for this owner, and each would cost a penalty.`,
    { item: id },
  );
}

async function readOpen(
  session: Session,
  record: ItemRecord,
  earlier: Earlier,
): Promise<ItemState> {
  const { id, terms } = record;
  if (earlier.mayBeKnown.has(id)) return readOpenRequest(session, record);
  if (hasCondition(terms) || !(await earlier.isUnseen(id))) return readOpenItem(session, record);
  return requireOpen(session, record, stateOfUnseen(terms));
}

async function chooseRowCommittee(session: Session, named?: string): Promise<RowCommittee> {
  const committee = await chooseCommittee(session, named);
  await requireTrusted(session, committee);
  return { committee, fees: allFees(await readCommitteeOnce(session.contract, committee)) };
}

function isParsed(entry: Entry | ForgetbondError): entry is Entry {
  return "parsed" in entry;
}
