import { expect } from "chai";
import { id as hashText } from "ethers";
import { loadKeccak } from "../../../src/protocol/crypto/keccak";
import * as tree from "../../../src/protocol/tree";

describe("the root of a receipt", () => {
  let keccak;
  before(async () => (keccak = await loadKeccak()));

  function treeOf(count) {
    const items = Array.from({ length: count }, (_, at) => [hashText(`${at}`), BigInt(at + 1)]);
    const leaves = Buffer.alloc(count * tree.NODE_LENGTH);
    items.forEach(([id, exposure], at) => tree.writeLeaf(leaves, at, id, exposure));
    const { nodes, root } = tree.buildTree(leaves, keccak);
    return { root, claims: items.map((item, at) => [...item, tree.proofOf(nodes, at, count)]) };
  }

  it("is its own tree's, though other trees share its first leaves", () => {
    const rootOf = tree.createRootFinder(keccak);
    for (let count = 1; count <= 33; count++) {
      const { root, claims } = treeOf(count);
      expect(claims.map((claim) => rootOf(...claim))).to.eql(claims.map(() => root));
    }
  });

  it("is another with any byte of the proof changed, even once the true way is known", () => {
    const rootOf = tree.createRootFinder(keccak);
    const { root, claims } = treeOf(13);
    const [id, exposure, proof] = claims[5];
    const bytes = Buffer.from(proof, "base64");
    const passes = (...claim) => rootOf(...claim)?.digest === root.digest;
    const passing = [...bytes.keys()].filter((at) => {
      const changed = Buffer.from(bytes.with(at, bytes[at] ^ 0x80)).toString("base64");
      return !passes(id, exposure, proof) || passes(id, exposure, changed);
    });
    expect(passing).to.eql([]);
    expect([passes(id, exposure + 1n, proof), passes(id, exposure, proof.slice(4))]).to.eql([
      false,
      false,
    ]);
  });
});
