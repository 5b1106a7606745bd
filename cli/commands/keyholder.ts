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
    "hold shares of keys, with a reserve behind the promise to forget them",
    EXAMPLE,
  );

  const serve = define(
    keyholder,
    "serve",
    "take shares, promise their expiry in batches, serve them until then and erase them; logs go to stderr",
    EXAMPLE,
  )
    .option("--url <url>", "the public URL that leads to it, and that owners name it by")
    .option("--owner <addresses>", "whose shares it takes, with commas; can be repeated", collect)
    .addOption(new Option("--anyone", "take shares from any owner").conflicts("owner"))
    .option("--max-shares <count>", "the most shares under bond (default: 1000000)")
    .option("--max-per-owner <count>", "the same for one owner (default: 100000)")
    .option("--budget <eth>", "the most to add to the reserve in any 30 days (default: 0)")
    .option("--gas-budget <eth>", "the most gas for the batches of any 30 days (default: 0.25)")
    .option("--max-penalty <eth>", "the largest penalty to accept for a share (default: 0.05)")
    .option("--min-grace <duration>", "the least grace to accept (default: 1h)")
    .option("--max-claim-window <duration>", "the longest claim window to accept (default: 1y)")
    .option("--max-expiry <duration>", "how far away an expiry may be (default: 10y)")
    .option("--batch-interval <duration>", "the time between batches (default: 1m, or 1s locally)")
    .option("--webhook <url>", "send alerts and other notices here (FORGETBOND_WEBHOOK)");
  addDaemonFlags(serve, PORTS.keyholder, DEFAULT_RATE).action(action("serve"));
}
