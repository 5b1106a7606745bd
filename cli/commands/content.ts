import type { Command } from "commander";
import { define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/content.js"));

export function addContentCommands(program: Command): void {
  define(
    program,
    "fingerprint <url-or-file>",
    "print what identifies some content, as JSON",
    "fingerprint https://example.org/photo.jpg > photo.json",
  )
    .option("--quote <text>", "the passage that stands for a page (default: its main text)")
    .action(action("fingerprint"));

  define(
    program,
    "probe <url>",
    "see whether a URL delivers some content: found, gone or inconclusive",
    "probe https://example.org/photo.jpg --fingerprint photo.json",
  )
    .requiredOption("--fingerprint <file>", "what `forgetbond fingerprint` printed")
    .action(action("probeUrl"));
}
