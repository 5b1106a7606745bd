import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect } from "chai";
import { concat, encodeBase64, solidityPacked } from "ethers";
import { openSession } from "../../../../src/core/session/session";
import { saveItem } from "../../../../src/infrastructure/database/tables/items";
import { createOpening, saltedContentHash, subjectOf } from "../../../../src/protocol/opening";
import { exportEvidence } from "../../../../src/tools/evidence/export";
import { verifyEvidence } from "../../../../src/tools/evidence/verify";
import { loadWorldOf } from "../../../support/contract";
import { rpc } from "../../../support/hardhat";
import { FINGERPRINT } from "../../../support/records";
import { serve } from "../../../support/servers";

export const fieldsOf = (findings) => findings.map(({ field }) => field);

/** The contract tests' world behind HTTP, with a home from which evidence is exported. */
export async function evidenceWorld(defer, revision = 3) {
  const world = await loadWorldOf(revision);
  const { url: rpcUrl } = await serve(defer, async (request, response) => {
    const { id, method, params } = JSON.parse(await text(request));
    const reply = await rpc(method, ...params).then(
      (result) => ({ result }),
      ({ message, data }) => ({ error: { code: -32000, message, data } }),
    );
    response.end(JSON.stringify({ jsonrpc: "2.0", id, ...reply }));
  });
  const folder = defer.folder();
  const session = await openSession({ rpcUrl, home: defer.folder(), ...world.deployment });
  defer(() => session.close());
  let files = 0;
  const newPath = () => join(folder, `${files++}.json`);

  /** An item that is not on chain yet. */
  async function newItem({ url = "https://example.org/photo.jpg", ...overrides } = {}) {
    const opening = createOpening(url, FINGERPRINT);
    const terms = await world.newTerms({ subject: subjectOf(opening), ...overrides });
    return { ...world.deployment, id: world.idOf(terms), terms, opening };
  }

  /** Registered by two transactions. */
  async function activeItem(overrides) {
    const item = await newItem(overrides);
    await world.as(world.owner).addItem(item.terms);
    await world.as(world.provider).confirmItem(item.terms);
    return item;
  }

  /** The second of three in a batch. `proof` is its receipt as the contract takes it. */
  async function batchedItem(overrides) {
    const item = await newItem(overrides);
    const { receipts } = await world.commit([
      await world.newTerms(),
      item.terms,
      await world.newTerms(),
    ]);
    return { item: { ...item, receipt: packReceipt(receipts[1]) }, proof: receipts[1] };
  }

  const exactReports = ({ terms, opening }) =>
    world.reports(terms, { contentHash: saltedContentHash(opening, FINGERPRINT.sha256) });

  async function exported(item) {
    await saveItem(session.db, item);
    const result = await exportEvidence(session, item.id, { out: newPath() });
    const bundle = JSON.parse(readFileSync(result.out, "utf8"));
    return { ...result, bundle, html: readFileSync(result.summary, "utf8") };
  }

  const verify = (path, options) => verifyEvidence(path, { rpcUrl, ...options });

  /** Saves a bundle, or any text, with no summary beside it. */
  function saved(content) {
    const path = newPath();
    const isText = typeof content === "string" || Buffer.isBuffer(content);
    writeFileSync(path, isText ? content : JSON.stringify(content));
    return path;
  }

  /** Exports the item, and expects that to verify. */
  async function genuine(item) {
    const result = await exported(item);
    const { verdict, tampered, unchecked, proven } = await verify(result.out);
    expect([verdict, tampered, unchecked]).to.eql(["genuine", [], []]);
    expect(proven.digest).to.equal(result.digest);
    return result;
  }

  return {
    ...world,
    rpcUrl,
    session,
    newPath,
    newItem,
    activeItem,
    batchedItem,
    exactReports,
    exported,
    verify,
    saved,
    genuine,
  };
}

function packReceipt({ batch, proof }) {
  const nodes = proof.map(({ digest, count, exposure }) =>
    solidityPacked(["bytes32", "uint32", "uint96"], [digest, count, exposure]),
  );
  return { batch, proof: encodeBase64(concat(nodes)) };
}
