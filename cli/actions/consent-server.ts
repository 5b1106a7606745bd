/** The commands of a consent server's operator. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { invalidInput, refused } from "../../src/base/errors";
import { quote } from "../../src/base/text";
import { formatTime, parseDuration } from "../../src/base/time";
import type { Partner } from "../../src/features/consent/server/context";
import { parsePartners } from "../../src/features/consent/server/partners";
import * as services from "../../src/features/consent/server/services";
import {
  CONSENT_FILE,
  type ConsentFile,
  openConsentFile,
} from "../../src/features/consent/server/tables/file";
import { readJson } from "../../src/infrastructure/files/json";
import { parseAddress } from "../../src/protocol/addresses";
import { parseWith, versionSchema } from "../../src/protocol/schema";
import { type DaemonFlags, daemonOptions, runUnattended, untilStopped } from "../daemon";
import { PORTS } from "../daemon-flags";
import { optional } from "../define";
import type { Invocation } from "../invocation";
import { table } from "../output";
import { hostToken, webhookSecret } from "../secrets";
import { environment, parseCount } from "../settings";

interface ServeFlags extends DaemonFlags {
  host?: string;
  url?: string;
  partners?: string;
  anchorInterval?: string;
  keepAttempts?: string;
  suspendAfter?: string;
  maxSize?: string;
  webhook?: string;
}

interface AddFlags {
  name: string;
  type: string;
  contact: string;
  address: string;
  country: string;
  notice: string;
  language?: string;
  storageCountry?: string;
  wallet?: string;
}

const partnersFileSchema = z.strictObject({
  version: versionSchema(1).optional(),
  partners: z.unknown(),
});

export async function serve(run: Invocation, flags: ServeFlags): Promise<void> {
  const host = flags.host ?? environment("HOST");
  const webhook = flags.webhook ?? environment("WEBHOOK");
  if (host === undefined) {
    throw invalidInput(
      "host-not-set",
      "Name the storage with --host; `forgetbond degrade host` runs one.",
    );
  }
  const options = {
    ...daemonOptions(flags, PORTS.consent),
    host,
    hostToken: hostToken(run),
    url: flags.url,
    webhook,
    webhookSecret: webhook && webhookSecret(run),
    partners: optional(flags.partners, readPartners),
    anchorInterval: optional(flags.anchorInterval, parseDuration),
    keepAttempts: optional(flags.keepAttempts, parseDuration),
    maxBytes: optional(flags.maxSize, (text) => parseCount("size in megabytes", text) * 2 ** 20),
    suspendAfter: optional(flags.suspendAfter, (text) => parseCount("number of flags", text)),
  };
  await runUnattended(run, "the server pays the gas for each anchor", async (client, log) => {
    const daemon = await client.consent.serve({ ...options, log });
    const { server, url } = daemon;
    await untilStopped(daemon, () =>
      run.output.result({ server, url, ...client.deployment }, [
        `The consent server ${server} is running. Stop it with Ctrl-C.`,
        `Owners name it with --consent-server ${url}`,
        `Services find its API at ${url}/v1/openapi.json`,
      ]),
    );
  });
}

export async function add(run: Invocation, id: string, flags: AddFlags): Promise<void> {
  const { address, country, storageCountry = country, language = "en", ...rest } = flags;
  const wallet = optional(flags.wallet, (text) => parseAddress("wallet", text));
  const details = {
    ...rest,
    id,
    postalAddress: address,
    country,
    storageCountry,
    language,
    wallet,
  };
  const now = await chainTime(run);
  showSecret(run, id, await withFile(run, (file) => services.addService(file, details, now)));
}

export async function rotate(run: Invocation, id: string, flags: { now?: boolean }): Promise<void> {
  const how = { keep: flags.now ? "none" : "newest", now: await chainTime(run) } as const;
  showSecret(run, id, await withFile(run, (file) => services.rotateSecret(file, id, how)));
}

export async function list(run: Invocation): Promise<void> {
  const statuses = await withFile(run, services.serviceStatuses);
  const rows = statuses.map(({ id, type, isSuspended, flags, expiresAt, name }) => [
    id,
    type,
    isSuspended ? "suspended" : "active",
    String(flags),
    formatTime(expiresAt),
    name,
  ]);
  const headings = ["ID", "TYPE", "STATE", "FLAGS", "SECRET ENDS", "NAME"];
  run.output.result({ services: statuses }, table([headings, ...rows], ""));
}

export async function suspend(run: Invocation, id: string): Promise<void> {
  await withFile(run, (file) => services.setSuspension(file, id, true));
  run.output.result({ service: id, isSuspended: true }, [`The service ${id} is suspended.`]);
}

export async function resume(run: Invocation, id: string): Promise<void> {
  await withFile(run, (file) => services.setSuspension(file, id, false));
  run.output.result({ service: id, isSuspended: false }, [`The service ${id} is active.`]);
}

function readPartners(path: string): Record<string, Partner> {
  const { partners } = parseWith(partnersFileSchema, quote(path), readJson(path));
  return Object.fromEntries(parsePartners(`The key "partners" in ${quote(path)}`, partners));
}

/** The server uses the chain's clock, which on a local chain can be far ahead of the machine's. */
function chainTime(run: Invocation): Promise<number> {
  return run.withSession(({ node }) => node.now());
}

async function withFile<Result>(
  run: Invocation,
  work: (file: ConsentFile) => Promise<Result>,
): Promise<Result> {
  const { home } = run.settings();
  if (!existsSync(join(home, CONSENT_FILE))) {
    throw refused(
      "not-a-consent-server-home",
      `${quote(home)} is no consent server's home; name that with --home, or start \`consent serve\` first.`,
    );
  }
  const file = await openConsentFile(home);
  return work(file).finally(() => file.destroy());
}

function showSecret(run: Invocation, clientId: string, made: services.NewSecret): void {
  run.output.result({ clientId, ...made }, [
    "Give these to the service. The secret cannot be shown again.",
    ...table([
      ["client id", clientId],
      ["secret", made.secret],
      ["rotate by", formatTime(made.rotateAt)],
      ["ends", formatTime(made.expiresAt)],
    ]),
  ]);
}
