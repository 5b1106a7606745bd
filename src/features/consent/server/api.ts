/** Joins each route to its caller and its handler. */
import { randomBytes } from "node:crypto";
import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { hasCode, inContext, refused } from "../../../base/errors";
import type { RoleDefinition } from "../../../core/daemon/daemon";
import { bytesInUse } from "../../../infrastructure/database/engine/sqlite";
import { parseWith } from "../../../protocol/schema";
import { extendOntology } from "../../policy/ontology/ontology";
import type { Consent } from "../formats/consent";
import * as routes from "../routes";
import { sortDocuments } from "../sort";
import { type Access, openAccess } from "./access";
import { digestsTowardsAnchor } from "./anchors";
import { createAuthenticator } from "./authentication";
import { type ServerContext, type Partner, timeAt } from "./context";
import { end, grant, requireConsent } from "./decisions";
import { receiptFor, stoodAt } from "./history";
import { OPENAPI_PATH, describeApi } from "./openapi";
import { type Pulls, createPulls } from "./partners";
import { reportPayment } from "./payments";
import { setPreferences } from "./preferences";
import { askOwner } from "./requests";
import { hashOfSecret, requireNotSuspended, requireService, rotateSecret } from "./services";
import { attemptsOn } from "./tables/attempts";
import { latestConsent, selectConsents } from "./tables/consents";
import { holdingsOf } from "./tables/holdings";
import { insertLink, linksOf } from "./tables/links";
import { preferenceEntries } from "./tables/register";
import { type Service, allServices } from "./tables/services";
import { eraseValues, exportValues, storeValues } from "./vault";

type Handlers<Table extends routes.Routes, Caller> = {
  [Name in keyof Table]: (
    caller: Caller,
    input: routes.InputOf<Table[Name]>,
  ) => routes.AnswerOf<Table[Name]> | Promise<routes.AnswerOf<Table[Name]>>;
};

export async function createApi(
  context: ServerContext,
  {
    partners,
    suspendAfter,
    maxBytes,
  }: { partners: Map<string, Partner>; suspendAfter?: number; maxBytes: number },
): Promise<Required<Pick<RoleDefinition, "routes" | "callerOf">>> {
  const authenticator = createAuthenticator(context);
  const forServices = serviceHandlers(context, await openAccess(context, suspendAfter));
  const forOwners = ownerHandlers(context, createPulls(context, partners));
  /** Anyone can make a key, so this is what keeps room on the disk for withdrawals. */
  async function requireRoom(): Promise<void> {
    if ((await bytesInUse(context.file)) >= maxBytes) {
      throw refused("consent-server-full", "It is full; ask its operator.");
    }
  }
  return {
    callerOf: (authorization) => authenticator.callerOf(authorization),
    routes(app) {
      app.get(routes.SERVER_PATH, (): routes.ServerOffer => {
        const offer = { ...context.name, url: context.url(), partners: [...partners.keys()] };
        return { format: routes.SERVER_FORMAT, version: 1, ...offer };
      });
      app.get(OPENAPI_PATH, () => describeApi(context.url()));
      authenticator.addTokenRoute(app);
      const site = { app, requireRoom };
      mount(site, routes.OPEN_ROUTES, () => undefined, {
        challenge: () => ({ nonce: authenticator.challenge() }),
        signIn: (_, input) => ({ token: authenticator.signIn(input) }),
        digests: (_, input) => digestsTowardsAnchor(context, input),
      });
      mount(
        site,
        routes.SERVICE_ROUTES,
        (...call) => authenticator.serviceOf(...call),
        forServices,
      );
      mount(site, routes.OWNER_ROUTES, (...call) => authenticator.ownerOf(...call), forOwners);
    },
  };
}

function mount<Table extends routes.Routes, Caller>(
  { app, requireRoom }: { app: FastifyInstance; requireRoom: () => Promise<void> },
  table: Table,
  identify: (request: FastifyRequest, reply: FastifyReply) => Caller | Promise<Caller>,
  handlers: Handlers<Table, Caller>,
): void {
  async function admit(request: FastifyRequest, reply: FastifyReply): Promise<void> {
    await identify(request, reply);
  }
  for (const [name, { path, input, maxBody, isGrowth }] of Object.entries(table)) {
    const handle = handlers[name] as (caller: Caller, input: unknown) => unknown;
    app.post(path, {
      bodyLimit: maxBody,
      // A stranger's large body is not even read.
      onRequest: maxBody === undefined ? [] : admit,
      // The caller is identified after the body has arrived, or a slow body could outlast a
      // suspension or a secret.
      async handler(request, reply) {
        const caller = await identify(request, reply);
        if (isGrowth) await requireRoom();
        return handle(caller, parseBody(input, request.body));
      },
    });
  }
}

