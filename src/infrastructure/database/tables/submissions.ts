/** What has become of the requests that were sent to a provider's API. */
import type { Delay } from "../../../protocol/offer";
import type { Database } from "../schema";

export interface Submission {
  /** The provider's API, while the receipt for a signed request is awaited from it. */
  endpoint?: string;
  /** Why that API had no receipt when it was last asked. */
  delay?: Delay;
  /** Whether that API turned the signed request down, and in which words. */
  refused?: true;
  refusal?: string;
}

/** Notes the provider's API at which an item's receipt is awaited, or that none is. */
export async function setEndpoint(
  db: Database,
  id: string,
  endpoint: string | null,
): Promise<void> {
  const changes = { endpoint, delay: null, was_refused: null, refusal: null };
  await db.updateTable("items").set(changes).where("id", "=", id).execute();
}

export async function noteDelay(db: Database, id: string, delay: Delay): Promise<void> {
  await db.updateTable("items").set({ delay }).where("id", "=", id).execute();
}

export async function noteRefusal(db: Database, id: string, refusal?: string): Promise<void> {
  const changes = { endpoint: null, delay: null, was_refused: 1, refusal } as const;
  await db.updateTable("items").set(changes).where("id", "=", id).execute();
}

export async function submissionOf(db: Database, id: string): Promise<Submission> {
  const row = await db
    .selectFrom("items")
    .select(["endpoint", "delay", "was_refused", "refusal"])
    .where("id", "=", id)
    .executeTakeFirst();
  if (row?.endpoint) return { endpoint: row.endpoint, ...(row.delay && { delay: row.delay }) };
  if (row?.was_refused) return { refused: true, ...(row.refusal && { refusal: row.refusal }) };
  return {};
}
