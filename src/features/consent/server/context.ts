import type { Daemon, DaemonOptions } from "../../../core/daemon/daemon";
import type { Recover } from "../../../protocol/crypto/recover";
import type { ServerName } from "../formats/statements";
import type { ConsentFile } from "./tables/file";

/** A site from which owners can import their data, and the server's OAuth 2 client there. */
export interface Partner {
  authorizationUrl: string;
  tokenUrl: string;
  /** Answers a GET that bears an owner's access token with that owner's JSON. */
  dataUrl: string;
  /** Default: the origin of `authorizationUrl`. */
  issuer?: string;
  clientId: string;
  clientSecret?: string;
  scope?: string;
  /** The data types of fields, by their paths, like `work.title`. */
  map?: Record<string, string>;
}

/** Times are in seconds. */
export interface ConsentServerOptions extends DaemonOptions {
  /** The URL of the host that stores the ciphertext, and its token if it has one. */
  host: string;
  hostToken?: string;
  /** The public URL under which its routes are. On a local chain, the default is where it listens. */
  url?: string;
  /** By name. */
  partners?: Record<string, Partner>;
  /** The least time between two anchors. Default an hour, or a second on a local chain. */
  anchorInterval?: number;
  /** How long attempts stay in the log. Default 90 days. */
  keepAttempts?: number;
  /** Suspends a service that is flagged for this many owners in a day. Default: only the operator does. */
  suspendAfter?: number;
  /** Once its file has this many bytes, it takes no new request, import or preferences. Default 10 GB. */
  maxBytes?: number;
  /** Receives alerts and other notices, signed with `webhookSecret`. */
  webhook?: string;
  webhookSecret?: string;
}

/** What a consent server's routes and jobs work with. */
export interface ServerContext extends Daemon {
  name: ServerName;
  file: ConsentFile;
  recover: Recover;
  host: { url: string; token?: string };
  /** What owners name it by. It is known once it listens. */
  url(): string;
}

/** The time by which consents begin and end. */
export async function timeAt({ clock }: ServerContext): Promise<number> {
  await clock.catchUp();
  return clock.latest;
}
