import { ForgetbondError, kindOf } from "../protocol/errors";
import { explainDatabaseError } from "../store/database";

type Write = (fields: Record<string, unknown>, message: string) => void;

/** Where a daemon reports what it does; a pino logger fits. It never gets a key, salt or URL. */
export interface Log {
  info: Write;
  warn: Write;
}

export const SILENT: Log = { info: () => {}, warn: () => {} };

/** Only our own messages are known to hold no secret, and a few of them name a URL. */
export function causeOf(failure: unknown): string {
  const error = explainDatabaseError(failure);
  if (error instanceof ForgetbondError) return error.message.replace(/https?:\/\/\S+/g, "…");
  return kindOf(error);
}
