/** Where an item stands, at a glance. */
import type { VNode } from "preact";
import type { Stage } from "../../item/standing";
import type { Verdict } from "../../protocol/report";
import type { ItemEntry } from "../pages";
import { useFrame } from "./layout";
import { Badge, type Tone } from "./parts";

const PHASES = ["Promised", "Grace", "Claim window", "Ended"];

/** Each stage's tone, and how many of the phases it has reached. */
const STAGES: Record<Stage, [Tone, number]> = {
  unsent: ["plain", 0],
  signed: ["warning", 0],
  requested: ["warning", 0],
  offered: ["warning", 0],
  void: ["plain", 0],
  active: ["good", 1],
  grace: ["info", 2],
  due: ["warning", 3],
  closed: ["plain", 4],
  removed: ["plain", 4],
  released: ["plain", 4],
  paid: ["info", 4],
};

export function StageBadge({ item: { state, isInDebt } }: { item: ItemEntry }): VNode {
  return (
    <Badge tone={isInDebt ? "bad" : STAGES[state][0]}>
      {isInDebt ? `${state}, with debt` : state}
    </Badge>
  );
}

/** The stage's badge says the same in words. */
export function Phases({ item, hasNames }: { item: ItemEntry; hasNames?: boolean }): VNode {
  const reached = STAGES[item.state][1];
  return (
    <span class={hasNames ? "phases named" : "phases"} aria-hidden="true">
      {PHASES.map((name, index) => (
        <span class={index + 1 === reached ? "current" : index < reached ? "done" : undefined}>
          {hasNames && name}
        </span>
      ))}
    </span>
  );
}

/** Content that is online is bad news only once it has had to go. */
export function VerdictBadge({
  item,
  verdict,
  at,
}: {
  item: ItemEntry;
  verdict: Verdict;
  at: number;
}): VNode {
  const tones: Record<Verdict, Tone> = {
    found: at >= Math.min(item.dueAt, item.expiry + item.grace) ? "bad" : "plain",
    gone: "good",
    inconclusive: "warning",
  };
  return <Badge tone={tones[verdict]}>{verdict}</Badge>;
}

/** The next time that matters to the item, if there is one. */
export function useNextTime({
  state,
  expiry,
  dueAt,
  closesAt,
}: ItemEntry): [string, number] | undefined {
  const { now } = useFrame();
  if (state === "grace" && dueAt < closesAt) return ["due", dueAt];
  if (state === "grace" || state === "due") return ["window closes", closesAt];
  return STAGES[state][1] <= 1 && now < expiry ? ["expires", expiry] : undefined;
}
