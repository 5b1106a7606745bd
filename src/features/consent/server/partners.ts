/** Importing from a partner's JSON API, by OAuth 2's authorisation code with PKCE. */
import { z } from "zod";
import { ForgetbondError, hasCode, refused } from "../../../base/errors";
import { quote } from "../../../base/text";
import { MINUTE } from "../../../base/time";
import { parseJson } from "../../../infrastructure/files/json";
import { HttpRefusal } from "../../../infrastructure/http/server/http-refusal";
import { parseWith } from "../../../protocol/schema";
import { isConfidential } from "../../../protocol/url";
import { slugSchema } from "../formats/consent";
import { webUrlSchema } from "../formats/service";
import { withOAuth } from "../oauth-client";
import {
  type AnswerOf,
  type Imported,
  type InputOf,
  MAX_IMPORT_BYTES,
  type OWNER_ROUTES,
  mapSchema,
} from "../routes";
import { parseFieldMap, sortDocuments } from "../sort";
import type { ServerContext, Partner } from "./context";
import { createTickets } from "./tickets";
import { storeValues } from "./vault";

type Start = typeof OWNER_ROUTES.startPull;

export interface Pulls {
  start(owner: string, input: InputOf<Start>): Promise<AnswerOf<Start>>;
  finish(owner: string, input: InputOf<typeof OWNER_ROUTES.finishPull>): Promise<Imported>;
}

interface Pending {
  owner: string;
  name: string;
  partner: Partner;
  redirectUri: string;
  verifier: string;
}

const TIMEOUT_MS = 60_000;

const urlSchema = webUrlSchema.refine(
  (url) => !URL.canParse(url) || isConfidential(url),
  "expected https://, unless it is on loopback",
);
const word = z.string().min(1).max(1_000);
const partnersSchema = z.record(
  slugSchema,
  z.strictObject({
    authorizationUrl: urlSchema,
    tokenUrl: urlSchema,
    dataUrl: urlSchema,
    issuer: word.optional(),
    clientId: word,
    clientSecret: word.optional(),
    scope: word.optional(),
    map: mapSchema.optional(),
  }),
);

export function parsePartners(name: string, data: unknown): Map<string, Partner> {
  const partners = new Map(Object.entries(parseWith(partnersSchema, name, data)));
  for (const { map = {} } of partners.values()) parseFieldMap(map);
  return partners;
}

/**
 * The partner sends the owner back to the owner's own machine, and not to the server. A link that
 * somebody else started can therefore not put anyone's data into that person's account.
 */
export function createPulls(context: ServerContext, partners: Map<string, Partner>): Pulls {
  const pending = createTickets<Pending>(10 * MINUTE);

  return {
    async start(owner, { partner: name, redirectUri }) {
      const partner = partners.get(name);
      if (!partner) {
        throw new ForgetbondError("UNKNOWN_ID", `There is no partner ${quote(name)}.`, {
          reason: "unknown-partner",
          details: { partner: name },
        });
      }
      const oauth = await import("oauth4webapi");
      const verifier = oauth.generateRandomCodeVerifier();
      const state = pending.issue({ owner, name, partner, redirectUri, verifier });
      const url = new URL(partner.authorizationUrl);
      const fields = {
        response_type: "code",
        client_id: partner.clientId,
        redirect_uri: redirectUri,
        state,
        code_challenge: await oauth.calculatePKCECodeChallenge(verifier),
        code_challenge_method: "S256",
        ...(partner.scope !== undefined && { scope: partner.scope }),
      };
      for (const [field, value] of Object.entries(fields)) url.searchParams.set(field, value);
      return { url: url.href, state };
    },

    async finish(owner, { query, map }) {
      const parameters = new URLSearchParams(query);
      const pull = pending.take(parameters.get("state") ?? "");
      if (pull?.owner !== owner) {
        throw refused(
          "partner-import-not-started",
          "You have no such import under way; start it again.",
        );
      }
      const data = await fetchData(context, pull, parameters).catch((error: unknown) => {
        // Its code is used up, so the owner must not be told to simply try again.
        throw hasCode(error, "SERVER_ERROR")
          ? new HttpRefusal(502, error.message, {
              reason: "partner-failed",
              retryable: false,
              details: { partner: pull.name },
              code: error.code,
            })
          : error;
      });
      const sorted = sortDocuments([data].flat(), map, pull.partner.map);
      return storeValues(context, { owner, source: `partner:${pull.name}`, replace: true }, sorted);
    },
  };
}

/** The access token is used once, and is not kept. */
function fetchData(
  { session }: ServerContext,
  { name, partner, redirectUri, verifier }: Pending,
  parameters: URLSearchParams,
): Promise<unknown> {
  const { authorizationUrl, issuer = new URL(authorizationUrl).origin, clientSecret } = partner;
  const server = { issuer, token_endpoint: partner.tokenUrl };
  const client = { client_id: partner.clientId };
  const peer = { name: `The partner ${name}`, timeoutMs: TIMEOUT_MS, maxBytes: MAX_IMPORT_BYTES };

  return withOAuth({ ...session.fetching, ...peer }, async (oauth, how) => {
    const granted = oauth.validateAuthResponse(
      server,
      client,
      parameters,
      parameters.get("state") ?? "",
    );
    const proof = clientSecret === undefined ? oauth.None() : oauth.ClientSecretBasic(clientSecret);
    const traded = await oauth.authorizationCodeGrantRequest(
      server,
      client,
      proof,
      granted,
      redirectUri,
      verifier,
      how,
    );
    const { access_token: token } = await oauth.processAuthorizationCodeResponse(
      server,
      client,
      traded,
    );
    const headers = new Headers({ accept: "application/json" });
    const answer = await oauth.protectedResourceRequest(
      token,
      "GET",
      new URL(partner.dataUrl),
      headers,
      null,
      how,
    );
    if (answer.status !== 200) {
      throw refused(
        "partner-gives-no-data",
        `${peer.name} gives no data (HTTP ${answer.status}).`,
        { partner: name, status: answer.status },
      );
    }
    return parseJson(await answer.text(), `The data from ${name}`, { exact: true });
  });
}
