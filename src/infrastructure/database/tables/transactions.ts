/** The signed transactions of daemons, from before their broadcast until they are final. */
import type { Database } from "../schema";

export interface StoredTransaction {
  nonce: number;
  hash: string;
  signed: string;
  /** In milliseconds. */
  sentAt: number;
  /** The most that a replacement may offer for a unit of gas, in wei. */
  priceLimit: bigint;
  purpose?: string;
}

/** A lock across processes, which a crash releases. */
export type Exclusive = <Result>(work: () => Promise<Result>) => Promise<Result>;

/**
 * What the sender takes as its `outbox`. While the database cannot be written, it keeps new
 * transactions in memory, where other processes do not see them.
 */
export interface StoredOutbox {
  /** It first stores what has been kept in memory, if it can. */
  exclusive: Exclusive;
  /** The versions of one nonce or of all, by nonce and then oldest first. */
  list(nonce?: number): Promise<StoredTransaction[]>;
  /** Only under the lock. With `mustBeStored`, it rejects rather than fall back on memory. */
  add(transaction: StoredTransaction, options?: { mustBeStored?: boolean }): Promise<void>;
  /** Only under the lock. */
  remove(transaction: StoredTransaction): Promise<void>;
  removeBelow(nonce: number): Promise<void>;
}

interface Owner {
  chainId: number;
  sender: string;
}

type Rows = Omit<StoredOutbox, "exclusive">;

export function createOutbox(db: Database, owner: Owner, exclusive: Exclusive): StoredOutbox {
  const rows = rowsOf(db, owner);
  /** By hash. */
  const unsaved = new Map<string, StoredTransaction>();

  async function save(): Promise<void> {
    for (const transaction of unsaved.values()) {
      await rows.add(transaction);
      unsaved.delete(transaction.hash);
    }
  }

  return {
    exclusive: (work) =>
      exclusive(async () => {
        await save().catch(() => {});
        return work();
      }),
    async list(nonce) {
      // Before the query, or one that is saved meanwhile would be in neither.
      const kept = [...unsaved.values()].filter((it) => nonce === undefined || it.nonce === nonce);
      const stored = await rows.list(nonce);
      if (kept.length === 0) return stored;
      const byHash = new Map([...stored, ...kept].map((it) => [it.hash, it]));
      return [...byHash.values()].sort((a, b) => a.nonce - b.nonce || a.sentAt - b.sentAt);
    },
    async add(transaction, { mustBeStored = false } = {}) {
      try {
        await rows.add(transaction);
      } catch (error) {
        if (mustBeStored) throw error;
        unsaved.set(transaction.hash, transaction);
      }
    },
    async remove(transaction) {
      const wasUnsaved = unsaved.delete(transaction.hash);
      try {
        // An insert that seemed to fail may have gone through.
        await rows.remove(transaction);
      } catch (error) {
        // Any worker may broadcast a row that stays, so the caller must not take another nonce.
        if (!wasUnsaved) throw error;
      }
    },
    async removeBelow(nonce) {
      for (const transaction of unsaved.values()) {
        if (transaction.nonce < nonce) unsaved.delete(transaction.hash);
      }
      await rows.removeBelow(nonce);
    },
  };
}

function rowsOf(db: Database, { chainId, sender }: Owner): Rows {
  const key = { chain_id: chainId, sender: sender.toLowerCase() };
  const selection = db.selectFrom("transactions").where((where) => where.and(key));
  const deletion = db.deleteFrom("transactions").where((where) => where.and(key));

  return {
    async list(nonce) {
      const query = nonce === undefined ? selection : selection.where("nonce", "=", nonce);
      const rows = await query.selectAll().orderBy("nonce").orderBy("sent_at").execute();
      return rows.map((row) => ({
        nonce: row.nonce,
        hash: row.hash,
        signed: row.signed,
        sentAt: row.sent_at,
        priceLimit: BigInt(row.price_limit),
        ...(row.purpose !== null && { purpose: row.purpose }),
      }));
    },
    async add({ nonce, hash, signed, sentAt, priceLimit, purpose = null }) {
      await db
        .insertInto("transactions")
        .values({
          ...key,
          nonce,
          hash,
          signed,
          purpose,
          sent_at: sentAt,
          price_limit: String(priceLimit),
        })
        .onConflict((conflict) => conflict.doNothing())
        .execute();
    },
    async remove({ nonce, hash }) {
      await deletion.where((where) => where.and({ nonce, hash })).execute();
    },
    async removeBelow(nonce) {
      await deletion.where("nonce", "<", nonce).execute();
    },
  };
}
