import type { Command } from "commander";
import { addCopyFlags } from "../copy-flags";
import { define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/content.js"));

export function addContentCommands(program: Command): void {
  const fingerprint = define(
    program,
    "fingerprint",
    "print the fingerprint of some content as JSON; needs no chain",
    "fingerprint https://example.org/photo.jpg > photo.json",
  )
    .summary("print the fingerprint of some content")
    .argument("<url-or-file>", "where the content is")
    .option("--quote <text>", "the passage that identifies a page (default: its main text)");
  addCopyFlags(fingerprint).action(action("fingerprint"));

  define(
    program,
    "probe",
    "check whether a URL, or any place in the fingerprint, delivers its content, and print the verdict (found, gone or inconclusive) with its reason and trail; exits 0 for all three, and needs no chain",
    "probe https://example.org/photo.jpg --fingerprint photo.json",
  )
    .summary("check whether a URL delivers some content")
    .argument("<url>", "the URL to fetch")
    .requiredOption("--fingerprint <file>", "a file with the output of `forgetbond fingerprint`")
    .action(action("probeUrl"));
}
