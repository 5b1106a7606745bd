/** Keeps out other web pages, and the machine's other users. */
import { randomBytes, timingSafeEqual } from "node:crypto";
import type { FastifyReply, FastifyRequest } from "fastify";

export interface Guard {
  /** Every page is below this. */
  base: string;
  /** The path that lets a browser in. */
  entrance: string;
  /** Answers the request unless it may go on, and returns whether it did. */
  intercept(request: FastifyRequest, reply: FastifyReply): boolean;
}

const COOKIE = "forgetbond";
const HOSTS = ["127.0.0.1", "localhost"];

const HEADERS = {
  // No script at all, and nothing from elsewhere.
  "content-security-policy":
    "default-src 'none'; style-src 'self'; img-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-resource-policy": "same-origin",
  "x-content-type-options": "nosniff",
  // With "no-referrer", a browser would send the dashboard's own forms with a null Origin.
  "referrer-policy": "same-origin",
  "cache-control": "no-store",
};

const NO_ENTRY =
  "To get in, open the link that `forgetbond dashboard` printed. It is new each time the command starts.";

export function createGuard(): Guard {
  const token = randomBytes(32).toString("base64url");
  // Cookies go to every port of a host. With a secret path, this one goes to no other local server.
  const base = `/${randomBytes(16).toString("base64url")}/`;

  function isToken(text: string | null | undefined): boolean {
    const given = Buffer.from(text ?? "");
    const wanted = Buffer.from(token);
    return given.length === wanted.length && timingSafeEqual(given, wanted);
  }

  function refusalOf({ headers, method, socket, url }: FastifyRequest): string | undefined {
    const { host = "", origin, cookie = "" } = headers;
    // A page that points its own name at 127.0.0.1 still sends that name.
    const own = HOSTS.map((name) => new URL(`http://${name}:${socket.localPort ?? 0}`).host);
    if (!own.includes(host)) return "The dashboard answers only as 127.0.0.1 or localhost.";
    const isReading = method === "GET" || method === "HEAD";
    if (origin === undefined ? !isReading : origin !== `http://${host}`) {
      return "The dashboard takes requests from its own pages alone.";
    }
    if (isEntering(url)) return undefined;
    const hasToken = cookie
      .split(/;\s*/)
      .some((it) => it.startsWith(`${COOKIE}=`) && isToken(it.slice(COOKIE.length + 1)));
    return hasToken && url.startsWith(base) ? undefined : NO_ENTRY;
  }

  function isEntering(url: string): boolean {
    return url.startsWith("/?") && isToken(new URLSearchParams(url.slice(2)).get("token"));
  }

  return {
    base,
    entrance: `/?token=${token}`,
    intercept(request, reply) {
      void reply.headers(HEADERS);
      const refusal = refusalOf(request);
      if (refusal !== undefined) {
        void reply.code(403).type("text/plain; charset=utf-8").send(`${refusal}\n`);
      } else if (isEntering(request.url)) {
        // "Strict" would shut out a link that is clicked in a terminal inside a web page.
        const cookie = `${COOKIE}=${token}; Path=${base}; HttpOnly; SameSite=Lax`;
        void reply.header("set-cookie", cookie).redirect(`${base}items`, 303);
      } else {
        return false;
      }
      return true;
    },
  };
}
