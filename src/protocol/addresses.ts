import { ZeroAddress, keccak256 } from "ethers";
import { invalidInput } from "../base/errors";
import { quote } from "../base/text";

const SMALL_A = 0x61;
const CASE_BIT = 0x20;

/**
 * Returns the address in checksum form. Mixed case must already have the right checksum.
 * `hash` is Keccak-256, for which bulk work has a faster one.
 */
export function parseAddress(
  name: string,
  text: string,
  hash: (data: Uint8Array) => string = keccak256,
): string {
  const trimmed = text.trim();
  if (!/^0x[0-9a-f]{40}$/i.test(trimmed)) {
    throw invalidInput(
      "invalid-address",
      `The ${name} ${quote(text)} is not an address, which is 0x and 40 hexadecimal digits.`,
      { field: name },
    );
  }
  const digits = trimmed.slice(2);
  const lower = digits.toLowerCase();
  const address = checksummed(lower, hash);
  if (![address.slice(2), lower, digits.toUpperCase()].includes(digits)) {
    throw invalidInput(
      "address-checksum-mismatch",
      `The ${name} ${trimmed} fails its checksum, so it has a typo; copy it again.`,
      { field: name },
    );
  }
  if (address === ZeroAddress) {
    throw invalidInput("zero-address", `The ${name} cannot be the zero address.`, { field: name });
  }
  return address;
}

/** The address of 40 hexadecimal digits in lower case. */
export function checksummed(digits: string, hash: (data: Uint8Array) => string): string {
  // EIP-55: a letter is a capital where the hash of the address has a digit of 8 or more.
  const bytes = Buffer.from(digits);
  const pattern = hash(bytes);
  bytes.forEach((byte, index) => {
    if (byte >= SMALL_A && pattern.charAt(index + 2) >= "8") bytes[index] = byte - CASE_BIT;
  });
  return `0x${bytes.toString()}`;
}

/** Use it only where the reader can also get at the whole address. */
export function shortAddress(address: string): string {
  return `${address.slice(0, 8)}…${address.slice(-4)}`;
}
