/** Turns a batch's entries, which are requests or rows, into items that have been checked. */
import { hash } from "node:crypto";
import { Semaphore } from "async-mutex";
import { ZeroAddress, ZeroHash } from "ethers";
import { ForgetbondError, hasCode, refused } from "../../../base/errors";
import { entryOf } from "../../../base/lists";
import { placed } from "../../../base/row-errors";
import { type Twin, createTwinFinder, twinKey } from "../../../core/batching/duplicates";
import type { Accepted } from "../../../core/batching/totals";
import { readCommitteeOnce } from "../../../core/committee/committee-cache";
import { chooseCommittee, requireTrusted } from "../../../core/committee/committees";
import { conditionAddress } from "../../../core/condition/known";
import { type ItemState, stateOfUnseen } from "../../../core/item/state";
import type { Session } from "../../../core/session/session";
import { type UnseenCheck, createUnseenCheck } from "../../../infrastructure/chain/unseen";
import { possiblyKnown } from "../../../infrastructure/database/tables/items";
import { sitesOf } from "../../../infrastructure/database/tables/sites";
import { fingerprintToVet } from "../../../infrastructure/probe/fingerprint";
import { type ItemParser, createItemMaker, createItemParser } from "../../../protocol/bulk-hashing";
import { allFees } from "../../../protocol/committee";
import type { Keccak } from "../../../protocol/crypto/keccak";
import type { Deployment } from "../../../protocol/deployment";
import { shortId } from "../../../protocol/ids";
import { createOpening } from "../../../protocol/opening";
import {
  type ItemRecord,
  RECEIPT_FORMAT,
  formatOf,
  formatRequest,
} from "../../../protocol/request";
import { hasCondition } from "../../../protocol/terms";
import {
  type VettingOptions,
  readOpenItem,
  readOpenRequest,
  requireAddressee,
  requireCovered,
  requireOpen,
  vetContent,
  vetTerms,
  warnOfNoOrigin,
} from "../vetting";
import { type Row, parseRow } from "./row";

/** One entry of a batch. `place` names it in errors, as in "Row 3". */
export type BatchEntry = { place: string } & (
  | { readRow: (now: number, keccak: Keccak) => Row }
  /** A request or a `BatchRow`, as parsed JSON. */
  | { document: unknown }
  | { error: ForgetbondError }
);

/** An entry that is left out, because it has been promised already. */
export interface Repeat {
  twin: Twin;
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
  twins: Map<string, Twin>;
  mayBeKnown: Set<string>;
  isUnseen: UnseenCheck;
}

interface Entry {
  parsed: Row | ItemRecord;
  place: string;
  url: string;
  key: string;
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
  const { contract, db } = session;
  const { address: provider } = await session.sender();
  const now = await session.node.now();
  const sites = await sitesOf(db, provider);
  const onDemand = await conditionAddress(session, "on-demand");
  const slots = new Semaphore(REQUESTS_AT_ONCE);
  const trusted = new Map<string, Promise<void>>();
  const seen = new Set<string>();
  const findTwins = createTwinFinder(session, provider, now);
  let judges: Promise<{ committee: string; fees: bigint }> | undefined;
  let nodeFailure: ForgetbondError | undefined;
  warnOfNoOrigin(session, sites);

  async function chooseJudges(): Promise<{ committee: string; fees: bigint }> {
    const committee = await chooseCommittee(session, options.committee);
    await requireTrusted(session, committee);
    return { committee, fees: allFees(await readCommitteeOnce(contract, committee)) };
  }

  function sessionAt(place: string): Session {
    return { ...session, notify: (note) => session.notify(`${place}: ${note}`) };
  }

  function contentOf(entry: BatchEntry): Row | ItemRecord {
    if ("error" in entry) throw entry.error;
    if ("readRow" in entry) return entry.readRow(now, keccak);
    const { document } = entry;
    const format = formatOf(document);
    if (format === RECEIPT_FORMAT) throw refused("This is a receipt, and no request or row.");
    return format === undefined ? parseRow(document, now, keccak) : parser.request(document);
  }

  function parse(entry: BatchEntry, checkKey?: (key: string) => void): Entry | ForgetbondError {
    try {
      const parsed = contentOf(entry);
      const [url, owner] =
        "id" in parsed ? [parsed.opening.url, parsed.terms.owner] : [parsed.url, parsed.owner];
      const key = twinKey(url, owner);
      checkKey?.(key);
      return { parsed, place: entry.place, url, key };
    } catch (error) {
      return placed(error, entry.place);
    }
  }

