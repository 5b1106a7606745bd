/** The signed transactions of daemons, from before their broadcast until they are final. */
import type { Database } from "./tables";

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

/** What the sender takes as its `outbox`. */
export interface StoredOutbox {
  exclusive: Exclusive;
  /** The versions of one nonce or of all, by nonce and then oldest first. */
  list(nonce?: number): Promise<StoredTransaction[]>;
  add(transaction: StoredTransaction): Promise<void>;
  remove(transaction: StoredTransaction): Promise<void>;
  removeBelow(nonce: number): Promise<void>;
}

export function createOutbox(
  db: Database,
  { chainId, sender }: { chainId: number; sender: string },
  exclusive: Exclusive,
): StoredOutbox {
  const key = { chain_id: chainId, sender: sender.toLowerCase() };
  const selection = db.selectFrom("transactions").where((where) => where.and(key));
  const deletion = db.deleteFrom("transactions").where((where) => where.and(key));

  return {
    exclusive,
    async list(nonce) {
      const query = nonce === undefined ? selection : selection.where("nonce", "=", nonce);
      const rows = await query.selectAll().orderBy("nonce").orderBy("sent_at").execute();
      return rows.map((row) => ({
        ...{ nonce: row.nonce, hash: row.hash, signed: row.signed },
        ...{ sentAt: row.sent_at, priceLimit: BigInt(row.price_limit) },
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
