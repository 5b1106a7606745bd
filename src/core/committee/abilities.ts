/** No promise is made or accepted that too few of its committee's members could ever find broken. */
import { refused } from "../../base/errors";
import { readListing } from "../../infrastructure/chain/reads";
import {
  type Abilities,
  UNSTATED_ABILITIES,
  abilitiesFor,
  canJudge,
  commonAbilities,
} from "../../protocol/abilities";
import { shortId } from "../../protocol/ids";
import type { Opening } from "../../protocol/opening";
import type { Session } from "../session/session";
import { readCommitteeOnce } from "./committee-cache";

/** What each member of a committee says that it can judge. */
export interface Judges {
  committee: string;
  threshold: number;
  members: Abilities[];
}

export async function readJudges({ contract }: Session, committee: string): Promise<Judges> {
  const { members, threshold } = await readCommitteeOnce(contract, committee);
  const listings = await Promise.all(members.map((member) => readListing(contract, member)));
  return { committee, threshold, members: listings.map(({ abilities }) => abilities) };
}

/** The most that enough members can judge together. */
export function bestAbilities({ threshold, members }: Judges): Abilities {
  function rank(abilities: Abilities): number {
    const { opening, bytes, image, text } = commonAbilities([abilities]);
    return opening + bytes + image + text;
  }
  return commonAbilities(members.toSorted((a, b) => rank(b) - rank(a)).slice(0, threshold));
}

/** Every release can judge most openings, and nothing needs to be read for those. */
export function needsLaterOracles(opening: Opening): boolean {
  return !canJudge(UNSTATED_ABILITIES, abilitiesFor(opening));
}

export function countAble({ members }: Judges, needed: Abilities): number {
  return members.filter((abilities) => canJudge(abilities, needed)).length;
}

export function requireAble(judges: Judges, needed: Abilities): void {
  const { committee, threshold } = judges;
  const able = countAble(judges, needed);
  if (able >= threshold) return;
  throw refused(
    "committee-cannot-judge",
    `Committee ${shortId(committee)} needs ${threshold} of its oracles to prove a violation, but ${able} can judge this kind of promise.`,
    { committee, threshold, able },
  );
}

export async function requireJudgeable(
  session: Session,
  committee: string,
  opening: Opening,
  read = readJudges,
): Promise<void> {
  if (needsLaterOracles(opening)) {
    requireAble(await read(session, committee), abilitiesFor(opening));
  }
}
