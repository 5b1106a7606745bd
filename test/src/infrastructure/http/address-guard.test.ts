import { expect } from "chai";
import { classifyAddress, guardLiteral } from "../../../../src/infrastructure/http/address-guard";

// These are pure functions: no packet is sent to any of the addresses.
describe("the address guard", () => {
  const CLASSES = {
    public: ["1.1.1.1", "93.184.215.14", "172.32.0.1", "2606:4700::1111"],
    private: [
      "127.0.0.1",
      "127.255.0.9",
      "10.0.0.1",
      "172.31.9.9",
      "192.168.1.1",
      "100.64.0.1",
      "::1",
      "fd00::1",
    ],
    forbidden: [
      "0.0.0.0",
      "169.254.1.1",
      "198.18.0.1",
      "192.0.2.1",
      "224.0.0.1",
      "240.0.0.1",
      "255.255.255.255",
      "::",
      "fe80::1",
      "ff02::1",
      "::ffff:127.0.0.1",
      "::ffff:1.1.1.1",
      "::7f00:1",
      "64:ff9b::7f00:1",
      "2002:7f00:1::",
      "2001:0:1::1",
      "2001:db8::1",
      "4000::1",
      "168.63.129.16",
      "100.100.100.200",
      "fd00:ec2::254",
      "not an address",
    ],
  };
  for (const [name, addresses] of Object.entries(CLASSES)) {
    it(`knows ${name} addresses`, () => {
      for (const address of addresses) expect(classifyAddress(address), address).to.equal(name);
    });
  }

  it("sees through other spellings of loopback", () => {
    for (const host of ["127.1", "0177.0.0.1", "0x7f000001", "2130706433", "127.0.0.1.", "[::1]"]) {
      expect(() => guardLiteral(new URL(`http://${host}/`), false), host).to.throw(/private/);
      guardLiteral(new URL(`http://${host}/`), true);
    }
  });

  it("refuses link-local and reserved addresses even when private ones are allowed", () => {
    for (const host of ["169.254.1.1", "0", "[fe80::1]", "[::ffff:7f00:1]"]) {
      expect(() => guardLiteral(new URL(`http://${host}/`), true), host).to.throw(/forbidden/);
    }
  });
});
