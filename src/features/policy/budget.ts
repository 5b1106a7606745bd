import { ForgetbondError } from "../../base/errors";

/** A file within every other limit can still multiply its rules by its concepts. */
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
    renew: () => void (left = MAX_STEPS),
    spend(steps) {
      if ((left -= steps) >= 0) return;
      throw new ForgetbondError(
        "BAD_FILE",
        "The policy takes more than the limit of ten million steps to answer, since too many of its rules apply to too many concepts.",
      );
    },
  };
}
