import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { applyEdits, modify } from "jsonc-parser";
import { z } from "zod";
import { invalidInput } from "../src/base/errors";
import { quote } from "../src/base/text";
import { readText, writeSecret } from "../src/infrastructure/files/files";
import { readJson } from "../src/infrastructure/files/json";
import { parseWith, versionSchema } from "../src/protocol/schema";

/** The flags that every command takes. */
export interface GlobalFlags {
  json?: boolean;
  yes?: boolean;
  allowPrivate?: boolean;
  proxy?: string;
  home?: string;
  rpcUrl?: string;
  contract?: string;
  chainId?: string;
  account?: string;
  consentServer?: string;
}

export interface Settings {
  home: string;
  rpcUrl: string;
  contract?: string;
  chainId?: number;
  proxy?: string;
  databaseUrl?: string;
  consentServer?: string;
  /** A raw key, or else the name of a keystore. */
  privateKey?: string;
  account?: string;
}

const DEFAULT_RPC_URL = "http://127.0.0.1:8545";
const MAX_PORT = 65_535;

const configSchema = z.strictObject({
  version: versionSchema(1).optional(),
  rpcUrl: z.string().optional(),
  contract: z.string().optional(),
  chainId: z.union([z.int(), z.string()]).optional(),
  databaseUrl: z.string().optional(),
  proxy: z.string().optional(),
  account: z.string().optional(),
  consentServer: z.string().optional(),
});

/** Each setting comes from its flag, then the environment, then `config.json` in the home. */
export function readSettings(flags: GlobalFlags): Settings {
  const home = resolve(expandHome(flags.home ?? environment("HOME") ?? "~/.forgetbond"));
  const config = readConfig(home);
  const chainId = flags.chainId ?? environment("CHAIN_ID") ?? config.chainId?.toString();
  return {
    home,
    rpcUrl: flags.rpcUrl ?? environment("RPC_URL") ?? config.rpcUrl ?? DEFAULT_RPC_URL,
    contract: flags.contract ?? environment("CONTRACT") ?? config.contract,
    chainId: chainId === undefined ? undefined : parseCount("chain id", chainId),
    proxy: flags.proxy ?? environment("PROXY") ?? config.proxy,
    databaseUrl: environment("DATABASE_URL") ?? config.databaseUrl,
    privateKey: flags.account === undefined ? environment("PRIVATE_KEY") : undefined,
    account: flags.account ?? environment("ACCOUNT") ?? config.account,
    consentServer: flags.consentServer ?? environment("CONSENT_SERVER") ?? config.consentServer,
  };
}

/** Makes the contract this home's default, unless it has one. Returns whether it did. */
export function adoptContract(home: string, contract: string): boolean {
  if (readConfig(home).contract !== undefined) return false;
  const path = join(home, "config.json");
  // An edit, unlike a rewrite, keeps the user's comments.
  const text = existsSync(path) ? readText(path) : '{ "version": 1 }\n';
  const formattingOptions = { insertSpaces: true, tabSize: 2 };
  writeSecret(path, applyEdits(text, modify(text, ["contract"], contract, { formattingOptions })));
  return true;
}

/** The variable `FORGETBOND_<name>`. An empty one counts as unset. */
export function environment(name: string): string | undefined {
  const value = process.env[`FORGETBOND_${name}`];
  return value === "" ? undefined : value;
}

export function parseCount(name: string, text: string): number {
  if (/^\d{1,15}$/.test(text.trim())) return Number(text);
  throw invalidInput(
    "not-a-whole-number",
    `The ${name} must be a whole number, not ${quote(text)}.`,
    { name },
  );
}

export function parsePort(text: string): number {
  const port = parseCount("port", text);
  if (port > MAX_PORT) {
    throw invalidInput("port-out-of-range", `The port must be at most ${MAX_PORT}.`, {
      max: MAX_PORT,
    });
  }
  return port;
}

function readConfig(home: string): z.infer<typeof configSchema> {
  const path = join(home, "config.json");
  if (!existsSync(path)) return {};
  return parseWith(configSchema, `The config file ${quote(path)}`, readJson(path));
}

/** Shells leave `~` alone inside quotes and in env files. */
function expandHome(path: string): string {
  return path.replace(/^~(?=$|[/\\])/, () => homedir());
}