function parseBody(schema: routes.Route["input"], body: unknown): unknown {
  try {
    return parseWith(schema, "The request", body);
  } catch (error) {
    throw hasCode(error, "BAD_FILE") ? inContext(error, { code: "INVALID_INPUT" }) : error;
  }
}

/** A suspended service can still prove what it was granted, and report what it has paid. */
function serviceHandlers(
  context: ServerContext,
  access: Access,
): Handlers<typeof routes.SERVICE_ROUTES, Service> {
  const { file } = context;
  const withoutReason = (consent: Consent): Consent => ({ ...consent, reason: undefined });
  return {
    async ask(service, input) {
      requireNotSuspended(service);
      return { consents: (await askOwner(context, service, input)).map(withoutReason) };
    },
    check: (service, use) => access.check(service, use),
    read: (service, use) => access.read(service, use),
    async list({ id: service }, selection) {
      const page = await selectConsents(file, { service }, selection, await timeAt(context));
      return { ...page, consents: page.consents.map(withoutReason) };
    },
    reportPayment: async (service, input) =>
      withoutReason(await reportPayment(context, service, input)),
    stoodAt({ id: service }, { time, ...typed }) {
      const use = { ...typed, service, data: extendOntology([]).find("data", typed.data).name };
      return stoodAt(context, time, (now) => latestConsent(file, use, { now, askedBy: time }));
    },
    receipt: ({ id: service }, { consent }) => receiptFor(context, { service }, consent),
    async rotateSecret({ id }, { secret }) {
      const keep = { hash: hashOfSecret(secret) };
      return rotateSecret(file, id, { keep, now: await timeAt(context) });
    },
  };
}

function ownerHandlers(
  context: ServerContext,
  pulls: Pulls,
): Handlers<typeof routes.OWNER_ROUTES, string> {
  const { file } = context;
  return {
    account: (owner) => accountOf(context, owner),
    async link(owner, { service }) {
      await requireService(file, service);
      const pseudonym = `owner-${randomBytes(16).toString("hex")}`;
      return { pseudonym: await insertLink(file, { owner, service, pseudonym }) };
    },
    prefer: async (owner, input) => ({ consents: await setPreferences(context, owner, input) }),
    list: async (owner, selection) =>
      selectConsents(file, { owner }, selection, await timeAt(context)),
    grant: (owner, input) => grant(context, owner, input),
    refuse: (owner, input) => end(context, owner, "refusal", input),
    withdraw: (owner, input) => end(context, owner, "withdrawal", input),
    stoodAt: (owner, { consent, time }) =>
      stoodAt(context, time, (now) => requireConsent(file, { owner }, consent, now)),
    receipt: (owner, { consent }) => receiptFor(context, { owner }, consent),
    attempts: (owner, { before }) => attemptsOn(file, owner, before),
    import: (owner, { source, documents, map, replace = false }) =>
      storeValues(context, { owner, source, replace }, sortDocuments(documents, map)),
    startPull: (owner, input) => pulls.start(owner, input),
    finishPull: (owner, input) => pulls.finish(owner, input),
    export: async (owner, { source }) => ({ data: await exportValues(context, owner, source) }),
    erase: async (owner, { source }) => ({ erased: await eraseValues(context, owner, source) }),
  };
}

async function accountOf(
  { file }: ServerContext,
  owner: string,
): Promise<routes.AnswerOf<typeof routes.OWNER_ROUTES.account>> {
  const links = new Map((await linksOf(file, owner)).map((link) => [link.service, link]));
  const services = (await allServices(file)).map((service) => {
    const { pseudonym, isHeld } = links.get(service.id) ?? {};
    return { ...service, pseudonym, isHeld };
  });
  const entries = await preferenceEntries(file, owner);
  const holdings = await holdingsOf(file, owner);
  return {
    services,
    preferences: entries.flatMap(({ backing }) => backing.preferences ?? []),
    holdings: holdings.map(({ source, type, count }) => ({ source, type, count })),
  };
}
