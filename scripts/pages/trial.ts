import { fingerprintUrl } from "../../src";
import { ForgetbondError } from "../../src/base/errors";
import { probe } from "../../src/infrastructure/probe/verdict";
import { vetFingerprint } from "../../src/infrastructure/probe/vet";
import { serveOnLoopback } from "../probe/server";
import { withoutArticle } from "./removal";

/** `diluted`: so much else was picked that the article alone is no match. */
export type Outcome = "right" | "refused" | "false found" | "diluted";

const PATH = "/posts/4711";
const OPTIONS = { allowPrivate: true };

/** Other URLs get a bare 404. That is the hardest case, since it gives away none of the frame. */
export async function tryPage(
  page: string,
  article: string,
): Promise<{ outcome: Outcome; detail: string }> {
  let served = { type: "text/html", body: page };
  const server = await serveOnLoopback((request, response) => {
    if (request.url !== PATH) return void response.writeHead(404).end("Not found");
    response.writeHead(200, { "content-type": `${served.type}; charset=utf-8` }).end(served.body);
  });
  const url = server.origin + PATH;
  try {
    const print = await fingerprintUrl(url, OPTIONS);
    const { covers: detail } = await vetFingerprint(url, print, OPTIONS);
    if (print.shingles === undefined) return { outcome: "refused", detail };

    served = { type: "text/html", body: withoutArticle(page, article) };
    const removed = await probe(url, print, OPTIONS);
    if (removed.verdict === "found") return { outcome: "false found", detail };

    served = { type: "text/plain", body: article };
    const alone = await probe(url, print, OPTIONS);
    return { outcome: alone.verdict === "found" ? "right" : "diluted", detail };
  } catch (error) {
    if (!(error instanceof ForgetbondError)) throw error;
    return { outcome: "refused", detail: error.message };
  } finally {
    server.stop();
  }
}
