import { badFile } from "../../base/errors";

/** Bounds the work of one answer. Within every other limit, rules times concepts can still be huge. */
export interface Budget {
  /** Called when a check, a decision or a match begins. */
  renew(): void;
  /** A step is one rule, or one pair of concepts, that is looked at. */
  spend(steps: number): void;
}

const MAX_STEPS = 10_000_000;

export function createBudget(): Budget {
  let left = MAX_STEPS;
  return {
    renew() {
      left = MAX_STEPS;
    },
    spend(steps) {
      left -= steps;
      if (left >= 0) return;
      throw badFile(
        "policy-too-complex",
        "The policy takes more than the limit of ten million steps to answer, since too many of its rules apply to too many concepts.",
        { limit: MAX_STEPS },
      );
    },
  };
}
