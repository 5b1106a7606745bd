import type { LookupAddress } from "node:dns";
import { lookup } from "node:dns/promises";
import { type LookupFunction, isIP } from "node:net";
import ipaddr from "ipaddr.js";

/** `private` addresses can be allowed. `forbidden` ones, link-local among them, never can. */
export type AddressClass = "public" | "private" | "forbidden";

const PRIVATE_RANGES = new Set(["loopback", "private", "uniqueLocal", "carrierGradeNat"]);
/** Cloud metadata services that are not on a link-local address. */
const METADATA = new Set(["168.63.129.16", "100.100.100.200", "fd00:ec2::254"]);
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
  if (METADATA.has(parsed.toString())) return "forbidden";
  if (PRIVATE_RANGES.has(range)) return "private";
  if (range !== "unicast") return "forbidden";
  return parsed.kind() === "ipv4" || parsed.match(GLOBAL_IPV6) ? "public" : "forbidden";
}

/** Checks a literal address in a URL, for which Node.js calls no `lookup`. */
export function guardLiteral(url: URL, allowPrivate: boolean): void {
  const host = bareHost(url);
  if (isIP(host)) guard(host, allowPrivate);
}

/** The host's addresses. If the guard refuses one, it refuses the host. */
export async function resolveGuarded(
  host: string,
  allowPrivate: boolean,
): Promise<LookupAddress[]> {
  // These names mean loopback (RFC 6761), whatever a resolver says.
  const name = /(^|\.)localhost\.?$/i.test(host) ? "localhost" : host;
  const addresses = await lookup(name, { all: true });
  for (const { address } of addresses) guard(address, allowPrivate);
  return addresses;
}

/** Checks the very addresses that the socket will use, so a name cannot change in between. */
export function guardedLookup(allowPrivate: boolean): LookupFunction {
  return (hostname, options, callback) => {
    resolveGuarded(hostname, allowPrivate).then(
      (addresses) => {
        if (options.all) callback(null, addresses);
        else callback(null, addresses[0]?.address ?? "", addresses[0]?.family);
      },
      (error: unknown) => callback(error as Error, []),
    );
  };
}

export function bareHost(url: URL): string {
  return url.hostname.replace(/^\[|\]$/g, "");
}

function guard(address: string, allowPrivate: boolean): void {
  const addressClass = classifyAddress(address);
  const allowed = addressClass === "public" || (addressClass === "private" && allowPrivate);
  if (!allowed) throw new RefusedAddress(addressClass);
}
