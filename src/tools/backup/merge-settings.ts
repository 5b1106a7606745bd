/** Adds a backup's choices to a database. Where it has its own, they stand, since they may be newer. */
import { type Advice, adviseOn } from "../../base/advice";
import type { Database } from "../../infrastructure/database/schema";
import { isTrusted } from "../../infrastructure/database/tables/committees";
import { rememberDeployment } from "../../infrastructure/database/tables/deployments";
import { saveSites, sitesOf } from "../../infrastructure/database/tables/sites";
import { shortId } from "../../protocol/ids";
import type { EntryOf } from "./entries";

/** Returns a sentence if the database disagrees with the entry. */
export async function mergeSetting(
  db: Database,
  entry: EntryOf<"deployment" | "committee" | "sites" | "top-up">,
  advice: Advice,
): Promise<string | undefined> {
  switch (entry.type) {
    case "deployment":
      await rememberDeployment(db, entry);
      return undefined;
    case "committee":
      return mergeCommittee(db, entry, advice);
    case "sites":
      return mergeSites(db, entry, advice);
    case "top-up": {
      const { queue, purpose, amount, madeAt } = entry;
      const insert = db.insertInto("top_ups").values({ queue, purpose, amount, made_at: madeAt });
      await insert.onConflict((conflict) => conflict.doNothing()).execute();
      return undefined;
    }
  }
}

async function mergeCommittee(
  db: Database,
  { id, trusted }: EntryOf<"committee">,
  advice: Advice,
): Promise<string | undefined> {
  const insert = db.insertInto("committees").values({ id, trusted: trusted ? 1 : 0 });
  await insert.onConflict((conflict) => conflict.doNothing()).execute();
  if (!trusted || (await isTrusted(db, id))) return undefined;
  const note = `Committee ${shortId(id)} is trusted in the backup and stays untrusted here.`;
  return adviseOn(advice, note, { reason: "backup-trusts-other-committee" });
}

/** A union would bring back a site, or a site-wide promise, that the provider has given up. */
async function mergeSites(
  db: Database,
  entry: EntryOf<"sites">,
  advice: Advice,
): Promise<string | undefined> {
  const own = await sitesOf(db, entry.provider);
  const kinds = ["origins", "tombstones", "prefixes"] as const;
  if (kinds.every((kind) => own[kind].length === 0)) {
    await saveSites(db, entry.provider, entry);
    return undefined;
  }
  if (kinds.every((kind) => entry[kind].every((url) => own[kind].includes(url)))) return undefined;
  const note = `The backup names other sites for ${entry.provider}, and those here stand.`;
  return adviseOn(advice, note, { reason: "backup-names-other-sites" });
}
