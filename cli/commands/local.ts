import type { Command } from "commander";
import { advanceClock } from "../../src/devnet/clock";
import { invalidInput } from "../../src/protocol/errors";
import { formatTime, parseDuration } from "../../src/protocol/times";
import { define, optional } from "../define";
import { invoke } from "../invocation";
import { parseCount } from "../settings";

// The demo and the devnet are imported on demand, since they load all of Hardhat.
export function addLocalCommands(program: Command): void {
  define(program, "demo", "play the whole story on a throw-away local chain", "demo").action(
    async (_flags: unknown, command: Command) => {
      const { playDemo } = await import("../local/demo.js");
      await playDemo(invoke(command).output);
    },
  );

  const devnet = define(
    program,
    "devnet",
    "run a local chain with the contract, funded keys and a committee",
    "devnet --allow-private",
  )
    .option("--port <number>", "the port on 127.0.0.1 (default: 8545, or a free one)")
    .action(async (flags: { port?: string }, command: Command) => {
      const port = optional(flags.port, (text) => parseCount("port", text));
      if (port !== undefined && port > 65_535) {
        throw invalidInput("The port must be at most 65535.");
      }
      const { serveDevnet } = await import("../local/devnet.js");
      await serveDevnet(invoke(command), port);
    });

  define(devnet, "advance <duration>", "move a local chain's clock on", "devnet advance 2h").action(
    async (text: string, _flags: unknown, command: Command) => {
      const run = invoke(command);
      const time = await advanceClock(run.settings().rpcUrl, parseDuration(text));
      run.output.result({ time }, [`It is now ${formatTime(time)} on the local chain.`]);
    },
  );
}
