type Write = (fields: Record<string, unknown>, message: string) => void;

/** Where a daemon reports what it does; a pino logger fits. It never gets a key, salt or URL. */
export interface Log {
  info: Write;
  warn: Write;
}
