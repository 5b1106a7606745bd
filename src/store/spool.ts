import { randomBytes } from "node:crypto";
import { open, rm } from "node:fs/promises";
import { join } from "node:path";
import type { Leaf } from "./batches";
import { fileError } from "./files";

/** Holds a batch's items on disk until all have been checked. They may not fit in memory. */
export interface Spool {
  add(leaves: Leaf[]): Promise<void>;
  /** Gives them back in the same groups. */
  read(): AsyncGenerator<Leaf[]>;
  close(): Promise<void>;
}

export async function createSpool(folder: string): Promise<Spool> {
  const path = join(folder, `batch.${randomBytes(6).toString("hex")}.tmp`);
  const failed = (error: unknown): never => {
    throw fileError("write", path, error);
  };
  const file = await open(path, "wx+", 0o600).catch(failed);
  // It holds salts. Without a name it goes with this process, however that ends.
  await rm(path);
  const lengths: number[] = [];

  return {
    async add(leaves) {
      if (leaves.length === 0) return;
      // Neither a canonical URL nor compact JSON holds a tab or a line break.
      const lines = leaves.map(
        ({ id, url, expiry, request }) => `${id}\t${url}\t${expiry}\t${request}`,
      );
      const bytes = Buffer.from(lines.join("\n"));
      lengths.push(bytes.length);
      await file.writeFile(bytes).catch(failed);
    },
    async *read() {
      let position = 0;
      for (const length of lengths) {
        const bytes = Buffer.allocUnsafe(length);
        const { bytesRead } = await file.read({ buffer: bytes, position });
        if (bytesRead !== length) throw fileError("read", path, undefined);
        position += length;
        yield bytes.toString().split("\n").map(toLeaf);
      }
    },
    close: () => file.close(),
  };
}

function toLeaf(line: string): Leaf {
  const [id = "", url = "", expiry, request = ""] = line.split("\t");
  return { id, url, expiry: Number(expiry), request };
}
