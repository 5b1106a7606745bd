/** Turns a batch's entries, which are requests or rows, into items that have been checked. */
import { hash } from "node:crypto";
import { Semaphore } from "async-mutex";
import { ZeroAddress, ZeroHash } from "ethers";
import { readCommittee } from "../../chain/reads";
import { chooseCommittee } from "../../committee/committees";
import { conditionAddress } from "../../condition/known";
import { inspectUrl } from "../../probe/fingerprint";
import { type BulkItem, createItemMaker } from "../../protocol/bulk";
import { allFees } from "../../protocol/committee";
import { ForgetbondError, refused } from "../../protocol/errors";
import { shortId } from "../../protocol/ids";
import type { Keccak } from "../../protocol/keccak";
import { createOpening } from "../../protocol/opening";
import {
  type ItemRecord,
  RECEIPT_FORMAT,
  formatOf,
  formatRequest,
  parseRequest,
} from "../../protocol/request";
import { hasCondition } from "../../protocol/terms";
import type { Session } from "../../session/session";
import { placed } from "../../sheet/faults";
import type { SheetEntry } from "../../sheet/sheet";
import { sitesOf } from "../../store/sites";
import { enforcerOf } from "../enforcer";
import {
  type VettingOptions,
  readOpenRequest,
  requireAddressee,
  requireCovered,
  requireTrusted,
  vetContent,
  vetTerms,
  warnOfNoOrigin,
} from "../vetting";
import { type Row, parseRow, rowOfSheet } from "./row";
import { type Twin, createTwinFinder, twinKey } from "./twins";

export interface Accepted {
  item: BulkItem;
  /** The most that one payout can cost. */
  payout: bigint;
  /** A request with a condition, which is also saved by itself so that it can be watched. */
  watched?: ItemRecord;
}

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

interface Entry {
  parsed: Row | ItemRecord;
  place: string;
  url: string;
  key: string;
}

const FETCHES_AT_ONCE = 8;

/** Returns a function that checks a group of entries. An error in its result names the place. */
export async function createIntake(
  session: Session,
  keccak: Keccak,
  options: IntakeOptions,
): Promise<(documents: SheetEntry[]) => Promise<Outcome[]>> {
  const { contract, deployment, db } = session;
  const { address: provider } = await session.sender();
  const now = await session.node.now();
  const sites = await sitesOf(db, provider);
  const onDemand = await conditionAddress(session, "on-demand");
  const makeItem = createItemMaker(deployment, keccak);
  const slots = new Semaphore(FETCHES_AT_ONCE);
  const seen = new Set<string>();
  const findTwins = createTwinFinder(session, provider, now);
  const enforcer = options.policy && enforcerOf(options.policy);
  let judges: Promise<{ committee: string; fees: bigint }> | undefined;
  warnOfNoOrigin(session, sites);

  async function chooseJudges(): Promise<{ committee: string; fees: bigint }> {
    const committee = await chooseCommittee(session, options.committee);
    await requireTrusted(session, committee);
    return { committee, fees: allFees(await readCommittee(contract, committee)) };
  }

  function sessionAt(place: string): Session {
    return { ...session, notify: (note) => session.notify(`${place}: ${note}`) };
  }

  function contentOf(entry: SheetEntry): Row | ItemRecord {
    if ("error" in entry) throw entry.error;
    if ("row" in entry) return rowOfSheet(entry.row, now, keccak);
    const { document } = entry;
    const format = formatOf(document);
    if (format === RECEIPT_FORMAT) throw refused("This is a receipt, and no request or row.");
    return format === undefined ? parseRow(document, now, keccak) : parseRequest(document);
  }

  function parse(entry: SheetEntry): Entry {
    const parsed = contentOf(entry);
    const [url, owner] =
      "id" in parsed ? [parsed.opening.url, parsed.terms.owner] : [parsed.url, parsed.owner];
    const key = twinKey(url, owner);
    // Millions of these are kept, and a URL can be long.
    if (seen.size === seen.add(hash("sha256", key, "base64")).size) {
      throw refused("An earlier entry has the same URL and owner, and each would cost a penalty.");
    }
    return { parsed, place: entry.place, url, key };
  }

  async function fromRequest(
    request: ItemRecord,
    place: string,
    twin?: Twin,
  ): Promise<Accepted | Repeat> {
    const record = { ...request, agreement: undefined };
    const { id, terms, opening } = record;
    await requireAddressee(session, record);
    if (twin?.id === id) return { twin, place };
    const { state } = await readOpenRequest(session, record);
    if (state === "offered" || state === "active") {
      throw refused(`Item ${shortId(id)} is already confirmed.`);
    }
    if (twin) {
      throw refused(
        `Item ${shortId(twin.id)} already covers this URL for this owner, and each would cost a penalty; to promise both, use \`forgetbond provider confirm\`.`,
      );
    }
    const payout = await vetTerms(sessionAt(place), record, options);
    await vetContent(sessionAt(place), opening, sites, options);
    const item = { id, terms, url: opening.url, request: formatRequest(record, 0) };
    return { item, payout, watched: hasCondition(terms) ? record : undefined };
  }

  async function fromRow(row: Row, place: string): Promise<Accepted> {
    const { url, owner, figures, prefix, quote } = row;
    if (owner === provider) throw refused("The owner is your own address.");
    requireCovered(row, sites);
    enforcer?.requireAllowed({ terms: figures }, now);
    const { committee, fees } = await (judges ??= chooseJudges());
    const fingerprint =
      row.fingerprint ??
      (await slots.runExclusive(async () => {
        const { fingerprint } = await inspectUrl(url, { ...session.fetching, quote });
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

  return async (documents) => {
    const entries = documents.map((document) => {
      try {
        return parse(document);
      } catch (error) {
        return placed(error, document.place);
      }
    });
    const sound = entries.filter((entry): entry is Entry => "parsed" in entry);
    const twins = await findTwins(sound.map(({ url }) => url));
    // Without a committee every row would fail alike, so that is said once and with no place.
    if (sound.some(({ parsed }) => "figures" in parsed)) await (judges ??= chooseJudges());

    return Promise.all(
      entries.map(async (entry) => {
        if (entry instanceof ForgetbondError) return entry;
        const { parsed, place, key } = entry;
        const twin = twins.get(key);
        try {
          if ("id" in parsed) {
            return await slots.runExclusive(() => fromRequest(parsed, place, twin));
          }
          return twin ? { twin, place } : await fromRow(parsed, place);
        } catch (error) {
          return placed(error, place);
        }
      }),
    );
  };
}
