/** Requests a minute from one address, by default. A service with a token has a limit of its own. */
export const DEFAULT_RATE = 600;
