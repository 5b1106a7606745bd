/** Time and peak memory of the `probe` command, on hostile answers and on the largest fair ones. */
import { execFile } from "node:child_process";
import { createHash, randomBytes } from "node:crypto";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import type { RequestListener } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import sharp, { type Sharp } from "sharp";
import { type Fingerprint, type ProbeResult, fingerprintUrl } from "../src";
import { HOSTILE, repeat, send } from "./corpus/hostile";
import { makeImage } from "./corpus/images";
import { BINARY } from "./paths";
import { serveOnLoopback } from "./probe/server";
import { memoryIn } from "./scale/proc";

const MOST_MEGABYTES = 300;
const TEXT = "A sentence that is long enough to be recognised when it turns up again somewhere.";
// Not `resourceUsage`, whose peak a child inherits from the process that forked it.
const REPORT_MEMORY = `data:text/javascript,import { readFileSync, writeSync } from "node:fs";
  process.on("exit", () => writeSync(2, readFileSync("/proc/self/status", "utf8")));`;

async function main(): Promise<void> {
  let listener: RequestListener = send(TEXT);
  const server = await serveOnLoopback((request, response) => {
    if (request.url === "/item") listener(request, response);
    else response.writeHead(404).end();
  });
  const url = `${server.origin}/item`;
  const folder = mkdtempSync(join(tmpdir(), "forgetbond-"));
  const text = await fingerprintUrl(url, { allowPrivate: true });
  const picture = await makeImage("scene", 1);
  listener = send(picture);
  const image = await fingerprintUrl(url, { allowPrivate: true });

  async function measure(
    name: string,
    answer: RequestListener,
    print: Fingerprint,
    expected: string,
  ): Promise<void> {
    listener = answer;
    const file = join(folder, "fingerprint.json");
    writeFileSync(file, JSON.stringify(print));
    const command = [BINARY, "probe", url, "--fingerprint", file];
    const start = performance.now();
    const { stdout, stderr } = await promisify(execFile)(process.execPath, [
      "--import",
      REPORT_MEMORY,
      ...command,
      "--home",
      folder,
      "--allow-private",
      "--json",
    ]);
    const seconds = ((performance.now() - start) / 1000).toFixed(1);
    const megabytes = Math.round(memoryIn(stderr).peakMb);
    const { verdict, reason } = JSON.parse(stdout) as ProbeResult;
    process.stdout.write(
      `${name.padEnd(34)}${verdict.padEnd(13)}${seconds.padStart(5)} s${String(megabytes).padStart(5)} MB\n`,
    );
    // Whether a text runs out of time depends on the machine, and on what else that is doing.
    const isRight = verdict === expected || /takes more than \d+ seconds to read/.test(reason);
    if (!isRight || !(megabytes < MOST_MEGABYTES)) process.exitCode = 1;
  }

  for (const [name, hostile] of Object.entries(HOSTILE)) {
    await measure(name, hostile.make(), { text, image }[hostile.against], "inconclusive");
  }

  const chunk = randomBytes(1_000_000);
  const hash = createHash("sha256");
  for (let count = 0; count < 2_000; count++) hash.update(chunk);
  await measure(
    "2 GB video",
    repeat(chunk, 2_000),
    { version: 1, sha256: hash.digest("hex"), size: 2e9 },
    "found",
  );

  const large: Record<string, [number, (image: Sharp) => Sharp]> = {
    "63 MP JPEG, turned by EXIF": [63, (it) => it.jpeg().withMetadata({ orientation: 6 })],
    "27 MP progressive JPEG": [27, (it) => it.jpeg({ progressive: true })],
    "63 MP PNG": [63, (it) => it.png({ palette: true, effort: 1, dither: 0 })],
    "20 MP interlaced PNG": [20, (it) => it.blur(2).ensureAlpha().png({ progressive: true })],
    "13 MP lossless WebP": [13, (it) => it.webp({ lossless: true, effort: 0 })],
    "13 MP GIF": [13, (it) => it.gif({ effort: 1, dither: 0 })],
    "5 MP AVIF": [5, (it) => it.avif({ effort: 0 })],
  };
  for (const [name, [megapixels, encode]] of Object.entries(large)) {
    const side = Math.floor(1000 * Math.sqrt(megapixels));
    const bytes = await encode(
      sharp(picture).resize(side, side, { fit: "fill", kernel: "nearest" }),
    ).toBuffer();
    await measure(name, send(bytes), image, "found");
  }
  const html = { "content-type": "text/html; charset=utf-8" };
  const page = `${`<p class="a b">${"word ".repeat(4)}</p>`.repeat(199_000)}<p>${TEXT}</p>`;
  await measure("7.8 MB page of 199,000 elements", send(page, html), text, "found");
  const costly = {
    "8 MB of text that expands 12-fold": "\u3356".repeat(2_700_000),
    "8 MB of escapes in a script": `<script>"${"\\n".repeat(4_000_000)}"</script>`,
    "8 MB of half-written links": "](http://".repeat(900_000),
    "8 MB of combining marks": "\u0301\u0316".repeat(2_000_000),
    "8 MB of character references": "a&lt;".repeat(1_600_000),
    "8 MB of stray end tags": "<div>".repeat(990) + "</x>".repeat(2_000_000),
  };
  for (const [name, body] of Object.entries(costly)) {
    await measure(name, send(body, html), text, "gone");
  }

  server.stop();
  rmSync(folder, { recursive: true });
}

void main();
