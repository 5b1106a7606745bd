/** A site whose one post has twelve photos in four sizes each, and stands in a feed. */
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import sharp from "sharp";

export interface Gallery {
  url: string;
  /** Of all its places together. */
  bytes: number;
  /** How long it waits before each answer. */
  delayMs: number;
  stop(): void;
}

const PHOTOS = 12;
const WIDTHS = [300, 768, 1024, 1600];
/** With the post itself and the feed. */
export const PLACES = PHOTOS * WIDTHS.length + 2;

const TEXT =
  "We walked the whole length of the sea wall on the last warm day of the year, and photographed every gate on it, for reasons that seemed excellent at the time.";

export async function startGallery(): Promise<Gallery> {
  const pages = new Map<string, [type: string, body: Buffer]>();
  let pictures = "";
  for (let number = 0; number < PHOTOS; number++) {
    const pathOf = (width: number): string => `/uploads/gate${number}-${width}w.jpg`;
    for (const width of WIDTHS) pages.set(pathOf(width), ["image/jpeg", await draw(number, width)]);
    const sizes = WIDTHS.map((width) => `${pathOf(width)} ${width}w`).join(", ");
    pictures += `<img src="${pathOf(1024)}" srcset="${sizes}">`;
  }
  const head = '<link rel="alternate" type="application/rss+xml" href="/feed">';
  const post = `<html><head>${head}</head><body><article><h1>Gates</h1><p>${TEXT}</p>${pictures}</article></body></html>`;
  const feed = `<rss><channel><item><link>/gates</link><description>${TEXT}</description></item></channel></rss>`;
  pages.set("/gates", ["text/html", Buffer.from(post)]);
  pages.set("/feed", ["application/rss+xml", Buffer.from(feed)]);

  const server = createServer((request, response) => {
    const [type, body] = pages.get(request.url ?? "") ?? ["text/plain", undefined];
    const answer = (): void =>
      void response.writeHead(body ? 200 : 404, { "content-type": type }).end(body ?? "Not found");
    if (gallery.delayMs > 0) setTimeout(answer, gallery.delayMs);
    else answer();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const gallery: Gallery = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/gates`,
    bytes: [...pages.values()].reduce((sum, [, body]) => sum + body.length, 0),
    delayMs: 0,
    stop: () => server.close().closeAllConnections(),
  };
  return gallery;
}

function draw(seed: number, width: number): Promise<Buffer> {
  const raw = { width: 96, height: 72, channels: 3 } as const;
  const noise = createHash("shake256", { outputLength: raw.width * raw.height * raw.channels });
  return sharp(noise.update(String(seed)).digest(), { raw })
    .resize(width)
    .jpeg()
    .toBuffer();
}
