import { type Command, Option } from "commander";
import { collect, define, lazyActions } from "../define";
import { arrangeCommands } from "../help";
import { addConsentServerCommands } from "./consent-server";

const CONSENT_ID = "the consent's id, or a unique prefix of it";
const REQUEST_ID = "the request's id, as `consent list` shows it";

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
  arrangeCommands(consent, {
    "Answering services:": ["list", "grant", "refuse", "withdraw", "link", "prefer"],
    "Your data:": ["status", "import", "export", "erase"],
    "The record of what happened:": ["log", "stood", "receipt", "verify"],
    "For a server's operator:": ["serve", "service"],
  });
}

function addDataCommands(consent: Command): void {
  define(
    consent,
    "status",
    "show your data, your preferences, and your pseudonym at each service",
    "consent status",
  ).action(dataAction("status"));

  define(
    consent,
    "import",
    "sort your data into types, and store it at the consent server",
    "consent import export.json --map work.title=employment",
    "consent import --from network",
  )
    .argument("[file]", "a JSON or JSON Lines file; leave it out with --from")
    .addOption(
      new Option(
        "--from <partner>",
        "fetch the data from this partner's API, once you allow it there",
      ).conflicts(["source", "dryRun"]),
    )
    .option("--source <name>", "the name to store it under (default: the file's name)")
    .option("--replace", "replace what you imported under that name before")
    .option(
      "--map <field=type>",
      "name a field's data type, or `unsorted`; can be repeated",
      collect,
    )
    .option("--dry-run", "show how the file is sorted, and send nothing; needs no server")
    .action(function (file: string | undefined, { from }: { from?: string }) {
      const sources = [file, from].filter((source) => source !== undefined);
      if (sources.length !== 1) this.error("give a file, or --from");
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
    "link",
    "print your pseudonym for a service, which needs it to ask you for consent",
    "consent link shop",
  )
    .argument("<service>", "the service's id")
    .action(action("link"));

  define(
    consent,
    "prefer",
    "sign preferences that answer requests for you",
    "consent prefer preferences.yaml",
  )
    .argument("[file]", "your preferences (default: those in your home)")
    .option("--service <id>", "apply them to this service alone, ahead of your general ones")
    .option(
      "--pay-to <address>",
      "who gets the prices that services offer: an address, or `me` (default: requests with a price wait)",
    )
    .action(action("prefer"));

  define(consent, "list", "show waiting requests and active consents", "consent list")
    .option("--all", "also show those that have ended")
    .action(action("list"));

  define(consent, "grant", "grant a waiting request", "consent grant 0x3f9a --precision city")
    .argument("<id>", REQUEST_ID)
    .option("--precision <type>", "give only this less detailed type")
    .option("--for <duration>", "grant it for less time than the service asks")
    .option("--pay-to <address>", "who gets its price: an address, `me` or `nobody`")
    .action(action("grant"));

  define(consent, "refuse", "refuse a waiting request", "consent refuse 0x3f9a")
    .argument("<id>", REQUEST_ID)
    .action(action("refuse"));

  define(
    consent,
    "withdraw",
    "end a consent now, and start the grace of the items that expire with it",
    "consent withdraw 0x3f9a",
  )
    .argument("[id]", CONSENT_ID)
    .addOption(new Option("--all", "end every consent").conflicts("onChain"))
    .option(
      "--on-chain",
      "send the transaction even if this home has no item for it; the service can then see your address",
    )
    .addOption(
      new Option(
        "--off-chain",
        "tell only the server, which is free but starts no item's grace",
      ).conflicts("onChain"),
    )
    .action(function (id: string | undefined, { all }: { all?: boolean }) {
      const choices = [id, all].filter((choice) => choice !== undefined);
      if (choices.length !== 1) this.error("give an id, or --all");
      return action("withdraw").call(this);
    });
}

function addRegisterCommands(consent: Command): void {
  define(
    consent,
    "log",
    "show services' checks and reads of your data, 200 at a time",
    "consent log",
  )
    .option("--before <number>", "show the entries before this one")
    .action(registerAction("log"));

  define(
    consent,
    "stood",
    "ask the register whether a consent was active at a given time",
    "consent stood 0x3f9a 2026-04-03T12:00",
  )
    .argument("<id>", CONSENT_ID)
    .argument("<time>", "an ISO time, or `now`")
    .action(registerAction("stood"));

  define(
    consent,
    "receipt",
    "write a consent's ISO/IEC TS 27560 receipt, in JSON-LD",
    "consent receipt 0x3f9a --out receipt.jsonld",
  )
    .argument("<id>", CONSENT_ID)
    .option("--out <file>", "a new file (default: stdout)")
    .action(registerAction("receipt"));

  define(
    consent,
    "verify",
    "check a receipt's signatures and anchors, and exit 1 unless all of them hold; needs no key",
    "consent verify receipt.jsonld",
  )
    .argument("<file>", "a receipt from `consent receipt`")
    .action(registerAction("verify"));
}
