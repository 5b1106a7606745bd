/** Reads Hardhat's settings from the environment, and keeps their secrets out of messages. */

export type Environment = Record<string, string | undefined>;

/** A variable is missing or malformed. The message names it, and never quotes its value. */
export class SettingError extends Error {}

/** Parts of a URL that are shorter than this are words such as `v2` and `rpc`, and no API key. */
const SHORTEST_SECRET = 8;

/** An empty variable counts as not set. */
export function readVariable(env: Environment, name: string): string | undefined {
  const value = env[name]?.trim();
  return value === "" ? undefined : value;
}

export function readUrl(env: Environment, name: string): URL | undefined {
  // Hardhat takes one endpoint, so the first of a list. A comma may also be part of a path.
  const first = readVariable(env, name)?.split(/[\s,]+(?=https?:\/\/)/i)[0];
  if (first === undefined) return undefined;
  const url = URL.parse(first);
  if (url?.protocol === "http:" || url?.protocol === "https:") return url;
  throw new SettingError(`${name} must be a URL that starts with http:// or https://.`);
}

/** Takes the API keys out of a message. Nodes and explorers quote requests in their errors. */
export function redact(env: Environment, message: string): string {
  const rpcUrl = readUrl(env, "FORGETBOND_RPC_URL");
  const secrets = [
    readVariable(env, "ETHERSCAN_API_KEY") ?? "",
    ...(rpcUrl ? secretsOf(rpcUrl) : []),
  ];
  return secrets
    .filter((secret) => secret !== "")
    .sort((a, b) => b.length - a.length)
    .reduce((rest, secret) => rest.replaceAll(secret, "…"), message);
}

function secretsOf({ username, password, pathname, search, searchParams }: URL): string[] {
  const parts = [username, ...`${pathname}${search}`.split(/[/?&=,]/), ...searchParams.values()];
  return [password, ...parts.filter((part) => part.length >= SHORTEST_SECRET)];
}
