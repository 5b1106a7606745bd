import type { Command } from "commander";
import { DEFAULT_RATE } from "../../src/features/consent/rate";
import { PORTS, addDaemonFlags } from "../daemon-flags";
import { define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/consent-server.js"));

export function addConsentServerCommands(consent: Command): void {
  const serve = define(
    consent,
    "serve",
    "run a consent server, which keeps owners' consents and gives services the data that those allow; logs go to stderr",
    "consent serve --url https://consent.example --host http://10.0.0.2:8706 --behind-proxy --yes",
  )
    .summary("run a consent server")
    .option("--host <url>", "the `degrade host` that stores the ciphertext (FORGETBOND_HOST)")
    .option("--url <url>", "this server's public URL, by which owners name it")
    .option("--partners <file>", "a JSON file of the sites from which owners can import data")
    .option(
      "--anchor-interval <duration>",
      "the shortest time between two anchors on chain (default: 1h, or 1s on a local chain)",
    )
    .option(
      "--keep-attempts <duration>",
      "how long services' checks and reads stay in the log (default: 90d)",
    )
    .option(
      "--suspend-after <count>",
      "suspend a service that is flagged for this many owners in a day",
    )
    .option(
      "--max-size <megabytes>",
      "accept nothing new once the server's database is this large (default: 10240)",
    )
    .option("--webhook <url>", "send alerts and other notices here (FORGETBOND_WEBHOOK)");
  addDaemonFlags(serve, PORTS.consent, DEFAULT_RATE).action(action("serve"));

  const service = define(
    consent,
    "service",
    "manage the services that may ask for consent; run this in the server's home",
    "consent service list",
  );

  define(
    service,
    "add",
    "register a service, and show its secret once; receipts include all these details",
    'consent service add shop --name "The Shop" --type shop --contact privacy@shop.example --address "1 High Street, Lyon" --country FR --notice https://shop.example/privacy',
  )
    .argument("<id>", "a short name for the service, which is also its client id")
    .requiredOption("--name <text>", "its legal name")
    .requiredOption(
      "--type <type>",
      "its service type, which preferences refer to, like shop or social-network",
    )
    .requiredOption("--contact <text>", "how owners reach it")
    .requiredOption("--address <text>", "its postal address")
    .requiredOption("--country <code>", "the country whose law it is under, like FR")
    .requiredOption("--notice <url>", "its privacy notice")
    .option("--language <tag>", "the language of the notice (default: en)")
    .option("--storage-country <code>", "where it stores data (default: its country)")
    .option("--wallet <address>", "the address that it pays from, if it offers prices")
    .action(action("add"));

  define(
    service,
    "list",
    "show each service, how often it was flagged, and when its secret expires",
    "consent service list",
  ).action(action("list"));

  define(
    service,
    "rotate",
    "give a service a new secret; the previous one works for up to a week more",
    "consent service rotate shop",
  )
    .argument("<id>", "the service's id")
    .option("--now", "end all earlier secrets and their tokens at once, as after a leak")
    .action(action("rotate"));

  define(
    service,
    "suspend",
    "refuse a service's requests, checks and reads",
    "consent service suspend shop",
  )
    .argument("<id>", "the service's id")
    .action(action("suspend"));

  define(
    service,
    "resume",
    "end a suspension, and clear the service's flags",
    "consent service resume shop",
  )
    .argument("<id>", "the service's id")
    .action(action("resume"));
}
