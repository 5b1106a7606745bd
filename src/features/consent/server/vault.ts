/** Owners' data. The host gets ciphertext under random ids, and the keys stay in the server's file. */
import { ForgetbondError, refused } from "../../../base/errors";
import { groupBy, mapAtOnce } from "../../../base/lists";
import { quote } from "../../../base/text";
import { HOUR, MAX_DURATION, wallClock } from "../../../base/time";
import { causeOf } from "../../../core/daemon/log";
import { truncateLog } from "../../../infrastructure/database/engine/sqlite";
import { HttpRefusal } from "../../../infrastructure/http/server/rate-limit";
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
import type { Exchange } from "./exchange";
import type { ConsentFile } from "./tables/file";
import * as store from "./tables/holdings";

type Holding = store.Holding;

/** Every piece has this column, so the host learns no data type. */
const COLUMN = { attribute: "consent", level: "piece" };
const PIECE_BYTES = 512 * 1024;
const MAX_SOURCES = 100;
const FETCHES_AT_ONCE = 4;

/** Owners can withdraw without the host, so one that is down does not keep the server from starting. */
export async function checkHost(exchange: Exchange): Promise<void> {
  const offer = await atHost(exchange, (call) => fetchHostOffer(exchange.host.url, call)).catch(
    () => undefined,
  );
  if (offer?.mayStore === false) {
    throw refused("The host stores only for those who have its token; set FORGETBOND_HOST_TOKEN.");
  }
  if (offer && lifetimesAt(offer)(columnName(COLUMN)) < MAX_DURATION) {
    throw refused(
      "The host would purge owners' data after its --max-lifetime; run it without that.",
    );
  }
}

/** Either all of it takes the source's place, or none. */
export async function storeValues(
  exchange: Exchange,
  { owner, source, replace }: { owner: string; source: string; replace: boolean },
  sorted: Sorted,
): Promise<Imported> {
  const { file, host } = exchange;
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
  await atHost(exchange, (call) => storeRecords(host.url, records, call));
  await file.transaction().execute(async (on) => {
    requireRoom(await store.holdingsOf(on, owner), holdings, replace);
    if ((await store.deletePurges(on, tokens)) < tokens.length) throw refused("It took too long.");
    await dropHoldings(on, owner, source);
    await store.insertHoldings(on, holdings);
  });
  await finishErasing(exchange).catch(() => {});
  return importedOf(source, sorted);
}

/** It fetches only the types for which `coarseningOf` has a way. */
export async function readValues(
  exchange: Exchange,
  owner: string,
  coarseningOf: (type: string) => Coarsen | undefined,
): Promise<unknown[]> {
  const wanted = (await store.holdingsOf(exchange.file, owner)).flatMap((holding) => {
    const coarsen = coarseningOf(holding.type);
    return coarsen ? [{ holding, coarsen }] : [];
  });
  const lists = await mapAtOnce(wanted, FETCHES_AT_ONCE, async ({ holding, coarsen }) => {
    const values = await fetchValues(exchange, holding);
    if (values) return coarsen(values);
    throw hostFailure("does not have that data as it was stored");
  });
  return lists.flat();
}

/** By source and data type. */
export async function exportValues(
  exchange: Exchange,
  owner: string,
  source: string | undefined,
): Promise<Record<string, Record<string, unknown[]>>> {
  const holdings = await holdingsFrom(exchange.file, owner, source);
  const entries = await mapAtOnce(holdings, FETCHES_AT_ONCE, async (holding) => {
    const values = await fetchValues(exchange, holding);
    if (values) return { ...holding, values };
    throw refused(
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
  exchange: Exchange,
  owner: string,
  source: string | undefined,
): Promise<number> {
  const count = await exchange.file.transaction().execute(async (on) => {
    const holdings = await holdingsFrom(on, owner, source);
    await dropHoldings(on, owner, source);
    return holdings.reduce((sum, holding) => sum + holding.count, 0);
  });
  await finishErasing(exchange).catch(() => {});
  return count;
}

/** Gets old keys out of the file's log, and has the host purge. Returns whether more is due. */
export async function finishErasing(exchange: Exchange): Promise<boolean> {
  const tokens = await store.duePurges(exchange.file, wallClock());
  if (tokens.length === 0) return false;
  if (!(await truncateLog(exchange.file))) {
    throw new ForgetbondError("DATABASE", "Another program keeps the log with erased keys in use.");
  }
  const records = tokens.map((token) => ({ token }));
  await atHost(exchange, (call) => purgeRecords(exchange.host.url, records, call));
  await store.deletePurges(exchange.file, tokens);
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
  throw new ForgetbondError("UNKNOWN_ID", `You have imported nothing as ${quote(source)}.`);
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
      `You have imported ${quote(source)} before; pass --replace, or another --source.`,
    );
  }
  const all = [...others, ...added];
  const bytes = all.reduce((sum, holding) => sum + holding.bytes, 0);
  if (bytes > MAX_HELD_BYTES || new Set(all.map((it) => it.source)).size > MAX_SOURCES) {
    throw refused(`An owner can keep up to 32 MB from ${MAX_SOURCES} sources; erase some first.`);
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

/** Nothing, if the host does not give back what it was given. */
async function fetchValues(exchange: Exchange, holding: Holding): Promise<unknown[] | undefined> {
  const pieces: Buffer[] = [];
  for (const id of tokensOf(holding).map(recordId)) {
    const states = await atHost(exchange, (call) => fetchRecord(exchange.host.url, id, call));
    pieces.push(states.get(columnName(COLUMN)) ?? Buffer.alloc(0));
  }
  const json = openState(nameOf(holding.secret), Buffer.concat(pieces), keyOf(holding.secret));
  return json === undefined ? undefined : (JSON.parse(json) as unknown[]);
}

/** The operator has named the host, so it may be on a private network. No caller learns where. */
async function atHost<Result>(
  { host: { token }, signal, log }: Exchange,
  work: (call: HostCall) => Promise<Result>,
): Promise<Result> {
  try {
    return await work({ token, signal, allowPrivate: true });
  } catch (error) {
    signal.throwIfAborted();
    log.warn({ cause: causeOf(error) }, "could not use the host");
    throw hostFailure("cannot be used now; try again later");
  }
}

function hostFailure(how: string): HttpRefusal {
  return new HttpRefusal(502, `Its storage ${how}.`, { code: "SERVER_ERROR" });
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
