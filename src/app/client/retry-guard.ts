/**
 * A node that fails is usually worth asking again. But a method can fail in reading the new state
 * after its transaction has gone out, and calling it again would pay twice.
 */
import { ForgetbondError, inContext } from "../../base/errors";

export interface RetryGuard {
  /** To be called before each transaction and each signature. */
  noteCommit: () => void;
  /** The same methods, whose errors are not retryable if anything was committed during the call. */
  protect<Methods extends object>(methods: Methods): Methods;
}

type Method = (...args: unknown[]) => Promise<unknown>;

export function createRetryGuard(): RetryGuard {
  let commits = 0;

  function protectMethod(method: Method): Method {
    return async (...args) => {
      const before = commits;
      try {
        return await method(...args);
      } catch (error) {
        const isUnsafe = commits !== before && error instanceof ForgetbondError && error.retryable;
        throw isUnsafe ? inContext(error, { retryable: false }) : error;
      }
    };
  }

  return {
    noteCommit() {
      commits++;
    },
    protect<Methods extends object>(methods: Methods) {
      const entries = Object.entries(methods) as [string, Method][];
      const guarded = entries.map(([name, method]) => [name, protectMethod(method)]);
      return Object.fromEntries(guarded) as Methods;
    },
  };
}
