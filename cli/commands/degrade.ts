import { type Command, Option } from "commander";
import { DEFAULT_RATE } from "../../src/features/degrade/rate";
import { PORTS, addDaemonFlags } from "../daemon-flags";
import { collect, define, lazyActions } from "../define";

const owner = lazyActions(() => import("../actions/degrade.js"));
const reader = lazyActions(() => import("../actions/degrade-read.js"));
const host = lazyActions(() => import("../actions/host.js"));

const ALL = "every record of this home, in place of ids";

export function addDegradeCommands(program: Command): void {
  const degrade = define(
    program,
    "degrade",
    "data that loses precision on schedule, under keys whose holders are bonded to forget",
    "degrade publish check-ins.jsonl --ladders ladders.yaml",
  );

  define(
    degrade,
    "publish <file...>",
    "publish JSON records as encrypted states that expire one by one; after an interruption, run it again",
    "degrade publish check-ins.jsonl --ladders ladders.yaml --host https://host.example --holder https://a.example,https://b.example,https://c.example",
  )
    .addOption(
      new Option("--ladders <file>", "how long each level of each attribute is kept").conflicts([
        "purpose",
        "recipient",
        "service",
        "preferences",
      ]),
    )
    .option("--purpose <purposes>", "or take that from your preferences, for these", collect)
    .option("--recipient <names>", "and for these recipients (default: provider)", collect)
    .option("--service <type>", "and for this service type (default: any)")
    .option("--preferences <file>", "yours (FORGETBOND_PREFERENCES; default: in the home)")
    .option("--holder <urls>", "key holders, with commas (FORGETBOND_KEYHOLDERS)", collect)
    .option("--threshold <count>", "how many of them it takes to read (default: more than half)")
    .option("--host <url>", "where the ciphertext goes (FORGETBOND_HOST)")
    .option(
      "--penalty <eth>",
      "for each share that is served late (default: as you prefer, or 0.01)",
    )
    .option("--grace <duration>", "from a state's expiry until that counts (default: 1h)")
    .option("--claim-window <duration>", "how long it can then be proven (default: 30d)")
    .option("--committee <id>", "who judges (default: the one that you trust)")
    .option("--timeout <duration>", "how long to wait for the receipts (default: 15m)")
    .action(owner("publish"));

  define(degrade, "list", "show the records that you have published", "degrade list")
    .option("--limit <count>", "how many to show, newest first (default: 20)")
    .action(owner("list"));

  define(
    degrade,
    "grant [id...]",
    "let one reader see a level and the coarser ones, for as long as each lives",
    "degrade grant 0x5e1f --to reader1… --level position=city --out shop.grant",
  )
    .option("--all", ALL)
    .requiredOption("--to <key>", "what `degrade key` shows the reader")
    .requiredOption("--level <levels>", "like position=city, or city; with commas", collect)
    .option("--out <file>", "write to this new file (default: stdout)")
    .action(owner("grant"));

  define(
    degrade,
    "revoke [id...]",
    "have shares and ciphertext erased early, for every reader; exits 1 if somebody did not",
    "degrade revoke 0x5e1f --level position=exact",
  )
    .option("--all", ALL)
    .option("--unfinished", "or those that an interrupted publication has left")
    .option("--level <levels>", "only these and the finer ones (default: all)", collect)
    .action(owner("revoke"));

  define(degrade, "key", "show the key to which owners seal grants for you", "degrade key").action(
    reader("key"),
  );

  define(
    degrade,
    "read <grant>",
    "show the most precise states that are granted and alive; exits 1 if none is, or one is unreachable",
    "degrade read shop.grant",
  ).action(reader("read"));

  const hosting = define(
    degrade,
    "host",
    "store the ciphertext of published records, and purge it on time; logs go to stderr",
    "degrade host --lifetime position.exact=1d --max-lifetime 2y --behind-proxy",
  )
    .option("--lifetime <limits>", "the longest for a column, like position.exact=1d", collect)
    .option("--max-lifetime <duration>", "the longest for all others (default: the owner's expiry)")
    .option("--max-size <megabytes>", "the most to store (default: 1024)")
    .option("--chain-clock", "also go by a local chain's clock, which `devnet advance` moves");
  addDaemonFlags(hosting, PORTS.host, DEFAULT_RATE).action(host("serve"));
}
