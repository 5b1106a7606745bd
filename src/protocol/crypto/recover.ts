import { getBytes } from "ethers";
import { checksummed } from "../addresses";
import { loadKeccak } from "./keccak";

/** The address of the key that made a 65-byte signature of this digest, if it is one. */
export type Recover = (digest: string, signature: string) => string | undefined;

/** libsecp256k1 in WebAssembly, for a server: the curve in ethers is many times slower. */
export async function loadRecover(): Promise<Recover> {
  const curve = await import("tiny-secp256k1");
  const keccak = await loadKeccak();
  return (digest, signature) => {
    const bytes = getBytes(signature);
    const v = bytes[64];
    if (bytes.length !== 65 || (v !== 27 && v !== 28)) return undefined;
    const parity = v === 27 ? 0 : 1;
    try {
      const key = curve.recover(getBytes(digest), bytes.subarray(0, 64), parity, false);
      return key ? checksummed(keccak.hex(key.subarray(1)).slice(-40), keccak.hex) : undefined;
    } catch {
      return undefined;
    }
  };
}
