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
  };
  committees: { id: string; trusted: 0 | 1 };
  sites: { provider: string; kind: "origins" | "tombstones"; url: string };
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
