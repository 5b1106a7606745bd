const EXPIRY_KEY = /^(e|ex|se|oe)$|exp|valid_?(to|until)/i;
const SIGNATURE_KEY = /^(s|st|oh|hm|md5|hash|verify|key-pair-id)$|sig|hmac|token|auth_?key/i;
/** Unix time from 2014 to 2065: in seconds or milliseconds, at the start of a value. */
const TIMESTAMP = /^(1[4-9]|2\d)\d{8}(\d{3})?(?!\d)/;
const OTHER_TIME = /^([5-9ab][0-9a-f]{7}$|20\d\d-\d\d-\d\d)/i;

/** Whether the URL carries a signature that runs out. It would die while the content lives on. */
export function isExpiringUrl(url: URL): boolean {
  const parameters = [...url.searchParams];
  const isSigned = parameters.some(([key, value]) => SIGNATURE_KEY.test(key) && value.length >= 3);
  function isExpiry([key, value]: [string, string]): boolean {
    if (/^x-[a-z]+-expires$/i.test(key)) return true;
    if (key.toLowerCase() === "policy") return isSigned;
    if (key === "ex" && url.searchParams.has("hm")) return true;
    if (SIGNATURE_KEY.test(key)) return TIMESTAMP.test(value);
    if (/expir/i.test(key)) return isSigned || TIMESTAMP.test(value);
    return isSigned && EXPIRY_KEY.test(key) && (TIMESTAMP.test(value) || OTHER_TIME.test(value));
  }
  return (
    parameters.some(isExpiry) ||
    [...url.pathname.split("/"), ...url.searchParams.values()].some(holdsExpiry)
  );
}

/** A token with the expiry inside: `exp=…~hmac=…`, or a JSON Web Token. */
function holdsExpiry(value: string): boolean {
  if (/(^|[~=])exp=\d{10}/.test(value)) return true;
  const claims = /^eyJ[\w-]+\.([\w-]+)\.[\w-]+$/.exec(value)?.[1];
  return claims !== undefined && /"exp"\s*:/.test(Buffer.from(claims, "base64url").toString());
}
