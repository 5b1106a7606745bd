/**
 * Checks that a backup's entries belong together. They pass through here as they are written too,
 * so that no backup is made that could not be restored.
 */
import { createHash } from "node:crypto";
import { publicationSchema } from "../../features/degrade/publication";
import { PAGE_ITEMS } from "../../infrastructure/database/tables/batch-draft";
import { PAGE_NODES } from "../../infrastructure/database/tables/batches";
import { agreementSchema } from "../../protocol/agreement";
import { batchId, batchSchema, receiptSchema } from "../../protocol/batch";
import { createIdHasher } from "../../protocol/bulk-hashing";
import { loadKeccak } from "../../protocol/crypto/keccak";
import type { Deployment } from "../../protocol/deployment";
import { shortId } from "../../protocol/ids";
import { parseRequest } from "../../protocol/request";
import { parseWith } from "../../protocol/schema";
import type { Terms } from "../../protocol/terms";
import { NODE_LENGTH, readNode } from "../../protocol/tree";
import { type Entry, type EntryOf, invalidBackup } from "./entries";
import { leavesOf } from "./pages";

export interface Counts {
  /** Those that were saved by themselves. */
  items: number;
  batches: number;
  batchedItems: number;
  requests: number;
  /** Published in states. Missing if there are none. */
  records?: number;
}

export interface Audit {
  counts: Counts;
  /** Throws if the entry is unsound, or out of place. */
  take(entry: Entry): void;
  finish(): void;
}

interface BatchAudit {
  take(page: EntryOf<"page">): void;
  finish(): void;
}

const DIGEST_LENGTH = 32;

export async function createAudit(): Promise<Audit> {
  const keccak = await loadKeccak();
  const counts: Counts = { items: 0, batches: 0, batchedItems: 0, requests: 0 };
  let hasher: (Deployment & { hash: (terms: Terms) => string }) | undefined;
  let batch: BatchAudit | undefined;
  let last: Entry["type"] | undefined;

  function idOf({ chainId, contract }: Deployment, terms: Terms): string {
    if (hasher?.chainId !== chainId || hasher.contract !== contract) {
      hasher = { chainId, contract, hash: createIdHasher({ chainId, contract }, keccak) };
    }
    return hasher.hash(terms);
  }

  function isInPlace({ type }: Entry): boolean {
    if (last === undefined || type === "header") return last === undefined && type === "header";
    const needsBatch = type === "page" || type === "batch-end";
    return last !== "end" && (type === "request" || needsBatch === (batch !== undefined));
  }

  function take(entry: Entry): void {
    if (!isInPlace(entry)) throw invalidBackup(`an entry of type ${entry.type} is out of place`);
    last = entry.type;
    if (entry.type === "item") {
      auditItem(`item ${counts.items + 1}`, entry, idOf);
      counts.items++;
    } else if (entry.type === "request") {
      counts.requests++;
      auditRequest(`request ${counts.requests}`, entry, batch !== undefined);
    } else if (entry.type === "publication") {
      counts.records = (counts.records ?? 0) + 1;
      const name = `record ${counts.records}`;
      parseWith(publicationSchema, `The backup's ${name}`, jsonOf(name, entry.document));
    } else if (entry.type === "batch") {
      counts.batches++;
      batch = auditBatch(entry, (items) => {
        counts.batchedItems += items;
      });
    } else if (entry.type === "page") {
      batch?.take(entry);
    } else if (entry.type === "batch-end") {
      batch?.finish();
      batch = undefined;
    }
  }

  return {
    counts,
    take,
    finish() {
      if (last !== "end") throw invalidBackup("it stops before its end");
    },
  };
}

function auditItem(
  name: string,
  { request, agreement, receipt }: EntryOf<"item">,
  idOf: (deployment: Deployment, terms: Terms) => string,
): void {
  const data = jsonOf(name, request);
  try {
    parseRequest(data, idOf);
  } catch (error) {
    throw invalidBackup(`the id, the terms and the opening of ${name} do not match`, error);
  }
  const source = `The backup's ${name}`;
  if (agreement !== null) parseWith(agreementSchema, source, jsonOf(name, agreement));
  if (receipt !== null) parseWith(receiptSchema, source, jsonOf(name, receipt));
}

function auditRequest(name: string, request: EntryOf<"request">, isInBatch: boolean): void {
  jsonOf(name, request.entry);
  if (request.refusal !== null) jsonOf(name, request.refusal);
  // Such a request would keep the agent from ever making another batch.
  if (request.state === "sending" && !isInBatch) throw invalidBackup(`${name} has lost its batch`);
}

/** Its id must fit it, its items must be the tree's leaves, and the tree must end in its root. */
function auditBatch(entry: EntryOf<"batch">, onItems: (count: number) => void): BatchAudit {
  const name = `batch ${shortId(entry.id)}`;
  const batch = parseWith(batchSchema, `The backup's ${name}`, jsonOf(name, entry.batch));
  if (batchId(entry, batch) !== entry.id) throw invalidBackup(`${name} does not match its id`);
  const seen = { items: 0, tree: 0 };
  const ids = { items: createHash("sha256"), tree: createHash("sha256") };
  let root: string | undefined;

  return {
    take(page) {
      // Only the last page of each kind may be short.
      if (seen[page.kind] !== page.page * (page.kind === "items" ? PAGE_ITEMS : PAGE_NODES)) {
        throw invalidBackup(`a page of ${name} is missing`);
      }
      if (page.kind === "items") {
        const leaves = leavesOf(page);
        for (const { id, chainId, contract } of leaves) {
          if (chainId !== entry.chainId || contract !== entry.contract) {
            throw invalidBackup(`${name} holds an item of another contract`);
          }
          ids.items.update(id.slice(2), "hex");
        }
        seen.items += leaves.length;
        onItems(leaves.length);
        return;
      }
      const nodes = Buffer.from(page.bytes, "base64");
      const length = nodes.length / NODE_LENGTH;
      if (!Number.isInteger(length) || length === 0) throw invalidBackup(`${name} has a torn tree`);
      for (let node = 0; node < Math.min(length, batch.count - seen.tree); node++) {
        ids.tree.update(nodes.subarray(node * NODE_LENGTH, node * NODE_LENGTH + DIGEST_LENGTH));
      }
      seen.tree += length;
      root = readNode(nodes, length - 1).digest;
    },
    finish() {
      const isWhole = seen.items === batch.count && root === batch.root;
      if (!isWhole || !ids.items.digest().equals(ids.tree.digest())) {
        throw invalidBackup(`the items of ${name} do not match its tree`);
      }
    },
  };
}

function jsonOf(name: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw invalidBackup(`${name} is not JSON`, error);
  }
}
