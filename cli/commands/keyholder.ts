import { type Command, Option } from "commander";
import { DEFAULT_RATE } from "../../src/features/degrade/rate";
import { PORTS, addDaemonFlags } from "../daemon-flags";
import { collect, define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/keyholder.js"));

const EXAMPLE = "keyholder serve --url https://keys.example --owner 0x… --behind-proxy --yes";

export function addKeyHolderCommands(program: Command): void {
  const keyholder = define(
    program,
    "keyholder",
    "hold shares of the keys to degrading data, with a reserve behind the promise to erase them",
    EXAMPLE,
  ).summary("hold shares of the keys that `degrade` uses");

  const serve = define(
    keyholder,
    "serve",
    "run a key holder, which accepts shares, promises their expiry in batches, serves them until then and erases them; logs go to stderr",
    EXAMPLE,
  )
    .option("--url <url>", "this key holder's public URL, by which owners name it")
    .option(
      "--owner <addresses>",
      "accept shares from these owners, separated by commas; can be repeated",
      collect,
    )
    .addOption(new Option("--anyone", "accept shares from any owner").conflicts("owner"))
    .option("--webhook <url>", "send alerts and other notices here (FORGETBOND_WEBHOOK)")
    .optionsGroup("Limits on terms and spending:")
    .option("--max-shares <count>", "the most shares under bond (default: 1000000)")
    .option("--max-per-owner <count>", "the most shares under bond for one owner (default: 100000)")
    .option("--budget <eth>", "the most to add to the reserve in any 30 days (default: 0)")
    .option(
      "--gas-budget <eth>",
      "the most to spend on gas for batches in any 30 days (default: 0.25)",
    )
    .option("--max-penalty <eth>", "the largest penalty to accept for a share (default: 0.05)")
    .option("--min-grace <duration>", "the shortest grace to accept (default: 1h)")
    .option("--max-claim-window <duration>", "the longest claim window to accept (default: 1y)")
    .option("--max-expiry <duration>", "how far away an expiry may be (default: 10y)")
    .option(
      "--batch-interval <duration>",
      "the time between batches (default: 1m, or 1s on a local chain)",
    );
  addDaemonFlags(serve, PORTS.keyholder, DEFAULT_RATE).action(action("serve"));
}
