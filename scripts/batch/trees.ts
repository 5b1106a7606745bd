import { randomBytes } from "node:crypto";
import { StandardMerkleTree } from "@openzeppelin/merkle-tree";
import { ZeroAddress, ZeroHash } from "ethers";
import { createIdHasher } from "../../src/protocol/bulk";
import { loadKeccak } from "../../src/protocol/keccak";
import { TERMS_TYPES, type Terms } from "../../src/protocol/terms";
import { NODE_LENGTH, buildTree, writeLeaf } from "../../src/protocol/tree";

/** Milliseconds from the same terms to a root. Each is run once, cold, as a command would run it. */
export async function compareTrees(size: number): Promise<{ ours: number; peer: number }> {
  const hex = (length: number): string => `0x${randomBytes(length).toString("hex")}`;
  const [provider, committee] = [hex(20), hex(32)];
  const items = Array.from({ length: size }, (_, index): Terms => ({
    owner: hex(20),
    provider,
    subject: hex(32),
    expiry: 2_000_000_000 + index,
    condition: ZeroAddress,
    conditionData: ZeroHash,
    grace: 172_800,
    claimWindow: 7_776_000,
    penalty: 10n ** 15n + BigInt(index),
    maxPayouts: 1,
    repeatInterval: 0,
    committee,
  }));

  const start = performance.now();
  const keccak = await loadKeccak();
  const idOf = createIdHasher({ chainId: 1, contract: hex(20) }, keccak);
  const leaves = Buffer.alloc(size * NODE_LENGTH);
  items.forEach((terms, leaf) => writeLeaf(leaves, leaf, idOf(terms), terms.penalty));
  buildTree(leaves, keccak);
  const middle = performance.now();
  StandardMerkleTree.of(
    items.map((terms): unknown[] => Object.values(terms)),
    TERMS_TYPES.Terms.map(({ type }) => type),
  );
  return { ours: middle - start, peer: performance.now() - middle };
}
