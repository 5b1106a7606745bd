import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";

/** Expects a ForgetbondError with this code and message, from a promise or a function. */
export async function fails(work, code, pattern = /./) {
  let error;
  try {
    await (typeof work === "function" ? work() : work);
  } catch (caught) {
    error = caught;
  }
  expect(error?.name, error?.stack ?? "it succeeded").to.equal("ForgetbondError");
  expect(error.code, error.message).to.equal(code);
  expect(error.message, error.message).to.match(pattern);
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
