import { TypedDataEncoder, id as hashText } from "ethers";
import { type Deployment, domainOf } from "./deployment";
import type { Keccak } from "./keccak";
import { TERMS_TYPES, type Terms } from "./terms";

const FIELDS = TERMS_TYPES.Terms.map(({ name }) => name as keyof Terms);

/** `itemId` for millions of items. The terms must be valid already: it checks nothing. */
export function createIdHasher(deployment: Deployment, keccak: Keccak): (terms: Terms) => string {
  const struct = Buffer.alloc(32 * (1 + FIELDS.length));
  struct.write(hashText(TypedDataEncoder.from(TERMS_TYPES).encodeType("Terms")).slice(2), "hex");
  const message = Buffer.alloc(66);
  message.write(`1901${TypedDataEncoder.hashDomain(domainOf(deployment)).slice(2)}`, "hex");
  let previous: Partial<Terms> = {};

  return (terms) => {
    FIELDS.forEach((field, index) => {
      const value = terms[field];
      // Most fields are the same from one item to the next.
      if (value === previous[field]) return;
      const digits = typeof value === "string" ? value.slice(2) : value.toString(16);
      struct.write(digits.padStart(64, "0"), 32 * (1 + index), "hex");
    });
    previous = { ...terms };
    message.set(keccak.bytes(struct), 34);
    return keccak.hex(message);
  };
}
