/** Owners' data. The host gets ciphertext under random ids, and the keys stay in the server's file. */
import { ForgetbondError, refused } from "../../../base/errors";
import { groupBy, mapAtOnce } from "../../../base/lists";
import { quote } from "../../../base/text";
import { HOUR, MAX_DURATION, wallClock } from "../../../base/time";
import { causeOf } from "../../../core/daemon/log";
import { truncateLog } from "../../../infrastructure/database/engine/sqlite";
import { HttpRefusal } from "../../../infrastructure/http/server/http-refusal";
import { type StateName, derivedFrom, openState, randomKey, sealState } from "../../degrade/cipher";
import {
  type HostCall,
  fetchHostOffer,
  fetchRecord,
  purgeRecords,
  storeRecords,
} from "../../degrade/host/client";
import { lifetimesAt, recordId } from "../../degrade/host/wire";
import { columnName } from "../../degrade/publication";
import type { Coarsen } from "../precision";
import { type Imported, MAX_HELD_BYTES } from "../routes";
import { type Sorted, importedOf } from "../sort";
import type { ServerContext } from "./context";
import type { ConsentFile } from "./tables/file";
import * as store from "./tables/holdings";

type Holding = store.Holding;

/** Every piece has this column, so the host learns no data type. */
const COLUMN = { attribute: "consent", level: "piece" };
const PIECE_BYTES = 512 * 1024;
const MAX_SOURCES = 100;
const FETCHES_AT_ONCE = 4;

/** Owners can withdraw without the host, so one that is down does not keep the server from starting. */
export async function checkHost(context: ServerContext): Promise<void> {
  const offer = await atHost(context, (call) => fetchHostOffer(context.host.url, call)).catch(
    () => undefined,
  );
  if (offer?.mayStore === false) {
    throw refused(
      "consent-host-token-needed",
      "The host stores only for those who have its token.",
    );
  }
  if (offer && lifetimesAt(offer)(columnName(COLUMN)) < MAX_DURATION) {
    throw refused(
      "consent-host-limits-lifetime",
      "The host would purge owners' data after its longest lifetime; run it without one.",
    );
  }
}

/** Either all of it takes the source's place, or none. */
export async function storeValues(
  context: ServerContext,
  { owner, source, replace }: { owner: string; source: string; replace: boolean },
  sorted: Sorted,
): Promise<Imported> {
  const { file, host } = context;
  const sealed = [...sorted.values].map(([type, some]) => seal({ owner, source, type }, some));
  const holdings = sealed.map(({ holding }) => holding);
  const tokens = holdings.flatMap(tokensOf);
  requireRoom(await store.holdingsOf(file, owner), holdings, replace);

  // If the rest fails, the host is not left with these pieces.
  await store.addPurges(file, tokens, wallClock() + HOUR);
  const records = sealed.flatMap(({ holding, ciphertext }) =>
    tokensOf(holding).map((token, index) => {
      const piece = ciphertext.subarray(index * PIECE_BYTES, (index + 1) * PIECE_BYTES);
      return { token, states: [{ ...COLUMN, bytes: piece.toString("base64") }] };
    }),
  );
  await atHost(context, (call) => storeRecords(host.url, records, call));
  await file.transaction().execute(async (on) => {
    requireRoom(await store.holdingsOf(on, owner), holdings, replace);
    if ((await store.deletePurges(on, tokens)) < tokens.length) {
      throw new ForgetbondError("REFUSED", "It took too long.", {
        reason: "consent-import-too-slow",
        retryable: true,
      });
    }
    await dropHoldings(on, owner, source);
    await store.insertHoldings(on, holdings);
  });
  await finishErasing(context).catch(() => {});
  return importedOf(source, sorted);
}

/** Fetches only the types for which `coarseningOf` returns a function. */
export async function readValues(
  context: ServerContext,
  owner: string,
  coarseningOf: (type: string) => Coarsen | undefined,
): Promise<unknown[]> {
  const wanted = (await store.holdingsOf(context.file, owner)).flatMap((holding) => {
    const coarsen = coarseningOf(holding.type);
    return coarsen ? [{ holding, coarsen }] : [];
  });
  const lists = await mapAtOnce(wanted, FETCHES_AT_ONCE, async ({ holding, coarsen }) => {
    const values = await fetchValues(context, holding);
    if (values) return coarsen(values);
    throw new HttpRefusal(502, "Its storage does not have that data as it was stored.", {
      reason: "consent-host-lost-data",
      code: "SERVER_ERROR",
    });
  });
  return lists.flat();
}

/** By source and data type. */
export async function exportValues(
  context: ServerContext,
  owner: string,
  source: string | undefined,
): Promise<Record<string, Record<string, unknown[]>>> {
  const holdings = await holdingsFrom(context.file, owner, source);
  const entries = await mapAtOnce(holdings, FETCHES_AT_ONCE, async (holding) => {
    const values = await fetchValues(context, holding);
    if (values) return { ...holding, values };
    throw refused(
      "consent-host-lost-source",
      `The host has lost data from ${quote(holding.source)}; import it again, or erase it.`,
    );
  });
  return Object.fromEntries(
    [...groupBy(entries, (it) => it.source)].map(([name, some]) => [
      name,
      Object.fromEntries(some.map(({ type, values }) => [type, values])),
    ]),
  );
}

