/** Faster forms of `itemId`, `subjectOf` and `formatRequest`, for millions of valid items. */
import { TypedDataEncoder, id as hashText } from "ethers";
import { type Deployment, domainOf } from "./deployment";
import type { Keccak } from "./keccak";
import { type Opening, encodeOpening, subjectPreimage } from "./opening";
import { REQUEST_FORMAT } from "./request";
import { TERMS_TYPES, type Terms } from "./terms";

const FIELDS = TERMS_TYPES.Terms.map(({ name }) => name as keyof Terms);

export interface BulkItem {
  id: string;
  terms: Terms;
  url: string;
  /** Its request, as one line. */
  request: string;
}

/** Returns a function that completes the terms, whose `subject` is ignored, with their opening. */
export function createItemMaker(
  deployment: Deployment,
  keccak: Keccak,
): (terms: Terms, opening: Opening) => BulkItem {
  const idOf = createIdHasher(deployment, keccak);
  const head = `{"format":"${REQUEST_FORMAT}","version":1,"chainId":${deployment.chainId},"contract":"${deployment.contract}"`;

  return (draft, opening) => {
    const encoded = encodeOpening(opening);
    const terms = { ...draft, subject: keccak.hex(subjectPreimage(encoded)) };
    const id = idOf(terms);
    let fields = "";
    for (const field of FIELDS) {
      const value = terms[field];
      // No field needs escaping: each is a number, or hexadecimal.
      fields += typeof value === "number" ? `,"${field}":${value}` : `,"${field}":"${value}"`;
    }
    const request = `${head},"id":"${id}","terms":{${fields.slice(1)}},"opening":${encoded}}\n`;
    return { id, terms, url: opening.url, request };
  };
}

export function createIdHasher(deployment: Deployment, keccak: Keccak): (terms: Terms) => string {
  const struct = Buffer.alloc(32 * (1 + FIELDS.length));
  struct.write(hashText(TypedDataEncoder.from(TERMS_TYPES).encodeType("Terms")).slice(2), "hex");
  const message = Buffer.alloc(66);
  message.write(`1901${TypedDataEncoder.hashDomain(domainOf(deployment)).slice(2)}`, "hex");
  const previous: unknown[] = [];

  return (terms) => {
    FIELDS.forEach((field, index) => {
      const value = terms[field];
      // Most fields are the same from one item to the next.
      if (value === previous[index]) return;
      previous[index] = value;
      const digits = typeof value === "string" ? value.slice(2) : value.toString(16);
      struct.write(digits.padStart(64, "0"), 32 * (1 + index), "hex");
    });
    message.set(keccak.bytes(struct), 34);
    return keccak.hex(message);
  };
}
