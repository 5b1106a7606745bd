import { dataSlice, getAddress, getBytes, keccak256 } from "ethers";

/** The address of the key that made a 65-byte signature of this digest, if it is one. */
export type Recover = (digest: string, signature: string) => string | undefined;

/** libsecp256k1 in WebAssembly, for a server: the curve in ethers is many times slower. */
export async function loadRecover(): Promise<Recover> {
  const curve = await import("tiny-secp256k1");
  return (digest, signature) => {
    const bytes = getBytes(signature);
    const parity = bytes[64] === 27 ? 0 : bytes[64] === 28 ? 1 : undefined;
    if (bytes.length !== 65 || parity === undefined) return undefined;
    try {
      const key = curve.recover(getBytes(digest), bytes.subarray(0, 64), parity, false);
      return key ? getAddress(dataSlice(keccak256(key.subarray(1)), 12)) : undefined;
    } catch {
      return undefined;
    }
  };
}
