/** An owner's and a reader's calls to a host. */
import { groupsOf, groupsWithin } from "../../../base/lists";
import type { FetchOptions } from "../../../infrastructure/http/connections";
import { callJson, doneSchema } from "../../../infrastructure/http/json-call";
import { columnName } from "../publication";
import * as wire from "./wire";

/** `token` is the host's own, if it stores only for those who have that. */
export type HostCall = FetchOptions & { token?: string };

const READ_TIMEOUT_MS = 10_000;

const nameOf = (host: string): string => `The host at ${host}`;

export function fetchHostOffer(host: string, call: HostCall): Promise<wire.HostOffer> {
  return callJson(host + wire.HOST_PATH, wire.hostOfferSchema, { ...call, name: nameOf(host) });
}

export function storeRecords(
  host: string,
  records: wire.HostedRecord[],
  call: HostCall,
): Promise<void> {
  return post(host, wire.RECORDS_PATH, records, call);
}

export function purgeRecords(
  host: string,
  records: wire.Purge[],
  call: FetchOptions,
): Promise<void> {
  return post(host, wire.PURGES_PATH, records, call);
}

/** A record's ciphertexts, by their columns' names. */
export async function fetchRecord(
  host: string,
  id: string,
  call: FetchOptions,
): Promise<Map<string, Buffer>> {
  const { states } = await callJson(`${host}${wire.RECORDS_PATH}/${id}`, wire.storedSchema, {
    ...call,
    name: nameOf(host),
    maxBytes: wire.MAX_HOST_BODY,
    timeoutMs: READ_TIMEOUT_MS,
  });
  return new Map(states.map((state) => [columnName(state), Buffer.from(state.bytes, "base64")]));
}

/** In as few requests as the host's limits allow. */
async function post(host: string, path: string, records: object[], call: HostCall): Promise<void> {
  const room = wire.MAX_HOST_BODY - JSON.stringify({ records: [] }).length;
  const sizeOf = (record: object): number => Buffer.byteLength(JSON.stringify(record)) + 1;
  const groups = groupsWithin(records, room, sizeOf).flatMap((some) =>
    groupsOf(some, wire.RECORDS_AT_ONCE),
  );
  for (const group of groups) {
    await callJson(host + path, doneSchema, {
      ...call,
      name: nameOf(host),
      body: { records: group },
    });
  }
}
