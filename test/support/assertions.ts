import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { TERMINAL_ADVICE } from "../../cli/advice";
import { messageWith } from "../../src/base/advice";

/**
 * Expects a ForgetbondError with this code, from a promise or a function. The pattern is held
 * against its message as a terminal shows it, with the advice.
 */
export async function fails(work, code, pattern = /./) {
  let error;
  try {
    await (typeof work === "function" ? work() : work);
  } catch (caught) {
    error = caught;
  }
  expect(error?.name, error?.stack ?? "it succeeded").to.equal("ForgetbondError");
  expect(error.code, error.message).to.equal(code);
  const message = messageWith(TERMINAL_ADVICE, error);
  expect(message, message).to.match(pattern);
  return error;
}

/** Waits until `look` returns something truthy. */
export async function until(look, what = String(look)) {
  // Some tests move the other clocks.
  for (const deadline = process.uptime() + 60; process.uptime() < deadline; await sleep(50)) {
    const value = await look();
    if (value) return value;
  }
  throw new Error(`gave up waiting for ${what}`);
}
