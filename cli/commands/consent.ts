import { type Command, Option } from "commander";
import { collect, define, lazyActions } from "../define";
import { addConsentServerCommands } from "./consent-server";

const action = lazyActions(() => import("../actions/consent.js"));
const dataAction = lazyActions(() => import("../actions/consent-data.js"));
const registerAction = lazyActions(() => import("../actions/consent-register.js"));

export function addConsentCommands(program: Command): void {
  const consent = define(
    program,
    "consent",
    "let services use your data for a purpose, until you withdraw",
    "consent list --consent-server https://consent.example",
  );
  addDataCommands(consent);
  addAnswerCommands(consent);
  addRegisterCommands(consent);
  addConsentServerCommands(consent);
}

function addDataCommands(consent: Command): void {
  define(
    consent,
    "status",
    "show your data, your preferences, and the services with your pseudonyms",
    "consent status",
  ).action(dataAction("status"));

  define(
    consent,
    "import [file]",
    "sort your data into types and store it: from JSON or JSON Lines, or from a partner",
    "consent import export.json --map work.title=employment\n  forgetbond consent import --from network",
  )
    .addOption(
      new Option("--from <partner>", "pull it from this partner's API, with your leave").conflicts([
        "source",
        "dryRun",
      ]),
    )
    .option("--source <name>", "what to keep it as (default: the file's name)")
    .option("--replace", "take the place of what you imported as that before")
    .option(
      "--map <field=type>",
      "name a field's data type, or `unsorted`; can be repeated",
      collect,
    )
    .option("--dry-run", "show how the file is sorted, and send nothing")
    .action(function (file: string | undefined, { from }: { from?: string }) {
      if ((file === undefined) === (from === undefined)) this.error("give a file, or --from");
      return dataAction("importData").call(this);
    });

  define(
    consent,
    "export",
    "write out your data, preferences and consents, in a form that `consent import` reads",
    "consent export --out my-data.json",
  )
    .option("--out <file>", "a new file (default: stdout)")
    .option("--source <name>", "only the data from this source")
    .action(dataAction("exportData"));

  define(consent, "erase", "destroy the data that you have imported", "consent erase")
    .option("--source <name>", "only the data from this source")
    .action(dataAction("erase"));
}

function addAnswerCommands(consent: Command): void {
  define(
    consent,
    "link <service>",
    "get your pseudonym for a service, which can ask you once you have given it that",
    "consent link shop",
  ).action(action("link"));

  define(
    consent,
    "prefer [file]",
    "sign preferences that answer requests for you (default: those in your home)",
    "consent prefer preferences.yaml",
  )
    .option("--service <id>", "for this service alone, before your general ones")
    .option("--pay-to <address>", "who gets prices: a cause, or `me` (default: such requests wait)")
    .action(action("prefer"));

  define(
    consent,
    "list",
    "show the requests that wait, and the consents that stand",
    "consent list",
  )
    .option("--all", "also those that have ended")
    .action(action("list"));

  define(
    consent,
    "grant <id>",
    "grant a request that waits",
    "consent grant 0x3f9a --precision city",
  )
    .option("--precision <type>", "give only this less detailed type")
    .option("--for <duration>", "for less time than it asks")
    .option("--pay-to <address>", "who gets its price: a cause, `me` or `nobody`")
    .action(action("grant"));

  define(consent, "refuse <id>", "refuse a request that waits", "consent refuse 0x3f9a").action(
    action("refuse"),
  );

  define(
    consent,
    "withdraw [id]",
    "end a consent now, and start the clock of the items that expire with it",
    "consent withdraw 0x3f9a",
  )
    .addOption(new Option("--all", "end every consent").conflicts("onChain"))
    .option(
      "--on-chain",
      "send the transaction even if this home has no item for it; the service can then see your address",
    )
    .addOption(
      new Option(
        "--off-chain",
        "tell the server alone: free, and starts no item's clock",
      ).conflicts("onChain"),
    )
    .action(function (id: string | undefined, { all }: { all?: boolean }) {
      if ((id === undefined) === !all) this.error("give an id, or --all");
      return action("withdraw").call(this);
    });
}

function addRegisterCommands(consent: Command): void {
  define(consent, "log", "show what services have tried to check or read", "consent log")
    .option("--before <number>", "an earlier page")
    .action(registerAction("log"));

  define(
    consent,
    "stood <id> <time>",
    "ask the register whether a consent stood at an ISO time, or `now`",
    "consent stood 0x3f9a 2026-04-03T12:00",
  ).action(registerAction("stood"));

  define(
    consent,
    "receipt <id>",
    "write a consent's ISO/IEC TS 27560 receipt, in JSON-LD",
    "consent receipt 0x3f9a --out receipt.jsonld",
  )
    .option("--out <file>", "a new file (default: stdout)")
    .action(registerAction("receipt"));

  define(
    consent,
    "verify <file>",
    "check a receipt's signatures and anchors, and exit 1 unless all of it is borne out; needs no key",
    "consent verify receipt.jsonld",
  ).action(registerAction("verify"));
}
