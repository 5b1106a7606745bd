import { fingerprintFile, fingerprintUrl, probe } from "../../src";
import { readJson } from "../../src/infrastructure/files/json";
import { parseFingerprint } from "../../src/protocol/fingerprint";
import { TERMINAL_ADVICE } from "../advice";
import type { Invocation } from "../invocation";
import { probeLines } from "../views";

export async function fingerprint(
  run: Invocation,
  source: string,
  { quote }: { quote?: string },
): Promise<void> {
  const { output } = run;
  const options = {
    ...run.fetching(),
    quote,
    advice: TERMINAL_ADVICE,
    notify: (message: string): void => output.note(message),
  };
  const isUrl = /^\s*[a-z][a-z0-9+.-]+:\/\//i.test(source);
  const fingerprint = await (isUrl ? fingerprintUrl : fingerprintFile)(source, options);
  // JSON either way, so that the output can always be given to `probe`.
  output.result(fingerprint, JSON.stringify(fingerprint, null, 2).split("\n"));
}

export async function probeUrl(
  run: Invocation,
  url: string,
  options: { fingerprint: string },
): Promise<void> {
  const fingerprint = parseFingerprint(readJson(options.fingerprint));
  const result = await probe(url, fingerprint, { ...run.fetching(), advice: TERMINAL_ADVICE });
  run.output.result(result, probeLines(result));
}
