/** A service's client for a consent server. It needs no chain, key or home. */
import { ForgetbondError, invalidInput } from "../../base/errors";
import { toJson } from "../../base/json";
import { checkDuration } from "../../base/time";
import { callJsonOnce } from "../../infrastructure/http/json-call";
import { SERVER, createCallWithToken, parseServerUrl } from "./call";
import type { Consent, DataUse } from "./formats/consent";
import { withOAuth } from "./oauth-client";
import { SERVICE_ROUTES as ROUTES, TOKEN_PATH } from "./routes";

export interface ServiceOptions {
  /** The consent server's. */
  url: string;
  clientId: string;
  secret: string;
  /** Seconds that one request may take. Default 10. */
  timeout?: number;
}

export interface ServiceRequest extends Omit<DataUse, "data"> {
  /** Each data type becomes a consent of its own. */
  data: string[];
  /** For how many seconds the consent is to last. */
  retention: number;
  /** Who will get the data. Default: `provider`, which stands for the service itself. */
  recipients?: string[];
  /** Wei for each type. */
  price?: bigint;
}

/** Nothing is cached, and a server that cannot be asked is an error, never a yes. */
export interface ServiceClient {
  /** Asking again for what is granted, or on the same terms, gives the same consent. */
  ask(request: ServiceRequest): Promise<Consent[]>;
  /** For data that the service already holds. If only less detail is granted, `precision` names that. */
  check(use: DataUse): Promise<{ allowed: boolean; precision?: string }>;
  /** Runs `work`, such as a query, if `check` allows it. Otherwise it fails with `NO_CONSENT`. */
  guard<Result>(use: DataUse, work: () => Result | Promise<Result>): Promise<Result>;
  /** Fails with `NO_CONSENT` unless consent stands. */
  read(
    use: DataUse,
  ): Promise<{ consent: string; precision: string; until: number; values: unknown[] }>;
  /** The newest first. `next` is the next page's `before`. */
  list(selection?: {
    pseudonym?: string;
    open?: boolean;
    before?: number;
  }): Promise<{ consents: Consent[]; next?: number }>;
  /** Names the mined transfer of an unpaid consent's `price`, from the service's wallet to its `payee`. */
  reportPayment(consent: string, transaction: string): Promise<Consent>;
  /** `time` is in Unix seconds. */
  stoodAt(
    use: DataUse,
    time: number,
  ): Promise<{ stood: boolean; time: number; consent?: string; precision?: string }>;
  /** An ISO/IEC TS 27560 receipt, as JSON-LD text. */
  receipt(consent: string): Promise<string>;
  /** The client goes on with the new secret. Store it: nobody can give it again. Let one instance rotate. */
  rotateSecret(): Promise<{ secret: string; rotateAt: number; expiresAt: number }>;
}

export function connectService(options: ServiceOptions): ServiceClient {
  const url = parseServerUrl(options.url);
  const timeoutMs = 1000 * checkDuration("timeout", options.timeout ?? 10, 1);
  if (![options.clientId, options.secret].every((it) => typeof it === "string" && it.trim())) {
    throw invalidInput(
      "service-credentials-needed",
      "A service needs its client id and its secret.",
    );
  }
  let secret = options.secret.trim();

  function getToken(): Promise<string> {
    const server = { issuer: url, token_endpoint: url + TOKEN_PATH };
    const client = { client_id: options.clientId };
    return withOAuth({ ...SERVER, timeoutMs, maxBytes: 2 ** 20 }, async (oauth, how) => {
      const proof = oauth.ClientSecretBasic(secret);
      const response = await oauth.clientCredentialsGrantRequest(server, client, proof, {}, how);
      return (await oauth.processClientCredentialsResponse(server, client, response)).access_token;
    });
  }

  const call = createCallWithToken({ url, send: callJsonOnce, timeoutMs }, getToken);
  const only = ({ pseudonym, data, purpose }: DataUse): DataUse => ({ pseudonym, data, purpose });

  return {
    ask: async (request) => (await call(ROUTES.ask, request)).consents,
    check: (use) => call(ROUTES.check, only(use)),
    async guard(use, work) {
      if ((await call(ROUTES.check, only(use))).allowed) return work();
      throw new ForgetbondError(
        "NO_CONSENT",
        `No consent stands for all the detail of ${use.data}, for ${use.purpose}.`,
        { reason: "no-consent", details: { data: use.data, purpose: use.purpose } },
      );
    },
    read: (use) => call(ROUTES.read, only(use)),
    list: (selection = {}) => call(ROUTES.list, selection),
    reportPayment: (consent, transaction) => call(ROUTES.reportPayment, { consent, transaction }),
    stoodAt: (use, time) => call(ROUTES.stoodAt, { ...only(use), time }),
    receipt: async (consent) => `${toJson(await call(ROUTES.receipt, { consent }), 2)}\n`,
    async rotateSecret() {
      const rotated = await call(ROUTES.rotateSecret, { secret });
      secret = rotated.secret;
      // Once the new one is used, the old one can no longer replace it.
      await getToken().catch(() => {});
      return rotated;
    },
  };
}
