const EXPIRY_KEY =
  /^(x-[a-z]+-)?(e|ex|exp|expires?|expiry|expiration|expires?_?at|se|oe|valid_?(to|until))$/i;
const SIGNATURE_KEY =
  /^(x-[a-z]+-|_nc_)?(s|st|oh|hm|hmac|md5|sig|sign|signature|hash|token|key-pair-id|verify)$/i;

/** Whether the URL carries a signature that runs out. It would die while the content lives on. */
export function isExpiringUrl(url: URL): boolean {
  const parameters = [...url.searchParams];
  const isSigned = parameters.some(([key, value]) => SIGNATURE_KEY.test(key) && value.length >= 3);
  return (
    parameters.some(([key, value]) => {
      if (/^x-[a-z]+-expires$/i.test(key)) return true;
      if (key.toLowerCase() === "policy") return isSigned;
      return EXPIRY_KEY.test(key) && ((isSigned && /\d/.test(value)) || isTimestamp(key, value));
    }) || [...url.pathname.split("/"), ...url.searchParams.values()].some(holdsExpiry)
  );
}

function isTimestamp(key: string, value: string): boolean {
  return /^exp/i.test(key) && /^[12]\d{9}(\d{3})?$/.test(value);
}

/** A token with the expiry inside: `exp=…~hmac=…`, or a JSON Web Token. */
function holdsExpiry(value: string): boolean {
  if (/(^|[~=])exp=\d{10}/.test(value)) return true;
  const claims = /^eyJ[\w-]+\.([\w-]+)\.[\w-]+$/.exec(value)?.[1];
  return claims !== undefined && /"exp"\s*:/.test(Buffer.from(claims, "base64url").toString());
}
