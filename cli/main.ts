#!/usr/bin/env node
import { CommanderError } from "commander";
import { createProgram } from "./program";

async function main(): Promise<number> {
  try {
    await createProgram().parseAsync();
    return 0;
  } catch (error) {
    return report(error);
  }
}

function report(error: unknown): number {
  if (error instanceof CommanderError && error.exitCode === 0) return 0;
  // Not `import()`: after an uncaught exception, nothing else may run while this loads.
  // eslint-disable-next-line @typescript-eslint/no-require-imports
  const { reportFailure } = require("./failure") as typeof import("./failure");
  return reportFailure(error);
}

/** Ends the process once its output is written, whatever sockets a library still holds. */
function exit(code: number): void {
  process.stdout.write("", () => process.stderr.write("", () => process.exit(code)));
}

// A reader such as `head` may close the pipe early. That must not abandon a transaction midway.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
process.on("uncaughtException", (error) => exit(report(error)));

void main().then(exit);
