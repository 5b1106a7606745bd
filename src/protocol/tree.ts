/**
 * The Merkle sum tree of `IBatches.sol`, in one buffer: the leaves, then each level above them.
 * A node is `digest (32) | count (4) | exposure (12)`. One without a sibling moves up as it is.
 */
import type { Keccak } from "./crypto/keccak";

export interface TreeNode {
  digest: string;
  count: number;
  exposure: bigint;
}

export const NODE_LENGTH = 48;
/** In base64. */
const NODE_DIGITS = (NODE_LENGTH / 3) * 4;

/** How a node's twelve groups of four bytes are spread over three ABI words. */
const ENCODED_AT = [0, 1, 2, 3, 4, 5, 6, 7, 15, 21, 22, 23];
const ENCODED_LENGTH = 96;

export function writeLeaf(nodes: Buffer, position: number, id: string, exposure: bigint): void {
  nodes.write(id.slice(2), position * NODE_LENGTH, "hex");
  writeSums(nodes, position, 1, exposure);
}

export function readNode(nodes: Buffer, position: number): TreeNode {
  const start = position * NODE_LENGTH;
  const digest = `0x${nodes.toString("hex", start, start + 32)}`;
  return { digest, count: countAt(nodes, position), exposure: exposureAt(nodes, position) };
}

/** There must be a leaf, and their exposure must fit in 96 bits. */
export function buildTree(leaves: Buffer, keccak: Keccak): { nodes: Buffer; root: TreeNode } {
  const levels = levelsOf(leaves.length / NODE_LENGTH);
  const size = levels.reduce((sum, width) => sum + width);
  const nodes = Buffer.alloc(size * NODE_LENGTH);
  leaves.copy(nodes);
  const join = createJoiner(nodes, keccak);

  let start = 0;
  for (const width of levels.slice(0, -1)) {
    const above = start + width;
    for (let left = start; left + 1 < above; left += 2) join(left, above + (left - start) / 2);
    if (width % 2 === 1) {
      const last = (above - 1) * NODE_LENGTH;
      nodes.copy(nodes, (above + (width - 1) / 2) * NODE_LENGTH, last, last + NODE_LENGTH);
    }
    start = above;
  }
  return { nodes, root: readNode(nodes, size - 1) };
}

/** Where a leaf's siblings are, from the bottom up, in a tree of `count` leaves. */
export function siblingsOf(leaf: number, count: number): number[] {
  const positions: number[] = [];
  let start = 0;
  let index = leaf;
  for (const width of levelsOf(count)) {
    if ((index ^ 1) < width) positions.push(start + (index ^ 1));
    start += width;
    index >>= 1;
  }
  return positions;
}

/** The proof of a `Receipt`. */
export function proofOf(nodes: Buffer, leaf: number, count: number): string {
  let proof = "";
  // A node's length divides by three, so the pieces of base64 can simply be joined.
  for (const position of siblingsOf(leaf, count)) {
    proof += nodes.toString("base64", position * NODE_LENGTH, (position + 1) * NODE_LENGTH);
  }
  return proof;
}

/**
 * The root to which a leaf and the proof of its `Receipt` lead. Mirrors `proves` in the contract. It
 * caches the path up from each node, since the proofs of one tree share most of their nodes.
 */
export function createRootFinder(
  keccak: Keccak,
): (id: string, exposure: bigint, proof: string) => TreeNode | undefined {
  const pair = Buffer.alloc(2 * NODE_LENGTH);
  const join = createJoiner(pair, keccak);
  const paths = new Map<string, { rest: string; root: TreeNode }>();

  /** From the node that is first in `pair`. */
  function climb(rest: string): TreeNode {
    if (rest === "") return readNode(pair, 0);
    pair.write(rest.slice(0, NODE_DIGITS), NODE_LENGTH, "base64");
    join(0, 0);
    const node = pair.toString("latin1", 0, NODE_LENGTH);
    const above = rest.slice(NODE_DIGITS);
    const known = paths.get(node);
    if (known?.rest === above) return known.root;
    const root = climb(above);
    paths.set(node, { rest: above, root });
    return root;
  }

  return (id, exposure, proof) => {
    try {
      writeLeaf(pair, 0, id, exposure);
      return proof.length % NODE_DIGITS === 0 && !proof.endsWith("=") ? climb(proof) : undefined;
    } catch (error) {
      // Its sums are more than any batch can hold.
      if (error instanceof RangeError) return undefined;
      throw error;
    }
  };
}

function levelsOf(count: number): number[] {
  const widths = [count];
  let width = count;
  while (width > 1) {
    width = Math.ceil(width / 2);
    widths.push(width);
  }
  return widths;
}

/** Returns a function that writes the parent of the node at `left` and the one after it. */
function createJoiner(nodes: Buffer, keccak: Keccak): (left: number, parent: number) => void {
  const pair = Buffer.alloc(2 * ENCODED_LENGTH);

  function encode(position: number, offset: number): void {
    ENCODED_AT.forEach((target, group) => {
      pair.writeInt32BE(nodes.readInt32BE(position * NODE_LENGTH + 4 * group), offset + 4 * target);
    });
  }

  return (left, parent) => {
    const a = left * NODE_LENGTH;
    const b = (left + 1) * NODE_LENGTH;
    const isInOrder = nodes.compare(nodes, b, b + 32, a, a + 32) < 0;
    encode(left, isInOrder ? 0 : ENCODED_LENGTH);
    encode(left + 1, isInOrder ? ENCODED_LENGTH : 0);
    nodes.set(keccak.bytes(pair), parent * NODE_LENGTH);
    const count = countAt(nodes, left) + countAt(nodes, left + 1);
    writeSums(nodes, parent, count, exposureAt(nodes, left) + exposureAt(nodes, left + 1));
  };
}

function countAt(nodes: Buffer, position: number): number {
  return nodes.readUInt32BE(position * NODE_LENGTH + 32);
}

function exposureAt(nodes: Buffer, position: number): bigint {
  const start = position * NODE_LENGTH;
  return (BigInt(nodes.readUInt32BE(start + 36)) << 64n) | nodes.readBigUInt64BE(start + 40);
}

function writeSums(nodes: Buffer, position: number, count: number, exposure: bigint): void {
  const start = position * NODE_LENGTH;
  nodes.writeUInt32BE(count, start + 32);
  nodes.writeUInt32BE(Number(exposure >> 64n), start + 36);
  nodes.writeBigUInt64BE(BigInt.asUintN(64, exposure), start + 40);
}
