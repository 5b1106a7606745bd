import { fingerprintFile, fingerprintUrl, probe } from "../../src";
import { invalidInput } from "../../src/base/errors";
import { readJson } from "../../src/infrastructure/files/json";
import { parsePostFingerprint } from "../../src/protocol/places";
import { MAX_ITEM_BYTES } from "../../src/protocol/request";
import { TERMINAL_ADVICE } from "../advice";
import { type CopyFlags, copyOptions } from "../copy-flags";
import type { Invocation } from "../invocation";
import { probeLines } from "../views";

export async function fingerprint(
  run: Invocation,
  source: string,
  flags: CopyFlags & { quote?: string },
): Promise<void> {
  const { output } = run;
  const options = {
    ...run.fetching(),
    ...copyOptions(flags),
    quote: flags.quote,
    advice: TERMINAL_ADVICE,
    notify: (message: string): void => output.note(message),
  };
  const isUrl = /^\s*[a-z][a-z0-9+.-]+:\/\//i.test(source);
  if (flags.withCopies && !isUrl) {
    throw invalidInput(
      "copies-need-url",
      "Copies are found on a site, so --with-copies needs a URL.",
    );
  }
  const fingerprint = await (isUrl ? fingerprintUrl : fingerprintFile)(source, options);
  // JSON either way, so that the output can always be given to `probe`.
  output.result(fingerprint, JSON.stringify(fingerprint, null, 2).split("\n"));
}

export async function probeUrl(
  run: Invocation,
  url: string,
  options: { fingerprint: string },
): Promise<void> {
  const fingerprint = parsePostFingerprint(readJson(options.fingerprint, MAX_ITEM_BYTES));
  const result = await probe(url, fingerprint, { ...run.fetching(), advice: TERMINAL_ADVICE });
  run.output.result(result, probeLines(result));
}
