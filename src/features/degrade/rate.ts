/** Requests a minute from one address, by default. Readers and publishers ask once for each share. */
export const DEFAULT_RATE = 120_000;
