import { expect } from "chai";
import { fingerprintUrl, probe } from "../../src";
import { answer, serve } from "./servers";

export const OPTIONS = { allowPrivate: true };

export const POST =
  "I spent the whole of last winter in a cabin by the lake, and I would rather nobody knew why. " +
  "The reason has a name, and she still owes me a bicycle and a rather good umbrella.";
export const TITLE = "What I did during the long winter of my discontent";
export const COMMENT =
  "What a story! It reminds me of the time that my own cousin vanished into the hills for a season, " +
  "and came back with a beard, two goats and a complete lack of interest in talking about any of it.";

export const html =
  (body, status = 200, headers = {}) =>
  (request, response) =>
    answer(status, typeof body === "function" ? body(request) : body, {
      "content-type": "text/html; charset=utf-8",
      ...headers,
    })(request, response);

export const json = (value, status = 200) =>
  answer(status, JSON.stringify(value), { "content-type": "application/json" });

export const redirect = (location, headers = {}) => answer(302, "", { location, ...headers });

/** The site's usual frame, with a token that is new on every load. */
export const framed =
  (content, title = TITLE) =>
  () => `<!doctype html><html><head><title>${title}</title>
  <script>var token = "${Math.random()}";</script></head><body><nav><a href="/">Home</a></nav>
  <div>Welcome to the friendliest place on the whole web for stories that nobody asked to read.</div>
  ${content}<footer>All rights reserved, and several wrongs as well. Page ${Math.random()}</footer></body></html>`;

export const article = (text, comment = COMMENT) =>
  `<article><h1>${TITLE}</h1><p>${text}</p></article><div class="comments"><p>${comment}</p></div>`;

/** A site with one item. `site.item` and `site.elsewhere` answer; `site.paths` holds other pages. */
export async function startWeb(defer, path = "/posts/1234") {
  const site = { item: answer(404), elsewhere: answer(404, "Not found"), paths: {}, requests: [] };
  const server = await serve(defer, (request, response) => {
    site.requests.push(request);
    (request.url === path ? site.item : (site.paths[request.url] ?? site.elsewhere))(
      request,
      response,
    );
  });
  const url = server.url + path;
  return Object.assign(site, {
    origin: server.url,
    port: server.port,
    url,
    /** Publishes the item and fingerprints it. */
    print(item, options = {}) {
      site.item = item;
      return fingerprintUrl(url, { ...OPTIONS, ...options });
    },
    /** Replaces the item and probes it. */
    async judge(item, fingerprint, verdict, reason = /./) {
      site.item = item;
      const result = await probe(url, fingerprint, OPTIONS);
      expect(result.verdict, result.reason).to.equal(verdict);
      expect(result.reason)
        .to.match(reason)
        .and.not.match(/127\.0|localhost|1234/);
      return result;
    },
  });
}
