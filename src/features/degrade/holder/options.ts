import { invalidInput } from "../../../base/errors";
import { HOUR } from "../../../base/time";
import type { Batcher } from "../../../core/batching/batcher";
import type { DaemonOptions } from "../../../core/daemon/daemon";
import { parseAddress } from "../../../protocol/addresses";
import { parseEndpoint } from "../../../protocol/url";
import type { AgentOptions } from "../../../roles/provider/agent/options";
import type { Quotas, ShareStore } from "./share-store";

type OptionsSharedWithAgent =
  | "webhook"
  | "budget"
  | "gasBudget"
  | "batchInterval"
  | "maxPenalty"
  | "minGrace"
  | "maxClaimWindow"
  | "maxExpiry";

/** Times are in seconds, and amounts in wei. The least grace is an hour by default. */
export interface KeyHolderOptions
  extends DaemonOptions, Pick<AgentOptions, OptionsSharedWithAgent> {
  /** The public URL under which its routes are. On a local chain, the default is where it listens. */
  url?: string;
  /** Whose shares it takes. It must be given on a chain that is not local. */
  owners?: string[] | "anyone";
  /** How many shares may be under bond, in all and for one owner. Default a million, and 100,000. */
  maxShares?: number;
  maxPerOwner?: number;
  /** Signs the notices for `webhook`. */
  webhookSecret?: string;
}

/** What a key holder's routes and jobs work with. */
export interface KeyHolder extends Batcher {
  shares: ShareStore;
  quotas: Quotas;
  /** Undefined if it takes anyone's. */
  owners?: Set<string>;
}

export const DEFAULTS = { minGrace: HOUR, maxPerOwner: 100_000 };

export function quotasOf({ maxShares = 1_000_000 }: KeyHolderOptions, forAnOwner: number): Quotas {
  if (Number.isSafeInteger(maxShares) && maxShares >= 1) return { inAll: maxShares, forAnOwner };
  throw invalidInput("invalid-share-quota", "The most shares must be a whole number from 1 up.");
}

export function ownersOf({ owners }: KeyHolderOptions, isLocal: boolean): Set<string> | undefined {
  if (owners === "anyone" || (owners === undefined && isLocal)) return undefined;
  if (Array.isArray(owners) && owners.length > 0) {
    return new Set(owners.map((owner) => parseAddress("owner", owner)));
  }
  throw invalidInput(
    "key-holder-owners-needed",
    "Each share ties up some of your reserve, so name the owners whom you serve, or choose to serve anyone.",
  );
}

export function publicUrlOf({ url }: KeyHolderOptions, isLocal: boolean): string | undefined {
  const endpoint = url === undefined ? undefined : parseEndpoint(url);
  if (isLocal || endpoint?.startsWith("https:")) return endpoint;
  throw invalidInput(
    "key-holder-url-needed",
    "Give your public URL, with https://: whoever can answer in your name there can make you pay.",
  );
}
