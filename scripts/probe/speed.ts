import { fork } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { request } from "undici";
import { fingerprintUrl, probe } from "../../src";
import { LIMITS } from "../../src/infrastructure/probe/limits";
import { times } from "../corpus/random";
import { serveOnLoopback } from "./server";

const FILES = 50;

/** Probes per second beside a plain download and hash, in alternating rounds. */
export async function measureSpeed(print: (line: string) => void, isQuick: boolean): Promise<void> {
  const [rounds, requests] = isQuick ? [1, 500] : [5, 3_000];
  // The server has a process of its own, so that its work is not counted against either client.
  const server = fork(__filename, { execArgv: ["-r", "ts-node/register"] });
  const [origin] = (await once(server, "message")) as [string];
  const options = { allowPrivate: true };
  const urlOf = (index: number): string => `${origin}/files/${index % FILES}`;
  const prints = await Promise.all(times(FILES, (index) => fingerprintUrl(urlOf(index), options)));

  async function plain(index: number): Promise<boolean> {
    const hash = createHash("sha256");
    for await (const chunk of (await request(urlOf(index))).body) hash.update(chunk as Buffer);
    return hash.digest("hex") === prints[index % FILES]?.sha256;
  }

  async function probed(index: number): Promise<boolean> {
    const fingerprint = prints[index % FILES];
    return (
      fingerprint !== undefined &&
      (await probe(urlOf(index), fingerprint, options)).verdict === "found"
    );
  }

  const rates: [number[], number[]] = [[], []];
  for (let round = 0; round < rounds; round++) {
    rates[0].push(await perSecond(requests, plain));
    rates[1].push(await perSecond(requests, probed));
  }
  server.kill();
  const [base = 0, ours = 0] = rates.map(
    (all) => all.toSorted((a, b) => a - b)[Math.floor(rounds / 2)],
  );
  print(
    `Speed: ${Math.round(ours)} probes a second, beside ${Math.round(base)} plain downloads: ${(ours / base).toFixed(2)} (100 kB, exact, median of ${rounds})`,
  );
}

async function perSecond(
  requests: number,
  check: (index: number) => Promise<boolean>,
): Promise<number> {
  const start = performance.now();
  let next = 0;
  async function work(): Promise<void> {
    while (next < requests) if (!(await check(next++))) throw new Error("A file did not match.");
  }
  await Promise.all(times(LIMITS.requestsPerHost, work));
  return requests / ((performance.now() - start) / 1000);
}

if (require.main === module) {
  const files = new Map(times(FILES, (index) => [`/files/${index}`, randomBytes(100_000)]));
  process.on("disconnect", () => process.exit());
  void serveOnLoopback(({ url = "" }, response) => {
    response.statusCode = files.has(url) ? 200 : 404;
    response.end(files.get(url));
  }).then(({ origin }) => process.send?.(origin));
}
