import type { Command } from "commander";
import { API_ROOT } from "../../src/roles/provider/agent/root";
import { PORTS, addDaemonFlags } from "../daemon-flags";
import { define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/serve.js"));

export function addServeCommands(provider: Command): void {
  const serve = define(
    provider,
    "serve",
    "take requests over HTTP, promise them in batches, and delete on time; logs go to stderr",
    "provider serve --directory /var/www/html --budget 0.5 --behind-proxy --yes",
  )
    .option("--directory <folder>", "delete files in this folder, which the site serves")
    .option("--base-url <url...>", "where that folder is served (default: your origin)")
    .option("--weekly-hours", "accept weekly hours for files in that folder")
    .option(
      "--hidden-directory <folder>",
      "where files wait outside those hours, or while no node answers (default: in the home)",
    )
    .option("--delete-webhook <url>", "tell the site to delete (FORGETBOND_DELETE_WEBHOOK)")
    .option("--purge-webhook <url>", "then have caches drop the URL (FORGETBOND_PURGE_WEBHOOK)")
    .option(
      "--ownership-webhook <url>",
      "ask the site who owns a URL (FORGETBOND_OWNERSHIP_WEBHOOK)",
    )
    .option("--webhook <url>", "send alerts and other notices here (FORGETBOND_WEBHOOK)")
    .option("--budget <eth>", "the most to add to the reserve in any 30 days (default: 0)")
    .option("--gas-budget <eth>", "the most gas for the batches of any 30 days (default: 0.25)")
    .option(
      "--max-per-owner <count>",
      "the most open items that one owner may ask for (default: 1000)",
    )
    .option("--policy <file>", "publish this privacy policy, and take only what it allows")
    .option("--require-type", "refuse owners' requests that have no rule from that policy")
    .option("--default-penalty <eth>", "for owners who name none (default: 0.01)")
    .option("--max-penalty <eth>", "the largest penalty to accept (default: 0.05, or the policy's)")
    .option("--max-payouts <count>", "the most payouts to accept for one item (default: 1)")
    .option("--min-grace <duration>", "the least grace to accept (default: 1d)")
    .option("--max-claim-window <duration>", "the longest claim window to accept (default: 1y)")
    .option("--max-expiry <duration>", "how far away an expiry may be (default: 10y)")
    .option("--batch-interval <duration>", "the time between batches (default: 1m, or 1s locally)")
    .option("--committee <id>", "the trusted committee to offer first, and for uploads")
    .option("--endpoint <url>", `the API's public URL (default: ${API_ROOT} on the site)`);

  addDaemonFlags(serve, PORTS.provider).action(action("serve"));

  define(
    provider,
    "token <url> <owner>",
    "vouch that an address owns the content at a URL, so that it can register with --token",
    "provider token https://example.org/photo.jpg 0x…",
  )
    .option("--valid <duration>", "how long the token can be used (default: 7d)")
    .action(action("token"));
}
