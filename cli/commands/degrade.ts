import { type Command, Option } from "commander";
import { DEFAULT_RATE } from "../../src/features/degrade/rate";
import { PORTS, addDaemonFlags } from "../daemon-flags";
import { collect, define, lazyActions } from "../define";
import { arrangeCommands } from "../help";

const owner = lazyActions(() => import("../actions/degrade.js"));
const reader = lazyActions(() => import("../actions/degrade-read.js"));
const host = lazyActions(() => import("../actions/host.js"));

const ALL = "choose every record of this home, instead of ids";
const RECORD_IDS = "the ids of the records";

export function addDegradeCommands(program: Command): void {
  const degrade = define(
    program,
    "degrade",
    "publish data that loses precision on a schedule; bonded key holders erase the keys to its precise forms",
    "degrade publish check-ins.jsonl --ladders ladders.yaml",
  ).summary("publish data that loses precision on a schedule");
  addPublishCommand(degrade);
  addRecordCommands(degrade);
  addReaderCommands(degrade);
  addHostCommand(degrade);
  arrangeCommands(degrade, {
    "For an owner:": ["publish", "list", "grant", "revoke"],
    "For a reader:": ["key", "read"],
    "For an operator:": ["host"],
  });
}

function addPublishCommand(degrade: Command): void {
  define(
    degrade,
    "publish",
    "publish JSON records as encrypted states that expire one by one; after an interruption, run it again",
    "degrade publish check-ins.jsonl --ladders ladders.yaml --host https://host.example --holder https://a.example,https://b.example,https://c.example",
  )
    .summary("publish records as encrypted states that expire one by one")
    .argument("<file...>", "files of JSON records")
    .optionsGroup("The schedule:")
    .addOption(
      new Option(
        "--ladders <file>",
        "a file that says how long each level of each attribute is kept",
      ).conflicts(["purpose", "recipient", "service", "preferences"]),
    )
    .option(
      "--purpose <purposes>",
      "instead of --ladders, follow your preferences for these purposes",
      collect,
    )
    .option("--recipient <names>", "with --purpose: who gets the data (default: provider)", collect)
    .option("--service <type>", "with --purpose: the service type (default: any)")
    .option(
      "--preferences <file>",
      "with --purpose: your preferences (FORGETBOND_PREFERENCES; default: those in your home)",
    )
    .optionsGroup("Key holders and the host:")
    .option(
      "--holder <urls>",
      "the key holders, separated by commas (FORGETBOND_KEYHOLDERS)",
      collect,
    )
    .option("--threshold <count>", "how many key holders a reader needs (default: more than half)")
    .option("--host <url>", "the host that stores the ciphertext (FORGETBOND_HOST)")
    .optionsGroup("The key holders' promises:")
    .option(
      "--penalty <eth>",
      "what a key holder pays for each share that it serves late (default: from your preferences, or 0.01)",
    )
    .option(
      "--grace <duration>",
      "how long after a state's expiry a share counts as late (default: 1h)",
    )
    .option("--claim-window <duration>", "how long a violation can be proven (default: 30d)")
    .option("--committee <id>", "the committee that judges (default: the one that you trust)")
    .option(
      "--timeout <duration>",
      "how long to wait for the receipts (default: 15m, or 1m on a local chain)",
    )
    .action(owner("publish"));
}

function addRecordCommands(degrade: Command): void {
  define(
    degrade,
    "list",
    "list the records that you have published, with their states",
    "degrade list",
  )
    .option("--limit <count>", "how many to show, newest first (default: 20)")
    .action(owner("list"));

  define(
    degrade,
    "grant",
    "let one reader see a level and the coarser ones, until each expires",
    "degrade grant 0x5e1f --to reader1… --level position=city --out shop.grant",
  )
    .argument("[id...]", RECORD_IDS)
    .option("--all", ALL)
    .requiredOption("--to <key>", "the reader's key, as `degrade key` prints it")
    .requiredOption(
      "--level <levels>",
      "the levels to open, like position=city or city, separated by commas",
      collect,
    )
    .option("--out <file>", "write to this new file (default: stdout)")
    .action(owner("grant"));

  define(
    degrade,
    "revoke",
    "have the key holders and the host erase records early, for every reader; exits 1 if one of them did not",
    "degrade revoke 0x5e1f --level position=exact",
  )
    .summary("have records erased early, for every reader")
    .argument("[id...]", RECORD_IDS)
    .option("--all", ALL)
    .option("--unfinished", "choose the records that an interrupted publication left behind")
    .option(
      "--level <levels>",
      "erase only these levels and the finer ones (default: all)",
      collect,
    )
    .action(owner("revoke"));
}

function addReaderCommands(degrade: Command): void {
  define(
    degrade,
    "key",
    "print your reader key, to which owners encrypt grants for you",
    "degrade key",
  ).action(reader("key"));

  define(
    degrade,
    "read",
    "show the most precise states that a grant opens and that have not expired; exits 1 if all have expired or one is unreachable, and needs no chain",
    "degrade read shop.grant",
  )
    .summary("show the most precise states that a grant opens")
    .argument("<grant>", "a file from `degrade grant`, of up to 256 MB")
    .action(reader("read"));
}

function addHostCommand(degrade: Command): void {
  const hosting = define(
    degrade,
    "host",
    "store the ciphertext of published records, and purge it on time; logs go to stderr",
    "degrade host --lifetime position.exact=1d --max-lifetime 2y --behind-proxy",
  )
    .option(
      "--lifetime <limits>",
      "the longest time to keep a column, like position.exact=1d",
      collect,
    )
    .option(
      "--max-lifetime <duration>",
      "the longest time to keep any other column (default: the owner's expiry)",
    )
    .option("--max-size <megabytes>", "the most to store (default: 1024)")
    .option("--chain-clock", "also follow a local chain's clock, which `devnet advance` moves");
  addDaemonFlags(hosting, PORTS.host, DEFAULT_RATE).action(host("serve"));
}
