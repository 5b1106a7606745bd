import type { Command } from "commander";
import { fingerprintFile, fingerprintUrl, probe } from "../../src";
import { parseFingerprint } from "../../src/protocol/fingerprint";
import { readJson } from "../../src/store/json";
import { define } from "../define";
import { invoke } from "../invocation";

export function addContentCommands(program: Command): void {
  define(
    program,
    "fingerprint <url-or-file>",
    "print what identifies some content, as JSON",
    "fingerprint https://example.org/photo.jpg > photo.json",
  ).action(async (source: string, _flags: unknown, command: Command) => {
    const { flags, output } = invoke(command);
    const isUrl = /^\s*[a-z][a-z0-9+.-]+:\/\//i.test(source);
    const fingerprint = await (isUrl ? fingerprintUrl(source, flags) : fingerprintFile(source));
    // JSON either way, so that the output can always be given to `probe`.
    output.result(fingerprint, JSON.stringify(fingerprint, null, 2).split("\n"));
  });

  define(
    program,
    "probe <url>",
    "see whether a URL delivers some content: found, gone or inconclusive",
    "probe https://example.org/photo.jpg --fingerprint photo.json",
  )
    .requiredOption("--fingerprint <file>", "what `forgetbond fingerprint` printed")
    .action(async (url: string, options: { fingerprint: string }, command: Command) => {
      const { flags, output } = invoke(command);
      const result = await probe(url, parseFingerprint(readJson(options.fingerprint)), flags);
      output.result(result, [`${result.verdict}: ${result.reason}`]);
    });
}
