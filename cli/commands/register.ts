import { type Command, Option } from "commander";
import { define, lazyActions } from "../define";
import { SHEET_FLAGS, addSheetFlags } from "../sheet-flags";

const SIGN = "sign the request and send nothing, so that only the provider needs ether";
const DEADLINE = "until when that signature is good (default: 7d)";
const FROM =
  "register each row of a CSV, TSV, JSON or JSON Lines file with the columns url, expires and penalty; flags fill in empty cells";
const FILE_FLAGS = ["dry-run", ...SHEET_FLAGS];

const importAction = lazyActions(() => import("../actions/import.js"));
const action = lazyActions(() => import("../actions/register.js"));
const fileAction = lazyActions(() => import("../actions/register-from.js"));

export function addRegistrationCommands(program: Command): void {
  const register = define(
    program,
    "register [url]",
    "ask a provider to promise that the content at a URL, or at each in a file, is deleted on time",
    "register https://example.org/photo.jpg --expires 30d\n  forgetbond register https://example.org/photo.jpg --type photo\n  forgetbond register --from posts.csv --dry-run",
  )
    .option("--expires <when>", "a duration like 30d, or an ISO date (UTC unless it has a zone)")
    .option("--penalty <eth>", "what a violation costs, like 0.05 or 20gwei (default: the site's)")
    .option(
      "--type <type>",
      "what the content is, like photo: the expiry and the penalty then follow from your preferences and the site's policy",
    )
    .option(
      "--preferences <file>",
      "with --type (FORGETBOND_PREFERENCES; default: preferences.yaml in the home)",
    )
    .option(
      "--provider-policy <file>",
      "with --type and --provider: that provider's policy, or its site's URL",
    )
    .option(
      "--token <token>",
      "from the site, to show that the content is yours (FORGETBOND_TOKEN)",
    )
    .option("--timeout <duration>", "how long to wait for the site's receipt (default: 10m)")
    .option("--provider <address>", "do not ask the site, and hand the request over yourself")
    .option(
      "--committee <id>",
      "the oracles who judge (default: one that you trust, or the site's)",
    )
    .option("--grace <duration>", "time for caches to drain after expiry (default: 48h)")
    .option("--claim-window <duration>", "how long a violation can be proven (default: 90d)")
    .option("--max-payouts <count>", "pay again while the content stays up (default: 1)")
    .option("--repeat-interval <duration>", "the time between two payouts (default: 7d)")
    .option("--on-demand", "also expire when you run `revoke`")
    .option("--event <name>", "also expire when --attester vouches for this event")
    .option("--attester <address-or-committee>", "who vouches for the event")
    .option(
      "--consent <id>",
      "also expire when you withdraw this consent, and by default when it ends",
    )
    .option("--online <hours>", 'be online only then, like "weekdays" or "mon-fri 9-17 UTC+01:00"')
    .option("--inactive <duration>", "also expire when you have not run `check-in` for this long")
    .option("--site-wide [prefix]", "cover any URL on the site, or under this prefix")
    .option("--sign", SIGN)
    .option("--deadline <when>", DEADLINE)
    .option("--owner <address>", "with --sign: a contract wallet that accepts your key's signature")
    .option("--quote <text>", "the passage that stands for a page (default: its main text)")
    .option(
      "--with-media",
      "also register each image in the post, on the same terms or, with --type, as a photo",
    )
    .option("--out <path>", "write the secret request for the provider (with --from: to a folder)")
    .addOption(
      new Option("--from <file>", FROM).conflicts([
        "quote",
        "withMedia",
        "type",
        "preferences",
        "providerPolicy",
        "consent",
      ]),
    )
    .option("--dry-run", "with --from: show how the file is read, and do nothing");
  addSheetFlags(register).action(function (url: string | undefined, flags: { from?: string }) {
    if (flags.from !== undefined) return fileAction("registerFrom").call(this);
    const [fileFlag] = this.options.filter(
      (option) => FILE_FLAGS.includes(option.name()) && option.attributeName() in flags,
    );
    if (fileFlag) this.error(`--${fileFlag.name()} goes with --from`);
    if (url === undefined) this.error("give a URL, or a file of them with --from");
    if ("type" in flags) return action("register").call(this);
    if ("preferences" in flags || "providerPolicy" in flags) {
      this.error("--preferences and --provider-policy go with --type");
    }
    if (!("expires" in flags || "consent" in flags)) {
      this.error("required option '--expires <when>' not specified, nor '--type <type>'");
    }
    return action("register").call(this);
  });

  define(
    program,
    "request <id>",
    "write an item's request for the provider again",
    "request 0x3f9a --out request.json",
  )
    .option("--out <file>", "where to write it (default: stdout)")
    .action(action("request"));

  define(
    program,
    "agree <id>",
    "agree to an item that is saved here: one that the provider signed, or that was never sent",
    "agree 0x3f9a",
  )
    .option("--sign", SIGN)
    .option("--deadline <when>", DEADLINE)
    .option("--out <file>", "write the request for the provider")
    .action(action("agree"));

  define(
    program,
    "import <file...>",
    "check receipts, or a request that the provider signed, against the chain and keep them",
    "import receipt.json",
  ).action(importAction("importFiles"));
}
