/** The Merkle tree over an item's places, with which a claim shows one place and not the others. */
import { hash } from "node:crypto";

/** Enough for 256 leaves. */
export const MAX_PROOF_LENGTH = 8;

export function hashLeaf(encodedPlace: string): string {
  return hash("sha256", `forgetbond place\n${encodedPlace}`);
}

/** Each place has its own salt, so that one which is shown does not help to guess its neighbours. */
export function saltOfPlace(salt: string, index: number): string {
  return `0x${hash("sha256", `forgetbond place salt\n${salt}\n${index}`)}`;
}

/** The tree's levels, from the leaves to the root. A node with no neighbour moves up as it is. */
export function levelsOver(leaves: string[]): string[][] {
  if (leaves.length <= 1) return [leaves];
  const parents: string[] = [];
  for (let index = 0; index < leaves.length; index += 2) {
    parents.push(leaves.slice(index, index + 2).reduce(join));
  }
  return [leaves, ...levelsOver(parents)];
}

export function rootOf(levels: string[][]): string {
  return levels.at(-1)?.[0] ?? "";
}

export function proofIn(levels: string[][], leaf: number): string[] {
  const neighbours = levels.map((level, height) => level[(leaf >> height) ^ 1]);
  return neighbours.filter((node) => node !== undefined);
}

export function rootFrom(leaf: string, proof: string[]): string {
  return proof.reduce(join, leaf);
}

function join(one: string, other: string): string {
  return hash("sha256", `forgetbond places\n${[one, other].sort().join("")}`);
}
