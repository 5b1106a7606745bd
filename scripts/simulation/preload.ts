/**
 * Runs in each daemon before its own code: it shifts the clocks, and reports what the faults do to
 * the process. It is compiled alone, so it can import only Node's own modules.
 */
import { subscribe } from "node:diagnostics_channel";

export interface Clocks {
  /** Time that has passed, which moves the date and the monotonic clock alike. */
  passedMs: number;
  /** How far the date alone is ahead. */
  errorMs: number;
}

export type Evidence = "wrong date read" | "write refused";

let clocks = JSON.parse(process.env.SIMULATION_CLOCKS ?? "") as Clocks;
let isErrorReported = false;
const realDate = Date.now.bind(Date);
const realMonotonic = performance.now.bind(performance);

function report(evidence: Evidence): void {
  if (process.connected) process.send?.(evidence);
}

Date.now = (): number => {
  if (clocks.errorMs !== 0 && !isErrorReported) {
    isErrorReported = true;
    report("wrong date read");
  }
  return realDate() + clocks.passedMs + clocks.errorMs;
};
globalThis.Date = new Proxy(Date, {
  construct: (target, args, newTarget) =>
    Reflect.construct(target, args.length > 0 ? args : [Date.now()], newTarget) as Date,
});
performance.now = (): number => realMonotonic() + clocks.passedMs;

process.on("message", (message) => {
  clocks = message as Clocks;
  isErrorReported = false;
});
// The listener must not keep a daemon alive that has failed to start.
process.channel?.unref();

// The kernel sends it for each write beyond the limit on a file's size.
process.on("SIGXFSZ", () => report("write refused"));

// All daemons call from one address, and the site must know whose request hangs.
subscribe("undici:request:create", (message) => {
  const { request } = message as { request: { addHeader(name: string, value: string): void } };
  request.addHeader("simulation-role", process.env.SIMULATION_ROLE ?? "");
});
