import { ZeroAddress, getAddress } from "ethers";
import { invalidInput } from "./errors";
import { quote } from "./text";

/** Returns the address in checksum form. Mixed case must already have the right checksum. */
export function parseAddress(name: string, text: string): string {
  const trimmed = text.trim();
  if (!/^0x[0-9a-f]{40}$/i.test(trimmed)) {
    throw invalidInput(
      `The ${name} ${quote(text)} is not an address, which is 0x and 40 hexadecimal digits.`,
    );
  }
  let address: string;
  try {
    address = getAddress(`0x${trimmed.slice(2)}`);
  } catch {
    throw invalidInput(
      `The ${name} ${trimmed} fails its checksum, so it has a typo; copy it again.`,
    );
  }
  if (address === ZeroAddress) throw invalidInput(`The ${name} cannot be the zero address.`);
  return address;
}
