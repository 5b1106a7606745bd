/** Opens the pages of a batch in a backup, which are less trusted than the database's own. */
import { inflateSync } from "node:zlib";
import { z } from "zod";
import { type EntryOf, invalidBackup } from "./entries";

/** A hundred requests, each with the most places, come to under 64 MB. */
const MAX_PAGE_BYTES = 64 * 1024 * 1024;

/** An item is validated in full whenever it is used. That is too slow for a million at once. */
const leafSchema = z.object({
  chainId: z.int(),
  contract: z.string(),
  id: z.string().regex(/^0x[0-9a-f]{64}$/),
  opening: z.object({
    url: z.string(),
    salt: z.string().length(66),
    places: z.array(z.object({ url: z.string(), shared: z.literal(true).optional() })).optional(),
  }),
});

export function leavesOf({ bytes, page }: EntryOf<"page">): z.output<typeof leafSchema>[] {
  try {
    const options = { maxOutputLength: MAX_PAGE_BYTES, chunkSize: 256 * 1024 };
    const lines = inflateSync(Buffer.from(bytes, "base64"), options).toString().trimEnd();
    return lines.split("\n").map((line) => leafSchema.parse(JSON.parse(line)));
  } catch (error) {
    throw invalidBackup(`page ${page} of a batch does not hold items`, error);
  }
}
