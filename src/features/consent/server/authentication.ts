/** Who is calling: a service with a token from its client credentials, or an owner who has signed in. */
import formBody from "@fastify/formbody";
import OAuthServer from "@node-oauth/oauth2-server";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { isObject } from "../../../base/json";
import { HOUR, MINUTE } from "../../../base/time";
import { bearerIn } from "../../../infrastructure/http/server/bearer-token";
import { HttpRefusal } from "../../../infrastructure/http/server/http-refusal";
import { signInStatement, signerOf } from "../formats/statements";
import { type InputOf, type OPEN_ROUTES, TOKEN_PATH } from "../routes";
import { type ServerContext, timeAt } from "./context";
import { hashOfSecret } from "./services";
import { type Service, markUsed, serviceBySecret } from "./tables/services";
import { createTickets } from "./tickets";

export interface Authenticator {
  addTokenRoute(app: FastifyInstance): void;
  challenge(): string;
  /** Returns the owner's token. */
  signIn(input: InputOf<typeof OPEN_ROUTES.signIn>): string;
  /** The id of the service that a header's token was given to. */
  callerOf(authorization: string | undefined): string | undefined;
  serviceOf(request: FastifyRequest, reply: FastifyReply): Promise<Service>;
  ownerOf(request: FastifyRequest, reply: FastifyReply): string;
}

/** A token lasts no longer than the secret that it was given for. */
interface TokenClient extends OAuthServer.Client {
  secretHash: string;
}

const TOKEN_LIFETIME = HOUR;
const MAX_FORM_BYTES = 4_096;

export function createAuthenticator(context: ServerContext): Authenticator {
  const nonces = createTickets<true>(5 * MINUTE);
  const owners = createTickets<string>(TOKEN_LIFETIME);
  const services = createTickets<TokenClient>(TOKEN_LIFETIME);
  const serviceBy = async (secretHash: string): Promise<Service | undefined> =>
    serviceBySecret(context.file, secretHash, await timeAt(context));

  const oauth = new OAuthServer({
    accessTokenLifetime: TOKEN_LIFETIME,
    model: {
      async getClient(id, secret = "") {
        const secretHash = hashOfSecret(secret);
        const service = await serviceBy(secretHash);
        // Clients encode the id for Basic authentication, as RFC 6749 says, and some even its hyphens.
        if (service?.id !== id.replace(/%2d/gi, "-")) return false;
        await markUsed(context.file, secretHash);
        return { id: service.id, grants: ["client_credentials"], secretHash };
      },
      getUserFromClient: () => Promise.resolve({}),
      saveToken(token: OAuthServer.Token, client, user) {
        services.issue(client as TokenClient, token.accessToken);
        return Promise.resolve({ ...token, client, user });
      },
      // Bearer tokens are looked up below, as an owner's are.
      getAccessToken: () => Promise.resolve(false),
    },
  });

  async function giveToken(request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> {
    const fields = Object.entries(isObject(request.body) ? request.body : {});
    const response = new OAuthServer.Response();
    const asked = new OAuthServer.Request({
      method: request.method,
      query: {},
      headers: request.headers as Record<string, string>,
      // A field that is given twice counts as missing.
      body: Object.fromEntries(fields.filter(([, value]) => typeof value === "string")),
    });
    try {
      await oauth.token(asked, response);
      return await reply.headers(response.headers ?? {}).send(response.body);
    } catch (error) {
      if (!(error instanceof OAuthServer.OAuthError) || error.code >= 500) throw error;
      const body = { error: error.name, error_description: error.message };
      return reply
        .code(error.code)
        .headers(response.headers ?? {})
        .send(body);
    }
  }

  return {
    addTokenRoute(app) {
      void app.register(async (forms) => {
        await forms.register(formBody, { bodyLimit: MAX_FORM_BYTES });
        forms.post(TOKEN_PATH, { bodyLimit: MAX_FORM_BYTES }, giveToken);
      });
    },

    challenge: () => nonces.issue(true),

    signIn({ owner, nonce, signature }) {
      if (!nonces.take(nonce)) {
        throw new HttpRefusal(403, "The nonce is unknown, used or too old.", {
          reason: "sign-in-nonce-unknown",
        });
      }
      const statement = signInStatement(context.url(), nonce);
      if (signerOf(context.recover, context.name, statement, signature) === owner) {
        return owners.issue(owner);
      }
      throw new HttpRefusal(403, "The signature is not the owner's, or is for another server.", {
        reason: "sign-in-signature-not-owners",
      });
    },

    callerOf: (authorization) => services.find(bearerIn(authorization))?.id,

    async serviceOf({ headers }, reply) {
      const client = services.find(bearerIn(headers.authorization));
      const service = client && (await serviceBy(client.secretHash));
      if (service) return service;
      throw unknownToken(reply, `a service's token from ${TOKEN_PATH}`);
    },

    ownerOf({ headers }, reply) {
      const owner = owners.find(bearerIn(headers.authorization));
      if (owner) return owner;
      throw unknownToken(reply, "an owner's token from signing in");
    },
  };
}

function unknownToken(reply: FastifyReply, what: string): HttpRefusal {
  void reply.header("www-authenticate", 'Bearer error="invalid_token"');
  return new HttpRefusal(401, `This needs ${what}, as \`Authorization: Bearer <token>\`.`, {
    reason: "consent-token-unknown",
  });
}
