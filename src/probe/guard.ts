import { lookup } from "node:dns";
import { type LookupFunction, isIP } from "node:net";
import ipaddr from "ipaddr.js";

/** `private` addresses can be allowed. `forbidden` ones, link-local among them, never can. */
export type AddressClass = "public" | "private" | "forbidden";

const PRIVATE_RANGES = new Set(["loopback", "private", "uniqueLocal", "carrierGradeNat"]);
const GLOBAL_IPV6 = ipaddr.parseCIDR("2000::/3");

export class RefusedAddress extends Error {
  constructor(readonly addressClass: AddressClass) {
    super(`refused a ${addressClass} address`);
  }
}

export function classifyAddress(address: string): AddressClass {
  if (!isIP(address) || !ipaddr.isValid(address)) return "forbidden";
  const parsed = ipaddr.parse(address);
  const range = parsed.range();
  if (PRIVATE_RANGES.has(range)) return "private";
  if (range !== "unicast") return "forbidden";
  return parsed.kind() === "ipv4" || parsed.match(GLOBAL_IPV6) ? "public" : "forbidden";
}

/** Checks a literal address in a URL, for which Node.js calls no `lookup`. */
export function guardLiteral(url: URL, allowPrivate: boolean): void {
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const refusal = isIP(host) ? refusalOf(host, allowPrivate) : undefined;
  if (refusal) throw refusal;
}

/** Checks the very addresses that the socket will use, so a name cannot change in between. */
export function guardedLookup(allowPrivate: boolean): LookupFunction {
  return (hostname, options, callback) => {
    lookup(hostname, { ...options, all: true }, (error, addresses) => {
      const failure =
        error ?? addresses.map(({ address }) => refusalOf(address, allowPrivate)).find(Boolean);
      if (failure) callback(failure, []);
      else if (options.all) callback(null, addresses);
      else callback(null, addresses[0]?.address ?? "", addresses[0]?.family);
    });
  };
}

function refusalOf(address: string, allowPrivate: boolean): RefusedAddress | undefined {
  const addressClass = classifyAddress(address);
  const allowed = addressClass === "public" || (addressClass === "private" && allowPrivate);
  return allowed ? undefined : new RefusedAddress(addressClass);
}
