/** The rule on which two privacy policies agree. An opening can hold its hash. */
import { keccak256 } from "ethers";
import stringify from "safe-stable-stringify";
import { z } from "zod";
import { refused } from "../base/errors";
import { MINUTE, formatExactly } from "../base/time";
import { formatAmount } from "./amounts";
import type { Figures } from "./draft";
import { uintSchema, versionSchema } from "./schema";

/** From the weakest to the strongest. */
export const CONSENTS = ["no", "yes", "explicit"] as const;
export type Consent = (typeof CONSENTS)[number];

export const MAX_NAME_LENGTH = 200;
/** For purposes, and for recipients. */
export const MAX_LISTED = 100;
/** A receipt carries its rule, and must fit into an API's answer. */
export const MAX_RULE_BYTES = 16_384;

/** Plain JSON. A type or a purpose is a built-in name, or else an IRI. */
export interface AgreedRule {
  version: 1;
  data: string;
  service: string;
  purposes: string[];
  recipients: string[];
  /** Who gets the data for each purpose. It is there only if that differs between them. */
  uses?: { purpose: string; recipients: string[] }[];
  /** The most seconds from the registration to the expiry. */
  retention: number;
  /** Whether the provider may change the data. */
  modification: boolean;
  /** Whether the provider tells the owner when it acts on the data. */
  notification: boolean;
  consent: Consent;
  /** Wei, as a string of digits. */
  penalty: string;
}

const name = z
  .string()
  .max(MAX_NAME_LENGTH)
  .regex(/^\P{C}+$/u, "expected printable text");
const names = z.array(name).min(1).max(MAX_LISTED);

export const ruleSchema: z.ZodType<AgreedRule> = z
  .strictObject({
    version: versionSchema(1),
    data: name,
    service: name,
    purposes: names,
    recipients: names,
    uses: z
      .array(z.strictObject({ purpose: name, recipients: names }))
      .max(MAX_LISTED)
      .optional(),
    retention: uintSchema(32),
    modification: z.boolean(),
    notification: z.boolean(),
    consent: z.enum(CONSENTS),
    penalty: z.string().regex(/^[1-9]\d{0,28}$/, "expected wei as a string of digits"),
  })
  .refine((rule) => Buffer.byteLength(JSON.stringify(rule)) <= MAX_RULE_BYTES, "above 16 kB");

export function ruleHash(rule: AgreedRule): string {
  return keccak256(Buffer.from(`forgetbond rule\n${stringify(rule)}`));
}

/** An owner counts the retention from its own node's time, which may be this far ahead. */
export const CLOCK_SKEW = 10 * MINUTE;

export function outlasts(expiry: number, retention: number, now: number): boolean {
  return expiry > now + retention + CLOCK_SKEW;
}

/** Refuses terms that contradict their rule. */
export function requireMatchesRule(
  rule: AgreedRule,
  { expiry, penalty }: Figures,
  now: number,
): void {
  if (BigInt(rule.penalty) !== penalty) {
    throw refused("penalty-differs-from-rule", "The penalty is not that of the request's rule.", {
      penalty,
      rulePenalty: BigInt(rule.penalty),
    });
  }
  if (outlasts(expiry, rule.retention, now)) {
    throw refused(
      "expiry-exceeds-rule",
      `The expiry is further away than the ${formatExactly(rule.retention)} of the request's rule.`,
      { expiry, retention: rule.retention },
    );
  }
}

/** `itself` stands for the recipient that a policy calls `provider`. */
export function recipientNames(recipients: string[], itself = "the service itself"): string {
  return recipients.map((name) => (name === "provider" ? itself : name)).join(", ");
}

/** What a rule allows and requires, as labels and values. */
export function ruleRows(
  rule: Omit<AgreedRule, "version" | "penalty"> & { penalty?: string | bigint },
  itself = "provider",
): [string, string][] {
  const named = (recipients: string[]): string => recipientNames(recipients, itself);
  const yesNo = (value: boolean): string => (value ? "yes" : "no");
  const { penalty, uses } = rule;
  const useRows: [string, string][] = uses
    ? uses.map(({ purpose, recipients }) => ["purpose", `${purpose}, to ${named(recipients)}`])
    : [
        ["purposes", rule.purposes.join(", ")],
        ["recipients", named(rule.recipients)],
      ];
  return [
    ["data", rule.data],
    ["service", rule.service],
    ...useRows,
    ["retention", `at most ${formatExactly(rule.retention)}`],
    ["modification", yesNo(rule.modification)],
    ["notification", yesNo(rule.notification)],
    ["consent", rule.consent],
    ["penalty", penalty === undefined ? "not stated" : formatAmount(BigInt(penalty))],
  ];
}

/** The same on one line. */
export function describeRule(rule: AgreedRule): string {
  return ruleRows(rule)
    .map((row) => row.join(": "))
    .join("; ");
}