  function requireFirst(key: string): void {
    // Millions of these are kept, and a URL can be long.
    if (seen.size === seen.add(hash("sha256", key, "base64")).size) {
      throw refused("An earlier entry has the same URL and owner, and each would cost a penalty.");
    }
  }

  async function readOpen(record: ItemRecord, earlier: Earlier): Promise<ItemState> {
    const { id, terms } = record;
    if (earlier.mayBeKnown.has(id)) return readOpenRequest(session, record);
    if (hasCondition(terms) || !(await earlier.isUnseen(id))) return readOpenItem(session, record);
    return requireOpen(session, record, stateOfUnseen(terms));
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
    { twin, earlier }: { twin?: Twin; earlier: Earlier },
  ): Promise<Accepted | Repeat> {
    const record = { ...request, agreement: undefined };
    const { id, terms, opening } = record;
    await requireAddressee(session, record);
    if (twin?.id === id) return { twin, place };
    const { state } = await whileNodeAnswers(() => readOpen(record, earlier));
    if (state === "offered" || state === "active") {
      throw refused(`Item ${shortId(id)} is already confirmed.`);
    }
    if (twin) {
      throw refused(
        `Item ${shortId(twin.id)} already covers this URL for this owner, and each would cost a penalty; to promise both, use \`forgetbond provider confirm\`.`,
      );
    }
    const payout = await vetTerms(sessionAt(place), record, options, requireTrustedOnce);
    await fetches.runExclusive(() => vetContent(sessionAt(place), opening, sites, options));
    const item = { id, terms, url: opening.url, request: formatRequest(record, 0) };
    return { item, payout, watched: hasCondition(terms) ? record : undefined };
  }

  async function fromRow(row: Row, place: string): Promise<Accepted> {
    const { url, owner, figures, prefix, quote } = row;
    if (owner === provider) throw refused("The owner is your own address.");
    requireCovered(row, sites);
    options.enforcer?.requireAllowed({ terms: figures }, now);
    const { committee, fees } = await (judges ??= chooseJudges());
    const fingerprint =
      row.fingerprint ??
      (await fetches.runExclusive(async () => {
        const fingerprint = await fingerprintToVet(url, { ...session.fetching, quote });
        await vetContent(sessionAt(place), { url, prefix, fingerprint }, sites, options);
        return fingerprint;
      }));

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
    const item = makeItem(terms, createOpening(url, fingerprint, prefix));
    return { item, payout: figures.penalty + fees };
  }

  function requireTrustedOnce(_session: Session, committee: string): Promise<void> {
    return entryOf(trusted, committee, () => requireTrusted(session, committee));
  }

  async function lookUp(entries: Entry[]): Promise<Earlier> {
    const twins = await findTwins(entries.map(({ url }) => url));
    const ids = entries.flatMap(({ parsed }) => ("id" in parsed ? parsed.id : []));
    const mayBeKnown = await possiblyKnown(db, ids);
    return { twins, mayBeKnown, isUnseen: createUnseenCheck(session, ids) };
  }

  async function checkEntry(entry: Entry, earlier: Earlier): Promise<Outcome> {
    const { parsed, place, key } = entry;
    const twin = earlier.twins.get(key);
    try {
      if ("id" in parsed) {
        return await slots.runExclusive(() => fromRequest(parsed, place, { twin, earlier }));
      }
      return twin ? { twin, place } : await fromRow(parsed, place);
    } catch (error) {
      return placed(error, place);
    }
  }

  return {
    async checkGroup(documents) {
      const entries = documents.map((document) => parse(document, requireFirst));
      const sound = entries.filter(isSound);
      const earlier = await lookUp(sound);
      // Without a committee every row would fail alike, so that is said once and with no place.
      if (sound.some(({ parsed }) => "figures" in parsed)) await (judges ??= chooseJudges());
      return Promise.all(entries.map(async (it) => (isSound(it) ? checkEntry(it, earlier) : it)));
    },

    async checkEach(documents) {
      const entries = documents.map((document) => parse(document));
      // What one entry's URL makes fail must not fail the others, so then each looks for itself.
      const shared = await lookUp(entries.filter(isSound)).catch(() => undefined);
      return entries.map(async (it) =>
        isSound(it) ? checkEntry(it, shared ?? (await lookUp([it]))) : it,
      );
    },
  };
}

function isSound(entry: Entry | ForgetbondError): entry is Entry {
  return "parsed" in entry;
}
