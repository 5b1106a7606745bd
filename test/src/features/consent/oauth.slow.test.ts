/** OAuth 2 against other people's code: oidc-provider as a partner, and simple-oauth2 as a service. */
import { expect } from "chai";
import { ClientCredentials } from "simple-oauth2";
import { CookieJar } from "tough-cookie";
import { connectService } from "../../../../src";
import { pullFrom } from "../../../../src/features/consent/owner/data";
import { rotateSecret } from "../../../../src/features/consent/server/services";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { post, startExchange } from "../../../support/consent";
import { DAY, bytesIn } from "../../../support/degrade";
import { startNetwork } from "../../../support/network";
import { answer, deadUrl, serve } from "../../../support/servers";

const CLAIMS = {
  email: "pulled@example.org",
  given_name: "Demo",
  address: { locality: "Lyon" },
  shoe: 42,
};

/** An OpenID provider that demands PKCE. Whoever comes is logged in, and answers `partner.allows`. */
async function startPartner(defer) {
  const { default: Provider } = await import("oidc-provider");
  const partner = { allows: true, grants: 0 };
  const server = await serve(defer, async (request, response) => {
    if (!request.url.startsWith("/interaction/")) return provider.callback()(request, response);
    const { params } = await provider.interactionDetails(request, response);
    const grant = new provider.Grant({ accountId: "demo", clientId: params.client_id });
    grant.addOIDCScope(params.scope);
    const allowed = { login: { accountId: "demo" }, consent: { grantId: await grant.save() } };
    await provider.interactionFinished(
      request,
      response,
      partner.allows ? allowed : { error: "access_denied" },
    );
  });
  const client = { application_type: "native", redirect_uris: ["http://127.0.0.1/callback"] };
  const provider = new Provider(server.url, {
    clients: [
      { ...client, client_id: "public", token_endpoint_auth_method: "none" },
      { ...client, client_id: "confidential", client_secret: "a secret: with/odd+characters" },
    ],
    pkce: { required: () => true },
    claims: { openid: ["sub"], profile: Object.keys(CLAIMS) },
    features: { devInteractions: { enabled: false } },
    findAccount: (_context, accountId) => ({
      accountId,
      claims: () => ({ sub: accountId, ...CLAIMS }),
    }),
    ttl: { AccessToken: 60, Grant: 60, IdToken: 60, Interaction: 60, Session: 60 },
    cookies: { keys: ["a key for tests only"] },
  });
  provider.on("grant.success", () => partner.grants++);
  const urls = {
    authorizationUrl: `${server.url}/auth`,
    tokenUrl: `${server.url}/token`,
    dataUrl: `${server.url}/me`,
  };
  return Object.assign(partner, {
    url: server.url,
    entry: { ...urls, clientId: "public", scope: "openid profile" },
  });
}

/** Follows redirects with cookies, as a browser does, and returns the first URL that leaves `origin`. */
async function browse(url, origin) {
  for (const jar = new CookieJar(); url.startsWith(`${origin}/`);) {
    const response = await fetch(url, {
      redirect: "manual",
      headers: { cookie: await jar.getCookieString(url) },
    });
    for (const cookie of response.headers.getSetCookie()) await jar.setCookie(cookie, url);
    url = new URL(response.headers.get("location") ?? expect.fail(await response.text()), url).href;
  }
  return url;
}

