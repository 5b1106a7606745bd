import { setTimeout as sleep } from "node:timers/promises";
import { TERMINAL_ADVICE } from "../../cli/advice";
import { connectService, parsePolicy, startHost } from "../../src";
import { openSession } from "../../src/core/session/session";
import * as decide from "../../src/features/consent/owner/decide";
import { findConsent, listConsents, visitServer } from "../../src/features/consent/owner/visit";
import { withdraw } from "../../src/features/consent/owner/withdraw";
import { OWNER_ROUTES } from "../../src/features/consent/routes";
import { addService } from "../../src/features/consent/server/services";
import { openConsentFile } from "../../src/features/consent/server/tables/file";
import { withdrawalOf } from "../../src/protocol/condition";
import { DAY, behindGate } from "./degrade";
import { runDaemon } from "./network";

export const POINT = { latitude: 45.76412, longitude: 4.83565 };
export const CELL = { south: 45.7, west: 4.8, north: 45.8, east: 4.9 };
export const DETAILS = {
  name: "A Shop",
  type: "shop",
  contact: "privacy@shop.example",
  postalAddress: "1 High St",
  country: "FR",
  storageCountry: "DE",
  notice: "https://shop.example/privacy",
  language: "fr",
};

/** An owner's preferences, whose permits are for a year and for the service alone unless they say. */
export function preferencesOf(...rules) {
  const usual = { recipients: ["provider"], retention: "1y" };
  const filled = rules.map((rule, index) => ({
    id: `rule-${index}`,
    effect: "permit",
    ...(rule.effect !== "deny" && usual),
    ...rule,
  }));
  return parsePolicy(JSON.stringify({ role: "owner", rules: filled }));
}

export async function post(url, body, token) {
  const response = await fetch(url, {
    method: "POST",
    body: typeof body === "string" ? body : JSON.stringify(body),
    headers: {
      "content-type": "application/json",
      ...(token && { authorization: `Bearer ${token}` }),
    },
  });
  return { status: response.status, headers: response.headers, body: await response.json() };
}

export async function startStorage(defer, options) {
  const home = defer.folder();
  const gate = await behindGate(defer, () => runDaemon(defer, startHost, { home, ...options }));
  return Object.assign(gate, { home });
}

/** A host behind a gate, and a consent server in this process. */
export async function startExchange(defer, net, options) {
  const host = await startStorage(defer);
  const operator = await net.party();
  const settings = { host: host.url, rate: 100_000, ...options };
  const daemon = await runDaemon(defer, operator.consent.serve, settings);
  return { ...daemon, host, operator, ...(await partiesAt(defer, net, operator.home, daemon.url)) };
}

/** Makes services and owners for the server that has this home and URL. */
export async function partiesAt(defer, net, home, url) {
  const file = await openConsentFile(home);
  defer(() => file.destroy());
  const now = async () =>
    Number((await net.rpc("eth_getBlockByNumber", "pending", false)).timestamp);
  let count = 0;

  async function service({ id = `shop-${++count}`, ...details } = {}) {
    const { secret } = await addService(file, { ...DETAILS, id, ...details }, await now());
    const client = connectService({ url, clientId: id, secret, timeout: 60 });
    async function token(using = secret) {
      const fields = { grant_type: "client_credentials", client_id: id, client_secret: using };
      const response = await fetch(`${url}/oauth/token`, {
        method: "POST",
        body: new URLSearchParams(fields),
      });
      return (await response.json()).access_token;
    }
    return { ...client, id, secret, token };
  }

  async function owner(options) {
    const party = await net.party(options);
    const { rpcUrl, contract } = net;
    const session = await openSession({
      rpcUrl,
      contract,
      home: party.home,
      signer: party.signer,
      advice: TERMINAL_ADVICE,
    });
    defer(() => session.close());
    const visit = await visitServer(session, url);
    const call = (name, input = {}) => visit.call(OWNER_ROUTES[name], input);
    const pseudonymAt = async ({ id }) => (await call("link", { service: id })).pseudonym;

    /** Has a service ask this owner for one type. The consent that comes back is also a use. */
    async function askedBy(asker, data, purpose = "research", more = {}) {
      const use = { pseudonym: await pseudonymAt(asker), data: [data], purpose };
      return (await asker.ask({ ...use, retention: 30 * DAY, ...more }))[0];
    }
    const grant = async (consent, how = {}) =>
      decide.grant(visit, consent, decide.draftGrant(visit, consent, how));

    return {
      party,
      session,
      visit,
      call,
      pseudonymAt,
      askedBy,
      grant,
      address: party.address,
      grants: async (...asked) => grant(await askedBy(...asked)),
      refuse: (consent) => decide.refuse(visit, consent),
      withdraw: (id, more) => withdraw(session, id, { visit: async () => visit, ...more }),
      prefer: (rules, how = {}) => decide.prefer(visit, preferencesOf(...rules), how),
      list: (open = false) => listConsents(visit, { open }),
      find: ({ id }) => findConsent(visit, id),
      import: (document, more) =>
        call("import", { source: "site", documents: [document], replace: true, ...more }),
      /** The condition of an item that expires with a consent. */
      conditionFor: ({ id }) => ({
        kind: "event",
        name: withdrawalOf(id, party.address).name,
        attester: party.address,
      }),
    };
  }
  /** A server reads a local chain's clock anew once its last reading is 50 ms old. */
  const advance = (seconds) => net.advance(seconds).then(() => sleep(60));
  return { file, now, advance, service, owner };
}
