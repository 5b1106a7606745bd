import { join } from "node:path";
import type { Command } from "commander";
import type { AgentOptions } from "../../src";
import { parseWebhookSecret } from "../../src/daemon/webhook";
import { parseAddress } from "../../src/protocol/addresses";
import { formatAmount, parseAmount } from "../../src/protocol/amounts";
import { OFFER_PATH } from "../../src/protocol/offer";
import { DAY, checkDuration, formatTime, parseDuration, wallClock } from "../../src/protocol/times";
import { canonicalUrl } from "../../src/protocol/url";
import { API_ROOT } from "../../src/provider/agent/openapi";
import { issueToken } from "../../src/provider/ownership-token";
import {
  type DaemonFlags,
  addDaemonFlags,
  daemonOptions,
  unattended,
  untilStopped,
} from "../daemon";
import { define, optional } from "../define";
import { type Invocation, invoke } from "../invocation";
import { apiToken, knownWebhookSecret, webhookSecret } from "../secrets";
import { environment, parseCount } from "../settings";

type TextFlag =
  | "directory"
  | "hiddenDirectory"
  | "deleteWebhook"
  | "purgeWebhook"
  | "ownershipWebhook"
  | "webhook"
  | "endpoint"
  | "committee"
  | "defaultPenalty"
  | "maxPenalty"
  | "maxPayouts"
  | "minGrace"
  | "maxClaimWindow"
  | "maxExpiry"
  | "budget"
  | "gasBudget"
  | "maxPerOwner"
  | "batchInterval";

type ServeFlags = DaemonFlags &
  Partial<Record<TextFlag, string>> & { baseUrl?: string[]; weeklyHours?: boolean };

const PORT = 8701;
const NEEDS_TOKENS =
  "With no --ownership-webhook, each owner needs a token: see `forgetbond provider token`.";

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
    .option("--hidden-directory <folder>", "where files wait outside them (default: in the home)")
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
    .option("--default-penalty <eth>", "for owners who name none (default: 0.01)")
    .option("--max-penalty <eth>", "the largest penalty to accept (default: 0.05)")
    .option("--max-payouts <count>", "the most payouts to accept for one item (default: 1)")
    .option("--min-grace <duration>", "the least grace to accept (default: 1d)")
    .option("--max-claim-window <duration>", "the longest claim window to accept (default: 1y)")
    .option("--max-expiry <duration>", "how far away an expiry may be (default: 10y)")
    .option("--batch-interval <duration>", "the time between batches (default: 1m, or 1s locally)")
    .option("--committee <id>", "the trusted committee to offer first, and for uploads")
    .option("--endpoint <url>", `the API's public URL (default: ${API_ROOT} on the site)`);

  addDaemonFlags(serve, PORT).action(async (flags: ServeFlags, command: Command) => {
    const run = invoke(command);
    const options = agentOptions(run, flags);
    const spending = `the agent will make promises, pay their gas, and add up to ${formatAmount(options.budget ?? 0n)} to the reserve in any 30 days,`;
    await unattended(run, spending, async (client, log) => {
      const daemon = await client.provider.serve({ ...options, log });
      const { provider: address, url = "" } = daemon;
      await untilStopped(daemon, () =>
        run.output.result({ provider: address, url, ...client.deployment }, [
          `The provider ${address} is served at ${url}. Stop it with Ctrl-C.`,
          `Have your site pass ${OFFER_PATH} and ${API_ROOT}/ on to it.`,
          ...(options.ownershipWebhook === undefined ? [NEEDS_TOKENS] : []),
        ]),
      );
    });
  });

  define(
    provider,
    "token <url> <owner>",
    "vouch that an address owns the content at a URL, so that it can register with --token",
    "provider token https://example.org/photo.jpg 0x…",
  )
    .option("--valid <duration>", "how long the token can be used (default: 7d)")
    .action((address: string, owner: string, flags: { valid?: string }, command: Command) => {
      const run = invoke(command);
      const claim = { url: canonicalUrl(address), owner: parseAddress("owner", owner) };
      const expiry =
        wallClock() + checkDuration("validity", optional(flags.valid, parseDuration) ?? 7 * DAY, 1);
      const token = issueToken(parseWebhookSecret(knownWebhookSecret(run)), claim, expiry);
      run.output.note(
        `It is good until ${formatTime(expiry)}, for that address and that URL alone.`,
      );
      run.output.result({ token, ...claim, expiry }, [token]);
    });
}

function agentOptions(run: Invocation, flags: ServeFlags): AgentOptions {
  return {
    ...daemonOptions(flags, PORT),
    directory: flags.directory,
    baseUrls: flags.baseUrl,
    weeklyHours: flags.weeklyHours,
    hiddenDirectory: flags.hiddenDirectory ?? join(run.settings().home, "hidden"),
    deleteWebhook: flags.deleteWebhook ?? environment("DELETE_WEBHOOK"),
    purgeWebhook: flags.purgeWebhook ?? environment("PURGE_WEBHOOK"),
    ownershipWebhook: flags.ownershipWebhook ?? environment("OWNERSHIP_WEBHOOK"),
    webhook: flags.webhook ?? environment("WEBHOOK"),
    endpoint: flags.endpoint,
    committee: flags.committee,
    budget: optional(flags.budget, parseAmount),
    gasBudget: optional(flags.gasBudget, parseAmount),
    maxPerOwner: optional(flags.maxPerOwner, (text) => parseCount("number of items", text)),
    defaultPenalty: optional(flags.defaultPenalty, parseAmount),
    maxPenalty: optional(flags.maxPenalty, parseAmount),
    maxPayouts: optional(flags.maxPayouts, (text) => parseCount("number of payouts", text)),
    minGrace: optional(flags.minGrace, parseDuration),
    maxClaimWindow: optional(flags.maxClaimWindow, parseDuration),
    maxExpiry: optional(flags.maxExpiry, parseDuration),
    batchInterval: optional(flags.batchInterval, parseDuration),
    webhookSecret: webhookSecret(run),
    apiToken: apiToken(run),
  };
}
