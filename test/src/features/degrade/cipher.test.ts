import { expect } from "chai";
import fc from "fast-check";
import { readGrant, readerKey } from "../../../../src";
import * as cipher from "../../../../src/features/degrade/cipher";
import { openGrant, parseReaderKey, sealGrant } from "../../../../src/features/degrade/grant-file";
import { randomKey } from "../../../../src/infrastructure/keys/keystores";
import { fails } from "../../../support/assertions";

const { decryptState, encryptState, slotOf, unwrapShare, wrapShare } = cipher;
const name = { record: cipher.randomKey(), attribute: "position", level: "city" };
const elsewhere = [{ record: cipher.randomKey() }, { attribute: "home" }, { level: "exact" }];
const holders = Array.from({ length: 7 }, (_, index) => ({
  address: randomKey().address,
  url: `https://keys-${index}.example`,
}));

const subsetsOf = (list) =>
  list.reduce((all, it) => all.flatMap((some) => [some, [...some, it]]), [[]]);

describe("a state's encryption", () => {
  it("opens with any k shares, and with no fewer", async () => {
    for (const [threshold, count] of [
      [2, 2],
      [3, 5],
      [4, 7],
      [5, 5],
    ]) {
      const placement = { threshold, holders: holders.slice(0, count) };
      const { ciphertext, shares } = await encryptState(name, '"café"', placement);
      for (const some of subsetsOf(shares)) {
        const json = await decryptState(name, ciphertext, some);
        expect(json?.trim()).to.equal(some.length >= threshold ? '"café"' : undefined);
      }
    }
  });

  it("is bound to its record, attribute and level, and to each of its bytes", async () => {
    const { ciphertext, shares } = await encryptState(name, "1", { threshold: 2, holders });
    for (const other of elsewhere) {
      expect(await decryptState({ ...name, ...other }, ciphertext, shares)).to.equal(undefined);
    }
    for (const index of ciphertext.keys()) {
      const altered = ciphertext.with(index, ciphertext[index] ^ 1);
      expect(await decryptState(name, Buffer.from(altered), shares)).to.equal(undefined);
    }
  });

  it("has a key of its own, and a length that hides a short value's", async () => {
    const encrypt = (json) => encryptState(name, json, { threshold: 2, holders });
    const first = await encrypt("1");
    const second = await encrypt('"a much longer value"');
    expect(await decryptState(name, first.ciphertext, second.shares)).to.equal(undefined);
    expect(first.ciphertext.length).to.equal(second.ciphertext.length);
  });

  it("gives each key holder its own address, and a share that opens in that place alone", () => {
    const location = cipher.randomKey();
    const slots = [
      ...holders.map((it) => slotOf(location, it)),
      slotOf(cipher.randomKey(), holders[0]),
    ];
    expect(new Set(slots.map(({ address }) => address)).size).to.equal(slots.length);
    const share = new Uint8Array(33).fill(7);
    const wrapped = wrapShare(name, slots[0], share);
    expect(slots.map((slot) => unwrapShare(name, slot, wrapped))).to.eql([
      share,
      ...holders.map(() => undefined),
    ]);
    for (const other of elsewhere) {
      expect(unwrapShare({ ...name, ...other }, slots[0], wrapped)).to.equal(undefined);
    }
  });
});

describe("a grant's file", () => {
  const signer = randomKey();
  const location = cipher.randomKey();
  const digest = cipher.randomKey();
  const states = [{ attribute: "position", level: "city", expiry: 1, location, digest }];
  const groups = [
    { host: "https://host.example", holders, threshold: 3, records: [{ id: name.record, states }] },
  ];
  const sealed = async (content = groups) =>
    sealGrant(parseReaderKey(await readerKey(signer)), content);

  it("opens for its reader alone, and shows nothing to others", async () => {
    const text = await sealed();
    expect(await openGrant(signer, JSON.parse(text))).to.eql(groups);
    expect(Object.keys(JSON.parse(text))).to.eql(["format", "version", "reader", "sealed"]);
    expect(Buffer.from(JSON.parse(text).sealed, "base64").includes("position")).to.equal(false);
    await fails(readGrant(text, { signer: randomKey() }), "NO_KEY", /is for reader1.*your key is/);
  });

  it("is refused if it is altered, of a later version, or holds what no owner would write", async () => {
    const file = JSON.parse(await sealed());
    await fails(
      readGrant({ ...file, sealed: file.sealed.slice(4) }, { signer }),
      "BAD_FILE",
      /altered/,
    );
    await fails(readGrant({ ...file, version: 2 }, { signer }), "NEWER_VERSION");
    await fails(readGrant("{", { signer }), "BAD_FILE", /not valid JSON/);
    for (const change of [{ threshold: 1 }, { threshold: 8 }, { host: "file:///etc" }]) {
      await fails(readGrant(await sealed([{ ...groups[0], ...change }]), { signer }), "BAD_FILE");
    }
  });

  it("asks nobody about states that have expired by the reader's own clock", async () => {
    expect(await readGrant(await sealed(), { signer })).to.eql([
      { id: name.record, attributes: { position: { status: "expired" } } },
    ]);
  });

  it("notices a slip in a reader's key, and does not repeat a private key", async () => {
    const key = await readerKey({ privateKey: `0x${"11".repeat(32)}` });
    const slip = (index, digit) => {
      fc.pre(key[index] !== digit);
      expect(() => parseReaderKey(key.slice(0, index) + digit + key.slice(index + 1))).to.throw(
        /typo/,
      );
    };
    fc.assert(fc.property(fc.nat(key.length - 1), fc.constantFrom(..."19AZaz"), slip), { seed: 8 });
    const { message } = await fails(() => parseReaderKey(signer.privateKey), "INVALID_INPUT");
    expect(message).not.to.include(signer.privateKey.slice(2, 12));
  });
});
