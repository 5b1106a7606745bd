import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import { ForgetbondError } from "../src/base/errors";
import { printable } from "../src/base/text";

export function canAsk(): boolean {
  return process.stdin.isTTY;
}

/** Asks on the terminal. Anything but "y" or "yes" is a no. */
export async function askYesNo(question: string): Promise<boolean> {
  return /^y(es)?$/i.test((await readLine(`${question} [y/N] `, true)).trim());
}

export function askSecret(question: string): Promise<string> {
  return readLine(`${question}: `, false);
}

async function readLine(question: string, echo: boolean): Promise<string> {
  const silent = new Writable({ write: (_chunk, _encoding, done) => done() });
  const output = echo ? process.stderr : silent;
  const reader = createInterface({ input: process.stdin, output, terminal: true, historySize: 0 });
  if (!echo) process.stderr.write(printable(question));
  // Ctrl-C and Ctrl-D close the reader.
  const closed = new AbortController();
  reader.once("close", () => closed.abort());
  try {
    return await reader.question(printable(question), { signal: closed.signal });
  } catch (error) {
    throw new ForgetbondError("NOT_APPROVED", "Cancelled at the prompt.", {
      reason: "prompt-cancelled",
      cause: error,
    });
  } finally {
    reader.close();
    if (!echo) process.stderr.write("\n");
  }
}
