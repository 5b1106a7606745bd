/** Where commands find policies. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { type Policy, type PolicyRegisterOptions, readPolicy } from "../src";
import { ForgetbondError } from "../src/base/errors";
import { type AgreedRule, ruleRows } from "../src/protocol/rule";
import { PREFERENCES } from "../src/tools/backup/entries";
import { optional } from "./define";
import type { Invocation } from "./invocation";
import { table } from "./output";
import { environment } from "./settings";

export interface TypeFlags {
  type?: string;
  preferences?: string;
  providerPolicy?: string;
}

export function homePreferences(run: Invocation): string {
  return join(run.settings().home, PREFERENCES);
}

/**
 * Reads the preferences from the file that a flag or the environment names, or else from the home.
 */
export function loadPreferences(
  run: Invocation,
  flag: string | undefined,
  otherWay = "pass --preferences",
): Policy {
  const named = flag ?? environment("PREFERENCES");
  if (named === undefined && !existsSync(homePreferences(run))) {
    throw new ForgetbondError(
      "BAD_FILE",
      `You have no preferences to match; write them with \`forgetbond policy init\`, or ${otherWay}.`,
      { reason: "preferences-missing" },
    );
  }
  return readPolicy(named ?? homePreferences(run));
}

export function isSite(source: string): boolean {
  return /^https?:\/\//i.test(source);
}

/** `source` is a file, or the URL of any page of a site that publishes one. */
export async function loadPolicy(
  run: Invocation,
  source: string,
  ontology?: string[],
): Promise<Policy> {
  if (!isSite(source)) return readPolicy(source, { ontology });
  const { canonicalUrl } = await import("../src/protocol/url.js");
  const { fetchOffer, fetchPolicy } = await import("../src/roles/owner/discover.js");
  const { parsePublished } = await import("../src/features/policy/published.js");
  const listener = { notify: (note: string) => run.output.note(note) };
  const offer = await fetchOffer(canonicalUrl(source), run.fetching(), listener);
  return parsePublished(await fetchPolicy(offer, run.fetching(), listener));
}

/** What `register --type` adds to the other options. */
export async function typeOptions(
  run: Invocation,
  type: string,
  flags: TypeFlags,
): Promise<Pick<PolicyRegisterOptions, "type" | "preferences" | "providerPolicy" | "consent">> {
  const preferences = loadPreferences(run, flags.preferences);
  // A mistyped type is caught before any site is asked.
  preferences.decide({ data: type });
  function consent(rule: AgreedRule): Promise<boolean> {
    for (const line of ["The two policies agree on this rule:", ...table(ruleRows(rule))]) {
      run.output.note(line);
    }
    return run.askApproval("Your preferences say that you must be asked for your consent to it.");
  }
  const providerPolicy = await optional(flags.providerPolicy, (source) => loadPolicy(run, source));
  return { type, preferences, providerPolicy, consent };
}
