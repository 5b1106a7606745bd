import { createHash } from "node:crypto";
import { NoAnswer } from "../../http/no-answer";
import { LIMITS, formatBytes } from "../limits";

export interface Body {
  sha256: string;
  size: number;
  /** The bytes themselves, unless there were too many to keep. */
  bytes(): Buffer | undefined;
  /** Lets go of the bytes now. Left to the collector, they cost it full collections. */
  release(): void;
}

/** Hashes a stream of any length in constant memory. `onProgress` gets the size so far. */
export async function readBody(
  chunks: AsyncIterable<Uint8Array>,
  maxBytes: number,
  onProgress?: (size: number) => void,
): Promise<Body> {
  const hash = createHash("sha256");
  let kept: Uint8Array[] | undefined = [];
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > maxBytes) throw tooLarge(maxBytes);
    hash.update(chunk);
    if (size > LIMITS.keptBytes) kept = undefined;
    kept?.push(chunk);
    onProgress?.(size);
  }
  // An exact match needs no bytes, so they are joined only when asked for.
  let joined: Buffer | undefined;
  function bytes(): Buffer | undefined {
    if (kept) {
      joined = Buffer.concat(kept);
      kept = undefined;
    }
    return joined;
  }
  function release(): void {
    kept = undefined;
    joined = undefined;
  }
  return { sha256: hash.digest("hex"), size, bytes, release };
}

export function tooLarge(maxBytes: number): NoAnswer {
  return new NoAnswer(`the content is larger than the limit of ${formatBytes(maxBytes)}`);
}
