interface Response {
  status: number;
  headers: Partial<Record<string, string>>;
}

/** How many milliseconds a busy server asks for, if it says. */
export function retryDelayOf({ status, headers }: Response): number | undefined {
  const value = headers["retry-after"]?.trim();
  if (value === undefined || (status !== 429 && status !== 503)) return undefined;
  // A date is measured against the server's own clock, where it gives one.
  const now = Date.parse(headers.date ?? "") || Date.now();
  const delay = /^\d+(\.\d+)?$/.test(value) ? Number(value) * 1000 : Date.parse(value) - now;
  return Number.isNaN(delay) ? undefined : Math.max(delay, 0);
}
