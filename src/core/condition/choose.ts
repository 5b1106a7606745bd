import { invalidInput } from "../../base/errors";
import { checkDuration } from "../../base/time";
import { readCommittee } from "../../infrastructure/chain/reads";
import { parseAddress } from "../../protocol/addresses";
import { type Condition, type NamedEvent, parseEventName } from "../../protocol/condition";
import { parseOnlineHours } from "../../protocol/weekly";
import { resolveCommittee } from "../committee/committees";
import type { Session } from "../session/session";

/** What can make content expire before its expiry. */
export type ConditionOptions =
  /** The owner revokes it. */
  | { kind: "on-demand" }
  /** `attester`, an address or a committee's id, vouches for the event of this name. */
  | { kind: "event"; name: string; attester: string }
  /** It may be online only in these hours of the week, such as `mon-fri 9-17 UTC+01:00`. */
  | { kind: "weekly"; online: string }
  /** The owner has not checked in for `period` seconds. */
  | { kind: "inactivity"; period: number };

export async function chooseCondition(
  session: Session,
  options: ConditionOptions,
  now: number,
): Promise<Condition> {
  switch (options.kind) {
    case "on-demand":
      return { kind: "on-demand" };
    case "event":
      return { kind: "event", event: await nameEvent(session, options.name, options.attester) };
    case "weekly":
      return { kind: "weekly", hours: parseOnlineHours(options.online) };
    case "inactivity":
      return {
        kind: "inactivity",
        period: checkDuration("inactivity", options.period, 1),
        start: now,
      };
    default:
      throw invalidInput(
        "invalid-condition-kind",
        "A condition's kind is on-demand, event, weekly or inactivity.",
      );
  }
}

export async function nameEvent(
  session: Session,
  text: string,
  attester: string,
): Promise<NamedEvent> {
  const name = parseEventName(text);
  // An address has 40 digits. One that is a digit or two out is a typo, and no shortened id.
  if (/^(0x)?[0-9a-f]{38,42}$/i.test(attester.trim())) {
    return { name, attesters: [parseAddress("attester", attester)], threshold: 1 };
  }
  const id = await resolveCommittee(session, attester);
  const { members, threshold } = await readCommittee(session.contract, id);
  return { name, attesters: members, threshold };
}
