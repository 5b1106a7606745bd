import type { Command } from "commander";
import { fingerprintFile, fingerprintUrl, probe } from "../../src";
import { parseFingerprint } from "../../src/protocol/fingerprint";
import { readJson } from "../../src/store/json";
import { define } from "../define";
import { invoke } from "../invocation";
import { probeLines } from "../views";

export function addContentCommands(program: Command): void {
  define(
    program,
    "fingerprint <url-or-file>",
    "print what identifies some content, as JSON",
    "fingerprint https://example.org/photo.jpg > photo.json",
  )
    .option("--quote <text>", "the passage that stands for a page (default: its main text)")
    .action(async (source: string, { quote }: { quote?: string }, command: Command) => {
      const run = invoke(command);
      const { output } = run;
      const options = {
        ...run.fetching(),
        quote,
        notify: (message: string): void => output.note(message),
      };
      const isUrl = /^\s*[a-z][a-z0-9+.-]+:\/\//i.test(source);
      const fingerprint = await (isUrl ? fingerprintUrl : fingerprintFile)(source, options);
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
      const run = invoke(command);
      const result = await probe(
        url,
        parseFingerprint(readJson(options.fingerprint)),
        run.fetching(),
      );
      run.output.result(result, probeLines(result));
    });
}
