/** Holds back the server's half of a withdrawal until the owner has said yes. */
import { type ForgetbondError, hasCode, inContext } from "../../../base/errors";

/**
 * Asked once, after any question about the cost and before anything is sent. It throws for a no.
 * It is told if the chain's half has already failed.
 */
export type Confirm = (chainFailure?: unknown) => Promise<void>;

export interface Gate {
  /** Rejects if the owner says no. */
  opened: Promise<void>;
  isOpen: () => boolean;
  open: () => Promise<void>;
  /** Opens it once the chain's half has ended, at the latest, unless the owner said no to that. */
  after: (chainsHalf: Promise<void>) => Promise<void>;
}

/** Without `confirm`, it is open from the start. */
export function createGate(confirm?: Confirm): Gate {
  let isOpen = confirm === undefined;
  let decide: ((answer: Promise<void>) => void) | undefined;
  const opened = new Promise<void>((resolve) => {
    if (isOpen) resolve();
    else decide = resolve;
  });

  function settle(answer: () => Promise<void>): Promise<void> {
    decide?.(answer());
    decide = undefined;
    return opened;
  }

  async function ask(chainFailure?: unknown): Promise<void> {
    await confirm?.(chainFailure);
    isOpen = true;
  }

  async function after(chainsHalf: Promise<void>): Promise<void> {
    try {
      await chainsHalf;
    } catch (error) {
      const isDeclined = hasCode(error, "NOT_APPROVED");
      await settle(() => (isDeclined ? Promise.reject(nothingDone(error)) : ask(error)));
      throw error;
    }
    await settle(ask);
  }

  return { opened, isOpen: () => isOpen, open: () => settle(ask), after };
}

function nothingDone(error: ForgetbondError): ForgetbondError {
  return inContext(error, { after: "Nothing was withdrawn." });
}
