/** A site on loopback, which serves files and deletes them when the agent's webhook says so. */
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { json } from "node:stream/consumers";

export interface Site {
  origin: string;
  hookUrl: string;
  /** What it serves, by URL. */
  files: Map<string, Buffer>;
  /** A random URL, at which there is nothing. */
  newUrl: () => string;
  /** Puts random bytes online, and returns their URL. */
  publish: () => string;
  stop: () => void;
}

const FILE_BYTES = 4_096;

export async function startSite(): Promise<Site> {
  const files = new Map<string, Buffer>();
  const server = createServer((request, response) => {
    if (request.method === "POST") {
      json(request).then(
        (message) => {
          const { type, url } = message as { type: string; url: string };
          if (type === "delete") files.delete(url);
          response.end();
        },
        () => response.destroy(),
      );
      return;
    }
    const file = files.get(origin + (request.url ?? ""));
    response.writeHead(file ? 200 : 404, { "content-type": "application/octet-stream" }).end(file);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const newUrl = (): string => `${origin}/uploads/${randomBytes(12).toString("hex")}`;

  return {
    origin,
    hookUrl: `${origin}/hooks`,
    files,
    newUrl,
    publish() {
      const url = newUrl();
      files.set(url, randomBytes(FILE_BYTES));
      return url;
    },
    stop: () => server.close().closeAllConnections(),
  };
}
