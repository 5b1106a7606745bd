import { warningNotes } from "../../src/core/committee/committees";
import { parseAmount } from "../../src/protocol/amounts";
import { optional } from "../define";
import type { Invocation } from "../invocation";
import { parseCount } from "../settings";
import { committeeLines } from "../views";

export async function create(
  run: Invocation,
  members: string[],
  flags: { threshold: string; fee?: string },
): Promise<void> {
  const threshold = parseCount("threshold", flags.threshold);
  const options = { members, threshold, fee: optional(flags.fee, parseAmount) };
  const status = await run.withClient((client) => client.committee.create(options));
  run.output.result(status, ["The committee is on chain.", ...committeeLines(status)]);
}

export const show = byId("show");
export const trust = byId("trust");
export const distrust = byId("distrust");

function byId(method: "show" | "trust" | "distrust") {
  return async (run: Invocation, id: string): Promise<void> => {
    const status = await run.withClient((client) => client.committee[method](id));
    if (method !== "distrust") for (const note of warningNotes(status)) run.output.note(note);
    run.output.result(status, committeeLines(status));
  };
}
