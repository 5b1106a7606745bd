/** Turns a batch's entries, which are requests or rows, into items that have been checked. */
import { hash } from "node:crypto";
import { Semaphore } from "async-mutex";
import { ZeroAddress, ZeroHash } from "ethers";
import { readBatch, readCommittee } from "../chain/reads";
import { chooseCommittee } from "../committee/committees";
import { conditionAddress } from "../condition/known";
import { inspectUrl } from "../probe/fingerprint";
import { batchId } from "../protocol/batch";
import { type BulkItem, createItemMaker } from "../protocol/bulk";
import { allFees } from "../protocol/committee";
import { ForgetbondError, refused } from "../protocol/errors";
import { shortId } from "../protocol/ids";
import type { Keccak } from "../protocol/keccak";
import { createOpening } from "../protocol/opening";
import { type ItemRecord, formatOf, formatRequest, parseRequest } from "../protocol/request";
import type { Session } from "../session/session";
import { batchedAt } from "../store/batch-items";
import type { Document } from "../store/documents";
import { sitesOf } from "../store/sites";
import { type Row, parseRow } from "./batch-row";
import {
  type VettingOptions,
  readOpenRequest,
  requireAddressee,
  requireCovered,
  requireTrusted,
  vetContent,
  vetTerms,
  warnOfNoOrigin,
} from "./vetting";

export interface Accepted {
  item: BulkItem;
  /** The most that one payout can cost. */
  payout: bigint;
}

/** An entry that an earlier batch has promised already. */
interface Repeat {
  earlierBatch: string;
}

export type Outcome = Accepted | Repeat | ForgetbondError;

export interface IntakeOptions extends VettingOptions {
  /** Judges the rows. May be left out if this home trusts exactly one committee. */
  committee?: string;
}

const FETCHES_AT_ONCE = 8;

/** Returns a function that checks a group of entries. An error in its result names the place. */
export async function createIntake(
  session: Session,
  keccak: Keccak,
  options: IntakeOptions,
): Promise<(documents: Document[]) => Promise<Outcome[]>> {
  const { contract, deployment, db } = session;
  const { address: provider } = await session.sender();
  const now = await session.node.now();
  const sites = await sitesOf(db, provider);
  const onDemand = await conditionAddress(session, "on-demand");
  const makeItem = createItemMaker(deployment, keccak);
  const slots = new Semaphore(FETCHES_AT_ONCE);
  const seen = new Set<string>();
  const isOnChain = new Map<string, boolean>();
  let judges: Promise<{ committee: string; fees: bigint }> | undefined;
  warnOfNoOrigin(session, sites);

  async function chooseJudges(): Promise<{ committee: string; fees: bigint }> {
    const committee = await chooseCommittee(session, options.committee);
    await requireTrusted(session, committee);
    return { committee, fees: allFees(await readCommittee(contract, committee)) };
  }

  /** The usual notes would be too many to read, so only warnings and duties are passed on. */
  function sessionAt(place: string): Session {
    const notify = (note: string): void => {
      if (!note.startsWith("Covers")) session.notify(`${place}: ${note}`);
    };
    return { ...session, notify };
  }

  function parse({ data }: Document): Row | ItemRecord {
    const entry = formatOf(data) === undefined ? parseRow(data, now, keccak) : parseRequest(data);
    const key =
      "id" in entry ? keyOf(entry.opening.url, entry.terms.owner) : keyOf(entry.url, entry.owner);
    // Millions of these are kept, and a URL can be long.
    if (seen.size === seen.add(hash("sha256", key, "base64")).size) {
      throw refused("An earlier entry has the same URL and owner, and each would cost a penalty.");
    }
    return entry;
  }

  async function earlierBatches(rows: Row[]): Promise<Map<string, string>> {
    const batches = new Map<string, string>();
    for (const { stored, url, owner, expiry } of await batchedAt(
      db,
      rows.map(({ url }) => url),
    )) {
      const { id, batch } = stored;
      if (batch.provider !== provider || expiry <= now) continue;
      if (!isOnChain.has(id)) isOnChain.set(id, (await readBatch(contract, id)) !== undefined);
      if (isOnChain.get(id)) batches.set(keyOf(url, owner), id);
    }
    return batches;
  }

  async function fromRequest(request: ItemRecord, place: string): Promise<Accepted | Repeat> {
    const record = { ...request, agreement: undefined };
    await requireAddressee(session, record);
    const { state, receipt } = await readOpenRequest(session, record);
    if (receipt) return { earlierBatch: batchId(deployment, receipt.batch) };
    if (state === "offered" || state === "active") {
      throw refused(`Item ${shortId(record.id)} is already confirmed.`);
    }
    const payout = await vetTerms(sessionAt(place), record, options);
    await vetContent(sessionAt(place), record.opening, sites, options);
    const { id, terms, opening } = record;
    return { item: { id, terms, url: opening.url, request: formatRequest(record, 0) }, payout };
  }

  async function fromRow(row: Row, place: string): Promise<Accepted> {
    const { url, owner, figures, prefix, quote } = row;
    if (owner === provider) throw refused("The owner is your own address.");
    requireCovered(row, sites);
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
        return { entry: parse(document), place: document.place };
      } catch (error) {
        return placed(error, document.place);
      }
    });
    const rows = entries.flatMap((it) =>
      "entry" in it && "figures" in it.entry ? [it.entry] : [],
    );
    const earlier = await earlierBatches(rows);
    // Without a committee every row would fail alike, so that is said once and with no place.
    if (rows.length > 0) await (judges ??= chooseJudges());

    return Promise.all(
      entries.map(async (it) => {
        if (it instanceof ForgetbondError) return it;
        const { entry, place } = it;
        try {
          if ("id" in entry) return await slots.runExclusive(() => fromRequest(entry, place));
          const earlierBatch = earlier.get(keyOf(entry.url, entry.owner));
          return earlierBatch ? { earlierBatch } : await fromRow(entry, place);
        } catch (error) {
          return placed(error, place);
        }
      }),
    );
  };
}

function keyOf(url: string, owner: string): string {
  return `${owner} ${url}`;
}

function placed(error: unknown, place: string): ForgetbondError {
  if (!(error instanceof ForgetbondError)) throw error;
  // A bad value in a file is no wrong usage of the command.
  const code = error.code === "INVALID_INPUT" ? "BAD_FILE" : error.code;
  return new ForgetbondError(code, `${place}: ${error.message}`);
}
