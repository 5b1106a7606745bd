import type { Generated, Kysely } from "kysely";

interface InDeployment {
  chain_id: number;
  contract: string;
}

export interface Tables {
  schema_version: { version: number };
  /** Every contract that this home has used, to notice a node on another chain. */
  deployments: InDeployment;
  /** The items to which this home is a party. `request` is the JSON of a request, salt included. */
  items: InDeployment & {
    position: Generated<number>;
    id: string;
    url: string;
    expiry: number;
    request: string;
    /** As JSON: the latest signature on it, and the receipt that its owner imported. */
    agreement: string | null;
    receipt: string | null;
    /** Before this time it cannot be released. Zero if it has a condition. */
    release_from: number | null;
    /** The number of this home's batch that also holds it, and whether it has left that on chain. */
    batch: number | null;
    has_left: 1 | null;
  };
  /** The batches that this home made. One is `finished` once there is nothing left to release. */
  batches: InDeployment & {
    number: Generated<number>;
    id: string;
    batch: string;
    follows: number;
    scanned_to: number;
    state: "partial" | "stored" | "finished";
  };
  batch_pages: { batch: number; kind: "items" | "tree"; page: number; bytes: Buffer };
  batch_keys: { kind: "id" | "url"; key: number; batch: number; leaf: number };
  committees: { id: string; trusted: 0 | 1 };
  sites: { provider: string; kind: "origins" | "tombstones" | "prefixes"; url: string };
  /** The last block whose logs an oracle has read. */
  cursors: InDeployment & { oracle: string; block_number: number; block_hash: string };
  /** Public checks that an oracle has yet to finish. Openings stay sealed here. */
  checks: InDeployment & {
    oracle: string;
    item: string;
    requester: string;
    event: string;
    deadline: number;
    terms: string;
    sealed: string;
    retry_at: number;
  };
}

export type Database = Kysely<Tables>;
