/** A site on loopback, which serves files and deletes them when the agent's webhook says so. */
import { hash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { type ServerResponse, createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { basename, join } from "node:path";
import { json } from "node:stream/consumers";
import type { Fingerprint } from "../../src/protocol/fingerprint";

export interface Site {
  origin: string;
  hookUrl: string;
  /** What it serves, by URL. */
  files: Map<string, Buffer>;
  /** A random URL, at which there is nothing. */
  newUrl: () => string;
  /** The fingerprint of what is online at a URL. */
  fingerprintOf: (url: string) => Fingerprint;
  /** Puts random bytes online, and returns their URL. */
  publish: () => string;
  /** From now on, it takes requests for content and answers none. */
  hang: () => void;
  /** From now on, a URL delivers the file in this folder that its last segment names. */
  serveFrom: (folder: string) => void;
  stop: () => void;
}

const FILE_BYTES = 4_096;

export async function startSite(): Promise<Site> {
  const files = new Map<string, Buffer>();
  let isHung = false;
  let root: string | undefined;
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
    if (isHung) return;
    const path = request.url ?? "";
    if (root === undefined) {
      deliver(response, files.get(origin + path));
      return;
    }
    readFile(join(root, basename(path))).then(
      (file) => deliver(response, file),
      () => deliver(response),
    );
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const newUrl = (): string => `${origin}/uploads/${randomBytes(12).toString("hex")}`;

  return {
    origin,
    hookUrl: `${origin}/hooks`,
    files,
    newUrl,
    fingerprintOf(url) {
      const file = files.get(url) ?? Buffer.alloc(0);
      return { version: 1, sha256: hash("sha256", file), size: file.length };
    },
    publish() {
      const url = newUrl();
      files.set(url, randomBytes(FILE_BYTES));
      return url;
    },
    hang: () => void (isHung = true),
    serveFrom: (folder) => void (root = folder),
    stop: () => server.close().closeAllConnections(),
  };
}

function deliver(response: ServerResponse, file?: Buffer): void {
  response.writeHead(file ? 200 : 404, { "content-type": "application/octet-stream" }).end(file);
}
