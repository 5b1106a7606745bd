import { createKeccak } from "hash-wasm";

/** Keccak-256 in WebAssembly, for bulk work: the one in ethers is many times slower. */
export interface Keccak {
  bytes: (data: Uint8Array) => Uint8Array;
  /** With `0x`, as ethers gives it. */
  hex: (data: Uint8Array) => string;
}

export async function loadKeccak(): Promise<Keccak> {
  const hasher = await createKeccak(256);
  const digest = Buffer.alloc(32);
  const bytes = (data: Uint8Array): Uint8Array => hasher.init().update(data).digest("binary");
  return {
    bytes,
    hex(data) {
      digest.set(bytes(data));
      return `0x${digest.toString("hex")}`;
    },
  };
}
