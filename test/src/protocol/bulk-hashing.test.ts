import { expect } from "chai";
import { getAddress, hexlify, parseUnits } from "ethers";
import fc from "fast-check";
import { parseAddress } from "../../../src/protocol/addresses";
import { parseAmount } from "../../../src/protocol/amounts";
import { createItemMaker } from "../../../src/protocol/bulk-hashing";
import { loadKeccak } from "../../../src/protocol/crypto/keccak";
import { createOpening } from "../../../src/protocol/opening";
import { formatRequest, parseRequest } from "../../../src/protocol/request";
import { DEPLOYMENT, FINGERPRINT, sampleRecord, withOpening } from "../../support/records";

describe("the fast paths for batches", () => {
  it("make the same item as the ordinary ones", async () => {
    const make = createItemMaker(DEPLOYMENT, await loadKeccak());
    const { terms } = sampleRecord();
    const figures = fc.record({
      penalty: fc.bigInt(1n, 2n ** 96n - 1n),
      grace: fc.nat(2),
      expiry: fc.nat(),
    });
    const property = fc.property(fc.webUrl({ withQueryParameters: true }), figures, (url, more) => {
      const opening = createOpening(new URL(url).href, FINGERPRINT);
      const expected = withOpening(opening, DEPLOYMENT, { ...terms, ...more });
      const request = JSON.parse(make({ ...terms, ...more }, opening).request);
      expect(request).to.eql(JSON.parse(formatRequest(expected)));
      expect(parseRequest(request)).to.eql(expected);
    });
    fc.assert(property, { seed: 5, numRuns: 40 });
  });

  it("read addresses and amounts as ethers does", async () => {
    const { hex } = await loadKeccak();
    const address = fc
      .uint8Array({ minLength: 20, maxLength: 20 })
      .map(hexlify)
      .filter((it) => BigInt(it) > 0n);
    const property = fc.property(
      address,
      fc.stringMatching(/^[0-9]{1,9}\.[0-9]{1,18}$/),
      (lower, amount) => {
        expect([
          parseAddress("owner", lower),
          parseAddress("owner", getAddress(lower), hex),
        ]).to.eql([getAddress(lower), getAddress(lower)]);
        expect(parseAmount(amount)).to.equal(parseUnits(amount));
      },
    );
    fc.assert(property, { seed: 6, numRuns: 200 });
  });

  it("never give two openings the same salt, or one of the wrong length", () => {
    const salts = Array.from(
      { length: 600 },
      () => createOpening("https://example.org/", FINGERPRINT).salt,
    );
    expect(new Set(salts.filter((salt) => /^0x[0-9a-f]{64}$/.test(salt))).size).to.equal(600);
  });
});
