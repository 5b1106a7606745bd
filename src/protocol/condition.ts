/** The conditions that come with the contract: what their `conditionData` holds, and means. */
import { AbiCoder, ZeroHash, id as hashText, keccak256, toBeHex } from "ethers";
import { z } from "zod";
import { invalidInput } from "../base/errors";
import { quote } from "../base/text";
import { formatDuration } from "../base/time";
import { MAX_MEMBERS } from "./committee";
import { shortId } from "./ids";
import { addressSchema } from "./schema";
import { type WeeklyHours, formatOnlineHours, packWeeklyHours, unpackWeeklyHours } from "./weekly";

/** An event, and who must vouch for it. The terms hold only its hash. */
export interface NamedEvent {
  name: string;
  attesters: string[];
  threshold: number;
}

export type Condition =
  | { kind: "on-demand" }
  | { kind: "event"; event: NamedEvent }
  | { kind: "weekly"; hours: WeeklyHours }
  | { kind: "inactivity"; period: number; start: number };

export type ConditionKind = Condition["kind"];

const MAX_NAME_LENGTH = 200;

export const eventSchema: z.ZodType<NamedEvent> = z
  .strictObject({
    name: z
      .string()
      .min(1)
      .max(MAX_NAME_LENGTH)
      .refine((name) => name === plainName(name), "expected lower case and single spaces"),
    attesters: z.array(addressSchema).min(1).max(MAX_MEMBERS),
    threshold: z.int().min(1),
  })
  .refine(
    ({ attesters, threshold }) => threshold <= new Set(attesters).size,
    "expected a threshold that its attesters can reach",
  );

/** The owner and the attesters each type the name, so case and spacing must not matter. */
export function parseEventName(text: string): string {
  const name = plainName(text);
  if (name === "" || name.length > MAX_NAME_LENGTH) {
    throw invalidInput(
      "invalid-event-name",
      `An event's name has from 1 to ${MAX_NAME_LENGTH} characters.`,
      { maxLength: MAX_NAME_LENGTH },
    );
  }
  return name;
}

/**
 * The withdrawal of a consent is an event for which its owner alone can vouch. The consent's id is
 * salted, so the event's hash tells nothing of what was consented to.
 */
export function withdrawalOf(consent: string, owner: string): NamedEvent {
  return { name: `withdrawal of consent ${consent}`, attesters: [owner], threshold: 1 };
}

/** The id of the consent, if the event is the withdrawal of one. */
export function consentIn({ name, attesters }: NamedEvent): string | undefined {
  const [, consent] = /^withdrawal of consent (0x[0-9a-f]{64})$/.exec(name) ?? [];
  return attesters.length === 1 ? consent : undefined;
}

/** A consent server anchors its register by vouching for this, and the chain keeps the time. */
export function anchorOf(server: string, head: { number: number; hash: string }): NamedEvent {
  const name = `consent register 1 has ${head.hash} as entry ${head.number}`;
  return { name, attesters: [server], threshold: 1 };
}

/** The arguments of `attest`. */
export function attestationOf(event: NamedEvent): [string, string[], number] {
  return [hashText(event.name), event.attesters, event.threshold];
}

export function eventId(event: NamedEvent): string {
  const types = ["bytes32", "address[]", "uint8"];
  return keccak256(AbiCoder.defaultAbiCoder().encode(types, attestationOf(event)));
}

export function encodeCondition(condition: Condition): string {
  switch (condition.kind) {
    case "on-demand":
      return ZeroHash;
    case "event":
      return eventId(condition.event);
    case "weekly":
      return toBeHex(packWeeklyHours(condition.hours), 32);
    case "inactivity":
      return toBeHex((BigInt(condition.start) << 32n) | BigInt(condition.period), 32);
  }
}

/** Undefined unless the data is exactly what `encodeCondition` makes. */
export function decodeCondition(
  kind: ConditionKind,
  data: string,
  event: NamedEvent | undefined,
): Condition | undefined {
  const condition = readCondition(kind, BigInt(data), event);
  return condition && encodeCondition(condition) === data ? condition : undefined;
}

/** Completes "The content must also be offline …". */
export function describeCondition(condition: Condition): string {
  switch (condition.kind) {
    case "on-demand":
      return "once the owner revokes it";
    case "event": {
      const { name, attesters, threshold } = condition.event;
      const consent = consentIn(condition.event);
      if (consent) return `once ${attesters.join()} withdraws consent ${shortId(consent)}`;
      const who =
        attesters.length > 1
          ? `${threshold} of ${attesters.join(", ")} attest`
          : `${attesters.join()} attests`;
      return `once ${who} to ${quote(name)}`;
    }
    case "weekly":
      return `every week outside ${formatOnlineHours(condition.hours)}`;
    case "inactivity":
      return `when the owner has not checked in for ${formatDuration(condition.period)}`;
  }
}

function readCondition(
  kind: ConditionKind,
  bits: bigint,
  event: NamedEvent | undefined,
): Condition | undefined {
  switch (kind) {
    case "on-demand":
      return { kind };
    case "event":
      return event && { kind, event };
    case "weekly": {
      const hours = unpackWeeklyHours(bits);
      return hours && { kind, hours };
    }
    case "inactivity": {
      const start = BigInt.asUintN(40, bits >> 32n);
      const period = BigInt.asUintN(32, bits);
      return period > 0n ? { kind, period: Number(period), start: Number(start) } : undefined;
    }
  }
}

/** The round trip through UTF-8 replaces lone surrogates, which could not be hashed. */
function plainName(text: string): string {
  return Buffer.from(text).toString().toLowerCase().normalize("NFC").replace(/\s+/g, " ").trim();
}