/** Returns how many values can no longer be read. A host that is down purges them later. */
export async function eraseValues(
  context: ServerContext,
  owner: string,
  source: string | undefined,
): Promise<number> {
  const count = await context.file.transaction().execute(async (on) => {
    const holdings = await holdingsFrom(on, owner, source);
    await dropHoldings(on, owner, source);
    return holdings.reduce((sum, holding) => sum + holding.count, 0);
  });
  await finishErasing(context).catch(() => {});
  return count;
}

/** Gets old keys out of the file's log, and has the host purge. Returns whether more is due. */
export async function finishErasing(context: ServerContext): Promise<boolean> {
  const tokens = await store.duePurges(context.file, wallClock());
  if (tokens.length === 0) return false;
  if (!(await truncateLog(context.file))) {
    throw new ForgetbondError(
      "DATABASE",
      "Another program keeps the log with erased keys in use.",
      { reason: "consent-log-in-use", retryable: true },
    );
  }
  const records = tokens.map((token) => ({ token }));
  await atHost(context, (call) => purgeRecords(context.host.url, records, call));
  await store.deletePurges(context.file, tokens);
  return true;
}

async function holdingsFrom(
  file: ConsentFile,
  owner: string,
  source: string | undefined,
): Promise<Holding[]> {
  const all = await store.holdingsOf(file, owner);
  const holdings = all.filter((it) => source === undefined || it.source === source);
  if (source === undefined || holdings.length > 0) return holdings;
  throw new ForgetbondError("UNKNOWN_ID", `You have imported nothing as ${quote(source)}.`, {
    reason: "unknown-import-source",
  });
}

async function dropHoldings(on: ConsentFile, owner: string, source?: string): Promise<void> {
  const dropped = await store.deleteHoldings(on, owner, source);
  await store.addPurges(on, dropped.flatMap(tokensOf), 0);
}

function requireRoom(held: Holding[], added: Holding[], replace: boolean): void {
  const source = added[0]?.source ?? "";
  const others = held.filter((holding) => holding.source !== source);
  if (others.length < held.length && !replace) {
    throw refused(
      "source-already-imported",
      `You have imported ${quote(source)} before; replace it, or name another source.`,
    );
  }
  const all = [...others, ...added];
  const bytes = all.reduce((sum, holding) => sum + holding.bytes, 0);
  if (bytes > MAX_HELD_BYTES || new Set(all.map((it) => it.source)).size > MAX_SOURCES) {
    throw refused(
      "owner-storage-full",
      `An owner can keep up to 32 MB from ${MAX_SOURCES} sources; erase some first.`,
      { maxBytes: MAX_HELD_BYTES, maxSources: MAX_SOURCES },
    );
  }
}

function seal(
  place: Pick<Holding, "owner" | "source" | "type">,
  values: unknown[],
): { holding: Holding; ciphertext: Buffer } {
  const secret = randomKey();
  const ciphertext = sealState(nameOf(secret), JSON.stringify(values), keyOf(secret));
  return {
    ciphertext,
    holding: { ...place, secret, bytes: ciphertext.length, count: values.length },
  };
}

/** Undefined if the host does not give back what it was given. */
async function fetchValues(
  context: ServerContext,
  holding: Holding,
): Promise<unknown[] | undefined> {
  const pieces: Buffer[] = [];
  for (const id of tokensOf(holding).map(recordId)) {
    const states = await atHost(context, (call) => fetchRecord(context.host.url, id, call));
    pieces.push(states.get(columnName(COLUMN)) ?? Buffer.alloc(0));
  }
  const json = openState(nameOf(holding.secret), Buffer.concat(pieces), keyOf(holding.secret));
  return json === undefined ? undefined : (JSON.parse(json) as unknown[]);
}

/** The operator has named the host, so it may be on a private network. No caller learns where. */
async function atHost<Result>(
  { host: { token }, signal, log }: ServerContext,
  work: (call: HostCall) => Promise<Result>,
): Promise<Result> {
  try {
    return await work({ token, signal, allowPrivate: true });
  } catch (error) {
    signal.throwIfAborted();
    log.warn({ cause: causeOf(error) }, "could not use the host");
    throw new HttpRefusal(502, "Its storage cannot be used now; try again later.", {
      reason: "consent-host-unavailable",
      code: "SERVER_ERROR",
    });
  }
}

function tokensOf({ secret, bytes }: Holding): string[] {
  const length = Math.ceil(bytes / PIECE_BYTES);
  return Array.from({ length }, (_, index) => derivedFrom(secret, `piece ${index}`));
}

function keyOf(secret: string): Buffer {
  return Buffer.from(derivedFrom(secret, "key").slice(2), "hex");
}

function nameOf(secret: string): StateName {
  return { ...COLUMN, record: derivedFrom(secret, "name") };
}
