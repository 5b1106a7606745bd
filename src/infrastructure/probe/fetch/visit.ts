import { setTimeout as sleep } from "node:timers/promises";
import { CookieJar } from "tough-cookie";
import { type FetchOptions, type Stop, checkProxy, withHostSlot } from "../../http/connections";
import { toNoAnswer } from "../../http/failures";
import { NoAnswer } from "../../http/no-answer";
import { retryDelayOf } from "../../http/retry-after";
import { withoutGuess } from "../content";
import { LIMITS } from "../limits";
import type { Answer, Hop, Reply } from "./answer";
import { readBody, tooLarge } from "./body";
import { BROWSER_HEADERS, type Destination } from "./browser";
import { decode } from "./encodings";
import { exchange } from "./exchange";
import { redirectOf, refreshOf } from "./redirects";
import { type TimeLimit, createTimeLimit } from "./time-limit";

export interface VisitOptions extends FetchOptions {
  destination?: Destination;
  /** The size of the content that is looked for. It sets the limits on size and time. */
  expectedBytes?: number;
  /** The largest body, where none but the very content is of use. */
  maxBytes?: number;
  /** False for a text fingerprint of version 1, whose older judges guess no charset. */
  guessesCharset?: boolean;
  /** Receives each hop as it is made, so that a visit that fails still leaves its trail. */
  hops?: Hop[];
  /** Ends the visit at an answer that would otherwise be followed or retried. */
  isFinal?: (answer: Answer) => Promise<boolean>;
}

/** One browser's way through a site. It starts with no cookies. */
interface Tab {
  asked: URL;
  options: VisitOptions;
  limit: TimeLimit;
  jar?: CookieJar;
  cookiesSeen: number;
}

/** Goes to the URL as a browser would. Throws `NoAnswer` unless a whole answer arrives. */
export async function visit(start: URL, options: VisitOptions): Promise<Answer> {
  const { hops = [], signal, proxy } = options;
  checkProxy(proxy);
  const limit = createTimeLimit(options.expectedBytes ?? Infinity, signal);
  const tab: Tab = { asked: start, options, limit, cookiesSeen: 0 };
  let next: { url: URL; via?: Hop["via"] } = { url: start };
  let retries = 0;
  let waitedMs = 0;

  for (let step = 0; step - retries <= LIMITS.hops; step++) {
    const { url, via } = next;
    const hop: Hop = { url: url.href, ...(via && { via }) };
    hops.push(hop);
    const cookies = cookiesFor(tab, url);
    const answer = await withHostSlot(url, options.lane ?? "", () =>
      limit.run((stop) => load(tab, hop, url, cookies, stop)),
    ).catch((error: unknown) => {
      signal?.throwIfAborted();
      throw toNoAnswer(error, proxy !== undefined);
    });
    if (answer instanceof URL) {
      next = { url: answer, via: "redirect" };
      continue;
    }
    if (await limit.count(() => options.isFinal?.(answer))) return answer;

    const delay = retryDelayOf(answer);
    if (delay !== undefined) {
      retries++;
      waitedMs += delay;
      if (retries > LIMITS.retries || waitedMs > LIMITS.retryWaitMs) return answer;
      await sleep(delay, null, { signal });
      next = { url, via: "retry" };
      continue;
    }
    const target = refreshOf(answer);
    // A page that reloads itself can only come out differently with a cookie that is new.
    const isIdle =
      target?.href === url.href && (via === "refresh" || cookiesFor(tab, url) === cookies);
    if (!target || isIdle) return answer;
    next = { url: target, via: "refresh" };
  }
  throw new NoAnswer(`there were more than ${LIMITS.hops} redirects`);
}

/** Makes one request. Returns the whole answer, or where it redirects to. */
function load(tab: Tab, hop: Hop, url: URL, cookie: string, stop: Stop): Promise<Answer | URL> {
  const { destination = "empty" } = tab.options;
  const sent =
    cookie === "" ? BROWSER_HEADERS[destination] : { ...BROWSER_HEADERS[destination], cookie };
  return exchange(url, sent, tab.options, stop, (response) => read(tab, hop, url, response));
}

async function read(tab: Tab, hop: Hop, url: URL, response: Reply): Promise<Answer | URL> {
  const { expectedBytes = Infinity } = tab.options;
  const usualLimit = Math.max(LIMITS.keptBytes, Math.min(2 * expectedBytes, LIMITS.contentBytes));
  const { maxBytes = usualLimit } = tab.options;
  const { statusCode: status, body } = response;
  // A body that is left unread ends in an abort error, which must not go unhandled.
  body.on("error", () => {});
  try {
    hop.status = status;
    storeCookies(tab, url, response.headers["set-cookie"]);
    const headers = flatten(response.headers);
    const redirect = redirectOf(status, headers.location, url);
    if (redirect) return redirect;

    if (Number(headers["content-length"]) > maxBytes) throw tooLarge(maxBytes);
    const chunks = decode(body, headers["content-encoding"]);
    const content = await readBody(chunks, maxBytes, (size) => tab.limit.earn(size));
    const answer = { url, asked: tab.asked, status, headers, ...content };
    return tab.options.guessesCharset === false ? withoutGuess(answer) : answer;
  } finally {
    if (!body.readableEnded) body.destroy();
  }
}

function flatten(headers: Reply["headers"]): Answer["headers"] {
  const flat: Answer["headers"] = {};
  for (const [name, value] of Object.entries(headers)) {
    const isList = name === "content-encoding" || name.includes("cache");
    if (Array.isArray(value)) flat[name] = isList ? value.join(", ") : value[0];
    else flat[name] = value;
  }
  return flat;
}

function cookiesFor({ jar }: Tab, url: URL): string {
  return jar?.getCookieStringSync(url.href) ?? "";
}

function storeCookies(tab: Tab, url: URL, header: string | string[] = []): void {
  for (const cookie of [header].flat()) {
    // Browsers drop longer ones too.
    if (cookie.length > 4096) continue;
    tab.cookiesSeen++;
    if (tab.cookiesSeen > LIMITS.cookies) continue;
    tab.jar ??= new CookieJar(undefined, { looseMode: true });
    tab.jar.setCookieSync(cookie, url.href, { ignoreError: true });
  }
}
