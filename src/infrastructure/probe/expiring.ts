import { unescape } from "node:querystring";

const EXPIRY_KEY = /^(e|ex|se|oe)$|exp|valid_?(to|until)/i;
const SIGNATURE_KEY = /^(s|st|oh|hm|md5|hash|verify|key-pair-id)$|sig|hmac|token|auth_?key/i;
/** Unix time from 2014 to 2065: in seconds or milliseconds, at the start of a value. */
const TIMESTAMP = /^(1[4-9]|2\d)\d{8}(\d{3})?(?!\d)/;
const OTHER_TIME = /^([5-9ab][0-9a-f]{7}$|20\d\d-\d\d-\d\d)/i;

const EXPIRY_NAME =
  "(?:exp|expires?|expiry|expiration|expires?[_-]?(?:at|on)|valid[_-]?(?:to|until)|deadline|epochtime)";
const UNIX_TIME = "(?:1[4-9]|[2-9]\\d)\\d{8}";
/** `"exp":"2030-01-01…"` in JSON. A token that never expires has null or zero there. */
const EXPIRY_CLAIM = new RegExp(
  `["':]${EXPIRY_NAME}\\\\?["']\\s*:\\s*\\\\?["']?(?:${UNIX_TIME}|20\\d\\d-?\\d\\d)`,
  "i",
);
/** `exp=…`, `exp:…` or `expires/…`, with a time that is more exact than a date. */
const EXPIRY_FIELD = new RegExp(
  `(?:^|[^a-z])${EXPIRY_NAME}(?:[=:/_,-]?${UNIX_TIME}|[=:]20\\d\\d-?\\d\\d-?\\d\\dT)`,
  "i",
);
const SHORT_EXPIRY_FIELD = new RegExp(`[/~,;&](?:e|ex|end)[=:]${UNIX_TIME}`, "i");
const DAY_MS = 86_400_000;

/** Whether the URL carries a signature that runs out. It would die while the content lives on. */
export function isExpiringUrl(url: URL, now = Date.now()): boolean {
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
    [url.pathname, ...url.searchParams.values()].some((text) => holdsExpiry(unescape(text))) ||
    hasSignedTime(unescape(url.pathname), now)
  );
}

/** A token with the expiry inside, as it is or under up to two layers of base64. */
function holdsExpiry(text: string, layers = 2): boolean {
  if ([EXPIRY_CLAIM, EXPIRY_FIELD, SHORT_EXPIRY_FIELD].some((it) => it.test(text))) return true;
  if (layers === 0) return false;
  // A run may start with other characters of base64's alphabet, so each alignment is tried.
  return (text.match(/[\w+/-]{16,}/g) ?? []).some((run) =>
    [0, 1, 2, 3].some((skipped) =>
      holdsExpiry(Buffer.from(run.slice(skipped), "base64").toString("latin1"), layers - 1),
    ),
  );
}

/**
 * A time beside a signature, with no name to either. Uploads are named by a time and a hash too,
 * but that time has passed, while a link that still works expires in the future.
 */
function hasSignedTime(path: string, now: number): boolean {
  // A file's own name holds ids, and no signature.
  const segments = path.split("/").slice(0, -1);
  return segments.some((segment, at) => {
    const neighbours = segments.slice(Math.max(at - 1, 0), at + 2);
    const parts = segment.split(/[,~:_.=-]/);
    const isSigned = neighbours.flatMap((it) => it.split(/[,~:.=]/)).some(isSignature);
    return (
      isSigned &&
      !/^[\da-f]{8}-[\da-f]{4}-/i.test(segment) &&
      parts.some((it) => isUpcoming(it, now))
    );
  });
}

function isSignature(text: string): boolean {
  if (/(^|[_-])[\da-f]{16,}($|[_-])/i.test(text)) return /[a-f]/i.test(text);
  // In base64, unlike in a title, capitals follow small letters.
  return /^[\w+-]{20,}$/.test(text) && /[a-z\d][A-Z]/.test(text);
}

/** The horizons are near, since an id of the same shape must not pass for a time. */
function isUpcoming(text: string, now: number): boolean {
  const isWithin = (time: number, days: number): boolean =>
    time > now + 10_000 && time < now + days * DAY_MS;
  if (/^\d{10}$/.test(text)) return isWithin(Number(text) * 1000, 400);
  if (/^\d{13}$/.test(text)) return isWithin(Number(text), 400);
  if (/^[\da-f]{8}$/i.test(text)) return isWithin(parseInt(text, 16) * 1000, 31);
  const digits = /^(20\d\d)(\d\d)(\d\d)T?(\d\d)(\d\d)(\d\d)?Z?$/.exec(text);
  if (!digits) return false;
  const [, year, month, day, hour, minute] = digits;
  return isWithin(Date.parse(`${year}-${month}-${day}T${hour}:${minute}Z`), 400);
}
