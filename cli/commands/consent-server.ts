import type { Command } from "commander";
import { DEFAULT_RATE } from "../../src/features/consent/rate";
import { PORTS, addDaemonFlags } from "../daemon-flags";
import { define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/consent-server.js"));

export function addConsentServerCommands(consent: Command): void {
  const serve = define(
    consent,
    "serve",
    "keep owners' consents, and give services their data while those stand; logs go to stderr",
    "consent serve --url https://consent.example --host http://10.0.0.2:8706 --behind-proxy --yes",
  )
    .option("--host <url>", "the `degrade host` that stores the ciphertext (FORGETBOND_HOST)")
    .option("--url <url>", "the public URL that leads to it, and that owners name it by")
    .option("--partners <file>", "JSON with the sites from which owners can import")
    .option(
      "--anchor-interval <duration>",
      "the least time between anchors (default: 1h, or 1s locally)",
    )
    .option("--keep-attempts <duration>", "how long attempts stay in the log (default: 90d)")
    .option(
      "--suspend-after <count>",
      "suspend a service that is flagged for this many owners in a day",
    )
    .option(
      "--max-size <megabytes>",
      "take nothing new once its file is this large (default: 10240)",
    )
    .option("--webhook <url>", "send alerts and other notices here (FORGETBOND_WEBHOOK)");
  addDaemonFlags(serve, PORTS.consent, DEFAULT_RATE).action(action("serve"));

  const service = define(
    consent,
    "service",
    "as a consent server's operator, in its home: say which services may ask",
    "consent service list",
  );

  define(
    service,
    "add <id>",
    "register a service, and show its secret once; receipts name all these details",
    'consent service add shop --name "The Shop" --type shop --contact privacy@shop.example --address "1 High Street, Lyon" --country FR --notice https://shop.example/privacy',
  )
    .requiredOption("--name <text>", "its legal name")
    .requiredOption("--type <type>", "what preferences take it for, like shop or social-network")
    .requiredOption("--contact <text>", "how owners reach it")
    .requiredOption("--address <text>", "its postal address")
    .requiredOption("--country <code>", "whose law it is under, like FR")
    .requiredOption("--notice <url>", "its privacy notice")
    .option("--language <tag>", "that of the notice (default: en)")
    .option("--storage-country <code>", "where it stores data (default: its country)")
    .option("--wallet <address>", "the key that it pays from, if it is to offer prices")
    .action(action("add"));

  define(
    service,
    "list",
    "show each service, its flags, and when its secret ends",
    "consent service list",
  ).action(action("list"));

  define(
    service,
    "rotate <id>",
    "give a service a new secret; the last one works for up to a week more",
    "consent service rotate shop",
  )
    .option("--now", "end all earlier secrets and their tokens at once, as after a leak")
    .action(action("rotate"));

  define(
    service,
    "suspend <id>",
    "refuse a service's requests, checks and reads",
    "consent service suspend shop",
  ).action(action("suspend"));

  define(
    service,
    "resume <id>",
    "end a suspension, and clear the service's flags",
    "consent service resume shop",
  ).action(action("resume"));
}
