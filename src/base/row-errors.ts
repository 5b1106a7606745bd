/** The bad rows of a run. They are all counted, and the first ones are named. */
import { type Advice, messageWith } from "./advice";
import { ForgetbondError, inContext } from "./errors";

export interface Faults {
  /** Keeps an error that is the row's own, and throws any other again. */
  add(place: string, error: unknown): void;
  /** Whether no further row would be named. */
  isFull(): boolean;
  /** Names them, for a run that ends with another error. */
  tell(notify: (message: string) => void): void;
  /** Throws the first, if there is one. If there are several, `notify` is told them in order. */
  raise(outcome: string, notify: (message: string) => void): void;
}

const MOST_NAMED = 20;
/** These would be the same for every row. */
const NOT_THE_ROWS = /^(NODE_|DATABASE|NO_KEY|WRONG_PASSWORD|NOT_APPROVED|INSUFFICIENT_FUNDS)/;

/** The error as that of one row. An unexpected one is thrown again. */
export function placed(error: unknown, place: string): ForgetbondError {
  if (!(error instanceof ForgetbondError)) throw error;
  // A bad value in a file is no wrong usage of the command.
  const code = error.code === "INVALID_INPUT" ? "BAD_FILE" : error.code;
  return inContext(error, { code, before: `${place}: ` });
}

/** `advice` is added to the errors that are told. The one that is thrown gets it from its catcher. */
export function createFaults(advice: Advice = {}): Faults {
  const named: ForgetbondError[] = [];
  let count = 0;
  const tell: Faults["tell"] = (notify) => {
    for (const error of named) notify(messageWith(advice, error));
  };
  return {
    tell,
    isFull: () => count >= MOST_NAMED,
    add(place, error) {
      if (!(error instanceof ForgetbondError) || NOT_THE_ROWS.test(error.code)) throw error;
      if (++count > MOST_NAMED) return;
      named.push(placed(error, place));
    },
    raise(outcome, notify) {
      const [first, second] = named;
      if (!first) return;
      if (!second) throw inContext(first, { before: `${outcome} ` });
      tell(notify);
      const tally = count < MOST_NAMED ? count : `At least ${count}`;
      throw inContext(first, { before: `${outcome} ${tally} rows failed, and the first is ` });
    },
  };
}