describe("OAuth 2 at a consent server", () => {
  const defer = cleanups();
  let net, partner, exchange, owner;
  before(async () => {
    [net, partner] = [
      await startNetwork(defer, { size: 1, threshold: 1 }),
      await startPartner(defer),
    ];
    const huge = await serve(defer, answer(200, "x".repeat(9e6)));
    const page = await serve(defer, answer(200, "<html>"));
    const { entry } = partner;
    const partners = {
      open: entry,
      secret: {
        ...entry,
        clientId: "confidential",
        clientSecret: "a secret: with/odd+characters",
        map: { shoe: "demographics" },
      },
      wrong: { ...entry, clientId: "confidential", clientSecret: "wrong" },
      impostor: { ...entry, issuer: "https://other.example" },
      huge: { ...entry, dataUrl: huge.url },
      page: { ...entry, dataUrl: page.url },
      dead: { ...entry, dataUrl: await deadUrl() },
    };
    exchange = await startExchange(defer, net, { partners });
  });
  beforeEach(async () => {
    [owner, partner.allows] = [await exchange.owner(), true];
  });

  describe("as a partner's client", () => {
    const pull = (name, map) =>
      pullFrom(owner.visit, name, {
        map,
        show: (url) =>
          void browse(url, partner.url)
            .then(fetch)
            .catch(() => {}),
      });
    async function comeBack(by = owner) {
      const { url } = await by.call("startPull", {
        partner: "open",
        redirectUri: "http://127.0.0.1:1/callback",
      });
      return new URL(await browse(url, partner.url)).searchParams;
    }
    const finish = (query, by = owner) => by.call("finishPull", { query: `${query}` });

    it("imports by authorisation code with PKCE, with and without a secret of its own", async () => {
      const types = { email: 1, "first-name": 1, address: 1, city: 1 };
      expect(await pull("open")).to.eql({
        source: "partner:open",
        types,
        unsorted: ["sub", "shoe"],
      });
      expect(await pull("secret", { sub: "username" })).to.eql({
        source: "partner:secret",
        types: { ...types, demographics: 1, username: 1 },
        unsorted: [],
      });
      const shop = await exchange.service();
      expect((await shop.read(await owner.grants(shop, "city"))).values).to.eql(["Lyon", "Lyon"]);
      expect(bytesIn(exchange.operator.home).includes(CLAIMS.email)).to.equal(false);
    });

    it("takes a code once, from the owner who began, and only with that beginning's verifier", async () => {
      const other = await exchange.owner();
      const grants = partner.grants;
      await fails(finish(await comeBack(), other), "REFUSED", /no such import/);
      const stolen = await comeBack();
      const own = await comeBack(other);
      own.set("code", stolen.get("code"));
      await fails(
        finish(own, other),
        "REFUSED",
        /The partner open refuses: grant request is invalid/,
      );
      expect(partner.grants).to.equal(grants);
      const query = await comeBack();
      await finish(query);
      await fails(finish(query), "REFUSED", /no such import/);
      const elsewhere = { partner: "open", redirectUri: "https://elsewhere.example/callback" };
      await fails(
        owner.call("startPull", elsewhere),
        "INVALID_INPUT",
        /expected http:\/\/127.0.0.1/,
      );
    });

    it("says what went wrong at the partner, and stores nothing", async () => {
      await fails(pull("nobody"), "INVALID_INPUT", /it has open, secret/);
      await fails(pull("wrong"), "REFUSED", /does not accept the credentials/);
      await fails(pull("impostor"), "SERVER_ERROR", /unexpected "iss"/);
      await fails(pull("huge"), "REFUSED", /limit of 8 MB/);
      await fails(pull("page"), "BAD_FILE", /data from page is not valid JSON/);
      await fails(pull("dead"), "SERVER_ERROR", /The partner dead cannot be reached/);
      partner.allows = false;
      await fails(pull("open"), "REFUSED", /refuses: access_denied/);
      expect((await owner.call("account")).holdings).to.eql([]);
    });
  });

  describe("as the services' authorisation server", () => {
    async function tokenFor(id, secret, authorizationMethod = "header") {
      const auth = { tokenHost: exchange.url, tokenPath: "/oauth/token" };
      return (
        await new ClientCredentials({
          client: { id, secret },
          auth,
          options: { authorizationMethod },
        }).getToken({})
      ).token;
    }
    const statusWith = async (token) =>
      (await post(`${exchange.url}/v1/consents`, {}, token)).status;
    const works = ({ id }, secret) =>
      tokenFor(id, secret).then(
        () => true,
        ({ data }) => (expect(data.payload.error).to.equal("invalid_client"), false),
      );
    const clientOf = ({ id }, secret) =>
      connectService({ url: exchange.url, clientId: id, secret });

    it("gives a token for client credentials, in a header or in the body", async () => {
      const shop = await exchange.service();
      const other = await exchange.service();
      for (const method of ["header", "body"]) {
        const token = await tokenFor(shop.id, shop.secret, method);
        expect([
          token.token_type,
          token.expires_in >= 3599,
          await statusWith(token.access_token),
        ]).to.eql(["Bearer", true, 200]);
      }
      expect([
        await works(shop, "wrong"),
        await works(shop, other.secret),
        await works({ id: "nobody" }, shop.secret),
      ]).to.eql([false, false, false]);
      await fails(clientOf(shop, "wrong").list(), "REFUSED", /does not accept the credentials/);
      expect(bytesIn(exchange.operator.home).includes(shop.secret.slice(6))).to.equal(false);
      expect(exchange.lines.join()).not.to.include(shop.secret.slice(6));
    });

    it("answers every other request with an error of RFC 6749", async () => {
      const shop = await exchange.service();
      const own = `client_id=${shop.id}&client_secret=${shop.secret}`;
      for (const [form, error] of [
        [`${own}&grant_type=password&username=a&password=b`, "unauthorized_client"],
        [`${own}&grant_type=magic`, "unsupported_grant_type"],
        [own, "invalid_request"],
        [`${own}&client_id=twice&grant_type=client_credentials`, "invalid_client"],
        [`client_id=${shop.id}&grant_type=client_credentials`, "invalid_client"],
        [
          `client_id=${shop.id}&grant_type=authorization_code&code=a&code_verifier=b`,
          "invalid_client",
        ],
      ]) {
        const response = await fetch(`${exchange.url}/oauth/token`, {
          method: "POST",
          body: new URLSearchParams(form),
        });
        expect([response.status, (await response.json()).error], form).to.eql([400, error]);
      }
    });

    it("rotates a secret with a week's overlap, and ends one that is not rotated after three months", async () => {
      const shop = await exchange.service();
      const idle = await exchange.service();
      await exchange.advance(60 * DAY);
      const oldToken = await shop.token();
      const { secret, rotateAt, expiresAt } = await shop.rotateSecret();
      await fails(clientOf(shop, shop.secret).rotateSecret(), "REFUSED", /rotated already/);
      expect(expiresAt - rotateAt).to.equal(7 * DAY);
      await exchange.advance(7 * DAY - 60);
      expect([
        await works(shop, shop.secret),
        await works(shop, secret),
        await statusWith(oldToken),
      ]).to.eql([true, true, 200]);
      await exchange.advance(120);
      expect(await works(shop, shop.secret)).to.equal(false);
      expect([await statusWith(oldToken), (await shop.list()).consents]).to.eql([401, []]);

      await exchange.advance(24 * DAY);
      await until(() => exchange.logged(new RegExp(`service ${idle.id} is three months old`)));
      expect([
        await works(idle, idle.secret),
        exchange.logged(new RegExp(`service ${shop.id} is`)),
      ]).to.eql([true, false]);
      await exchange.advance(6 * DAY);
      expect([await works(idle, idle.secret), await works(shop, secret)]).to.eql([false, true]);
    });

    it("rotates only for the secret itself, survives a lost answer, and lets the operator end all at once", async () => {
      const shop = await exchange.service();
      const rotate = async (secret) =>
        post(`${exchange.url}/v1/secrets`, { secret }, await shop.token());
      expect((await rotate("a guess")).status).to.equal(422);
      const lost = (await rotate(shop.secret)).body.secret;
      const kept = (await rotate(shop.secret)).body.secret;
      expect([await works(shop, lost), await works(shop, kept)]).to.eql([false, true]);
      expect((await rotate(shop.secret)).body.error.message).to.match(/the new one is in use/);
      const token = await shop.token(kept);
      const { secret } = await rotateSecret(exchange.file, shop.id, {
        keep: "none",
        now: await exchange.now(),
      });
      expect([await statusWith(token), await works(shop, kept), await works(shop, secret)]).to.eql([
        401,
        false,
        true,
      ]);
    });
  });
});
