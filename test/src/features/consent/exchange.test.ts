import { randomBytes } from "node:crypto";
import { expect } from "chai";
import { exportAll } from "../../../../src/features/consent/owner/data";
import { setSuspension, serviceStatuses } from "../../../../src/features/consent/server/services";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { CELL, POINT, startExchange, startStorage } from "../../../support/consent";
import { DAY, bytesIn, down } from "../../../support/degrade";
import { startNetwork } from "../../../support/network";

const EMAIL = "a-very-private-address@example.org";
const RESEARCH = { purposes: ["research"] };
const NO_CONSENT = /No consent stands/;

describe("a consent server", () => {
  const defer = cleanups();
  let net, exchange, shop, owner;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    exchange = await startExchange(defer, net, { suspendAfter: 2 });
  });
  beforeEach(async () => {
    [shop, owner] = [await exchange.service(), await exchange.owner()];
    exchange.host.intercept = undefined;
    await owner.import({ email: EMAIL, location: POINT, religion: "none" });
    exchange.host.asked = [];
  });

  describe("asked for data", () => {
    it("gives it from the grant to the withdrawal, and otherwise does not contact the storage", async () => {
      const asked = await owner.askedBy(shop, "email");
      expect(asked).to.include({ state: "waiting" }).and.not.have.property("reason");
      await fails(shop.read(asked), "NO_CONSENT", NO_CONSENT);
      await owner.grant(asked);
      await fails(shop.read({ ...asked, purpose: "statistics" }), "NO_CONSENT", NO_CONSENT);
      await fails(shop.read({ ...asked, data: "coordinates" }), "NO_CONSENT", NO_CONSENT);
      expect(await shop.check(asked)).to.eql({ allowed: true, precision: "email" });
      expect(exchange.host.asked).to.eql([]);

      expect(await shop.read(asked)).to.deep.include({ consent: asked.id, values: [EMAIL] });
      expect(exchange.host.asked).to.have.length(1);
      await owner.withdraw(asked.id);
      await fails(shop.read(asked), "NO_CONSENT", NO_CONSENT);
      expect(await shop.check(asked)).to.eql({ allowed: false });
      expect(exchange.host.asked).to.have.length(1);
    });

    it("gives only the granted precision, which is no leave to use what the service holds", async () => {
      const asked = await owner.askedBy(shop, "coordinates");
      await owner.grant(asked, { precision: "city" });
      expect(await shop.read(asked)).to.deep.include({ precision: "city", values: [CELL] });
      expect(await shop.check(asked)).to.eql({ allowed: false, precision: "city" });
      let queries = 0;
      await fails(
        shop.guard(asked, () => ++queries),
        "NO_CONSENT",
        /all the detail of coordinates/,
      );
      expect(await shop.guard(await owner.grants(shop, "email"), () => ++queries)).to.equal(1);
    });

    it("keeps back what the host hands over after a withdrawal", async () => {
      const consent = await owner.grants(shop, "email");
      exchange.host.intercept = (_request, _response, pass) =>
        void owner.withdraw(consent.id).then(pass);
      await fails(shop.read(consent), "NO_CONSENT", NO_CONSENT);
      expect(exchange.host.asked).to.have.length(1);
    });

    it("lets a consent and a request run out", async () => {
      const consent = await owner.grant(await owner.askedBy(shop, "email"), { retention: DAY });
      const waiting = await owner.askedBy(shop, "gender");
      await exchange.advance(DAY + 60);
      expect((await owner.list(true)).map(({ id }) => id)).to.eql([waiting.id]);
      await fails(shop.read(consent), "NO_CONSENT", NO_CONSENT);
      await exchange.advance(29 * DAY);
      expect(await owner.list(true)).to.eql([]);
      await fails(owner.grant(waiting), "REFUSED", /expired already/);
    });

    it("gives the same consent for the same request, and a new id for other terms", async () => {
      const first = await owner.askedBy(shop, "email");
      expect((await owner.askedBy(shop, "E-mail")).id).to.equal(first.id);
      const wider = await owner.askedBy(shop, "email", "research", { recipients: ["public"] });
      await fails(owner.grant(first), "REFUSED", /expired already/);
      await owner.grant(wider);
      expect((await owner.askedBy(shop, "email")).id).to.equal(wider.id);
    });

    it("names what is wrong with a request, and limits how many one owner gets", async () => {
      const ask = (data, more) => owner.askedBy(shop, data, "research", more);
      await fails(ask("emial"), "INVALID_INPUT", /did you mean "email"/);
      await fails(
        ask("email", { purpose: "fun" }),
        "INVALID_INPUT",
        /at purpose .*personalisation/,
      );
      await fails(
        ask("email", { recipients: ["everyone"] }),
        "INVALID_INPUT",
        /does not name one recipient/,
      );
      await fails(ask("email", { price: 1n }), "REFUSED", /no wallet/);
      await fails(
        ask("email", { pseudonym: `owner-${"0".repeat(32)}` }),
        "UNKNOWN_ID",
        /No owner has/,
      );
      const use = { pseudonym: await owner.pseudonymAt(shop), purpose: "research" };
      const data = "email phone gender city region country day month year photo".split(" ");
      for (let retention = 1_000; retention < 1_020; retention++)
        await shop.ask({ ...use, data, retention });
      await fails(ask("email"), "SERVER_ERROR", /200 requests a day/);
    });
  });

  describe("with an owner's preferences", () => {
    it("answers by itself, lets a special category wait, and shows the reason to the owner alone", async () => {
      await owner.prefer([
        { data: "ALL", ...RESEARCH },
        { data: "coordinates", abstraction: "city", ...RESEARCH },
        { effect: "deny", data: "gender" },
      ]);
      const data = ["email", "coordinates", "gender", "belief"];
      const request = {
        pseudonym: await owner.pseudonymAt(shop),
        data,
        purpose: "research",
        retention: DAY,
      };
      const consents = await shop.ask(request);
      expect(consents.map(({ state, precision, reason }) => [state, precision, reason])).to.eql([
        ["granted", "email", undefined],
        ["granted", "city", undefined],
        ["refused", undefined, undefined],
        ["waiting", undefined, undefined],
      ]);
      expect((await shop.list()).consents.map(({ reason }) => reason)).to.eql(
        data.map(() => undefined),
      );
      expect((await owner.find(consents[3])).reason).to.match(/special category/);
      expect((await shop.read(await owner.grant(consents[3]))).values).to.eql(["none"]);
    });

    it("does not let them undo a withdrawal, until the owner sets some for that service", async () => {
      const rules = [{ data: "contact", ...RESEARCH }];
      await owner.prefer(rules);
      await owner.withdraw((await owner.askedBy(shop, "email")).id);
      const again = await owner.askedBy(shop, "email");
      expect([again.state, (await owner.askedBy(shop, "phone")).state]).to.eql([
        "waiting",
        "waiting",
      ]);
      expect((await owner.askedBy(await exchange.service(), "email")).state).to.equal("granted");
      expect(await owner.prefer(rules)).to.eql([]);
      const changed = await owner.prefer([{ effect: "deny", data: "phone" }], { service: shop.id });
      expect(changed.map(({ data, state }) => `${data} ${state}`)).to.eql([
        "phone refused",
        "email granted",
      ]);
    });

    it("takes a no for a consent that has just ended, and for all that a service had", async () => {
      const other = await exchange.service();
      await owner.prefer([{ data: "contact", ...RESEARCH }]);
      const brief = (asker) => owner.askedBy(asker, "email", "research", { retention: 60 });
      const { id } = await brief(shop);
      await brief(other);
      await exchange.advance(120);
      expect((await owner.withdraw(id)).withdrawals[0].state).to.equal("expired");
      expect((await brief(shop)).state).to.equal("waiting");
      await owner.withdraw(undefined);
      expect((await brief(other)).state).to.equal("waiting");
      await owner.withdraw(undefined);
      await owner.prefer([{ effect: "deny", data: "photo" }], { service: other.id });
      await owner.withdraw(undefined);
      expect((await brief(other)).state).to.equal("waiting");
    });

    it("ends what earlier ones granted and new ones do not, and leaves what the owner granted", async () => {
      await owner.prefer([
        { data: "contact", ...RESEARCH },
        { data: "coordinates", ...RESEARCH },
      ]);
      const email = await owner.askedBy(shop, "email");
      const phone = await owner.askedBy(shop, "phone");
      const place = await owner.askedBy(shop, "coordinates");
      const byHand = await owner.grants(shop, "gender");
      await owner.prefer([
        { data: "phone", ...RESEARCH },
        { data: "coordinates", abstraction: "city", ...RESEARCH },
      ]);
      const allowed = async (use) => (await shop.check(use)).allowed;
      expect(await Promise.all([email, phone, place, byHand].map(allowed))).to.eql([
        false,
        true,
        false,
        true,
      ]);
      expect(await owner.askedBy(shop, "coordinates")).to.include({
        state: "granted",
        precision: "city",
      });
    });
  });

  describe("keeping an owner's data", () => {
    it("shows the host no value, type or owner, and keeps no value itself", async () => {
      await shop.read(await owner.grants(shop, "email"));
      const atHost = bytesIn(exchange.host.home);
      const atServer = bytesIn(exchange.operator.home);
      for (const text of [EMAIL, "email", "belief", owner.address])
        expect(atHost.includes(text), text).to.equal(false);
      const { secret } = await exchange.file.selectFrom("holdings").selectAll().executeTakeFirst();
      expect([atHost.includes(secret), atServer.includes(secret), atServer.includes(EMAIL)]).to.eql(
        [false, true, false],
      );
      expect(exchange.lines.join()).not.to.match(/owner-[0-9a-f]|example\.org/);
    });

    it("exports all of it, in pieces of any size, and replaces a source only when told to", async () => {
      const history = Array.from({ length: 20_000 }, () => randomBytes(40).toString("hex"));
      await owner.import({ browser_history: history, theme: "dark" }, { source: "browser" });
      await fails(owner.import({ email: "x" }, { replace: false }), "REFUSED", /--replace/);
      const consent = await owner.grants(shop, "browsing-history");
      const all = await exportAll(owner.visit);
      expect(all.data).to.eql({
        browser: { "browsing-history": history, unsorted: [{ theme: "dark" }] },
        site: { belief: ["none"], coordinates: [POINT], email: [EMAIL] },
      });
      expect([all.consents[0].id, all.services.map(({ id }) => id)]).to.eql([
        consent.id,
        [shop.id],
      ]);
      expect((await shop.read(consent)).values).to.eql(history);
    });

    it("erases the keys at once, and has a host that was down purge later", async () => {
      const consent = await owner.grants(shop, "email");
      await shop.read(consent);
      const path = exchange.host.asked[0].split(" ")[1];
      const held = await exchange.file
        .selectFrom("holdings")
        .selectAll()
        .where("owner", "=", owner.address)
        .execute();
      exchange.host.intercept = down;
      expect(await owner.call("erase")).to.eql({ erased: 3 });
      const bytes = bytesIn(exchange.operator.home);
      expect(held.map(({ secret }) => bytes.includes(secret))).to.eql([false, false, false]);
      expect((await shop.read(consent)).values).to.eql([]);

      const stored = async () =>
        (await (await fetch(exchange.host.target + path)).json()).states.length;
      expect(await stored()).to.equal(1);
      exchange.host.intercept = undefined;
      await until(async () => (await stored()) === 0);
    });

    it("loses nothing to an import that fails, and passes on nothing that the host has changed", async () => {
      const consent = await owner.grants(shop, "email");
      exchange.host.intercept = down;
      await fails(owner.import({ email: "new" }), "SERVER_ERROR", /storage cannot be used now/);
      exchange.host.intercept = undefined;
      expect((await shop.read(consent)).values).to.eql([EMAIL]);
      const [, path] = exchange.host.asked.at(-1).split(" ");
      exchange.host.rewrite(path, ({ states: [state] }) => {
        const bytes = Buffer.from(state.bytes, "base64");
        bytes[5] ^= 1;
        return { states: [{ ...state, bytes: bytes.toString("base64") }] };
      });
      await fails(shop.read(consent), "SERVER_ERROR", /does not have that data as it was stored/);
    });
  });

  describe("short of storage", () => {
    it("takes nothing new once it is full, and still takes withdrawals and checks", async () => {
      const small = await startExchange(defer, net, { maxBytes: 2 ** 19 });
      const service = await small.service();
      const person = await small.owner();
      const consent = await person.grants(service, "email");
      const rules = [{ effect: "deny", data: "photo", description: "x".repeat(900) }];
      const many = Array.from({ length: 50 }, () => rules[0]);
      await fails(
        async () => {
          for (let count = 0; count < 20; count++) await person.prefer(many);
        },
        "REFUSED",
        /is full/,
      );
      await fails(person.import({ email: EMAIL }), "REFUSED", /is full/);
      expect((await (await fetch(`${small.url}/health`)).json()).failing).to.eql(["room"]);
      await person.withdraw(consent.id);
      expect(await service.check(consent)).to.eql({ allowed: false });
    });

    it("does not start on a host that would purge its data, or refuse it", async () => {
      for (const [options, cause] of [
        [{ maxLifetime: DAY }, /--max-lifetime/],
        [{ token: "t".repeat(24) }, /HOST_TOKEN/],
      ]) {
        const { url: host } = await startStorage(defer, options);
        await fails(net.owner.consent.serve({ host }), "REFUSED", cause);
      }
    });
  });

  describe("logging attempts", () => {
    const attempts = async () =>
      (await owner.call("attempts")).attempts.map(
        ({ kind, purpose, isAllowed }) => `${kind} ${purpose} ${isAllowed}`,
      );
    const statusOf = async ({ id }) =>
      (await serviceStatuses(exchange.file)).find((it) => it.id === id);

    it("has each on disk before it is answered, and then its answer", async () => {
      const consent = await owner.grants(shop, "email");
      let meanwhile;
      exchange.host.intercept = (_request, _response, pass) =>
        void attempts()
          .then((it) => (meanwhile = it))
          .then(pass);
      await shop.read(consent);
      await shop.check({ ...consent, purpose: "resale" });
      expect(meanwhile).to.eql(["read research undefined"]);
      await until(
        async () => (await attempts()).join() === "check resale false,read research true",
      );
    });

    it("shows the owner no words of a service's own", async () => {
      const use = { pseudonym: await owner.pseudonymAt(shop), data: "Visit me", purpose: "resale" };
      await fails(shop.check(use), "INVALID_INPUT", /not a known data type/);
      expect((await owner.call("attempts")).attempts[0].data).to.equal("no known type");
    });

    it("answers nothing that it cannot log", async () => {
      const consent = await owner.grants(shop, "email");
      await exchange.file.schema.alterTable("attempts").renameTo("away").execute();
      await fails(shop.read(consent), "SERVER_ERROR", /cannot answer now/).finally(() =>
        exchange.file.schema.alterTable("away").renameTo("attempts").execute(),
      );
      expect(exchange.host.asked).to.eql([]);
    });

    it("flags a service that tries purpose after purpose, and then suspends it", async () => {
      const consent = await owner.grants(shop, "email");
      const tryAll = async (pseudonym, purposes) => {
        for (const purpose of purposes) await shop.check({ pseudonym, data: "email", purpose });
      };
      await tryAll(consent.pseudonym, ["research", "resale", "resale", "research", "resale"]);
      await tryAll(`owner-${"1".repeat(32)}`, ["resale", "marketing", "statistics"]);
      expect(await statusOf(shop)).to.include({ flags: 0 });
      await tryAll(consent.pseudonym, ["marketing"]);
      expect(await statusOf(shop)).to.include({ flags: 1, isSuspended: false });
      expect(exchange.logged(new RegExp(`${shop.id} has tried purpose after purpose`))).to.equal(
        true,
      );

      await tryAll(await (await exchange.owner()).pseudonymAt(shop), [
        "resale",
        "marketing",
        "statistics",
      ]);
      expect(await statusOf(shop)).to.include({ flags: 2, isSuspended: true });
      for (const call of [
        () => shop.read(consent),
        () => shop.check(consent),
        () => owner.askedBy(shop, "phone"),
      ]) {
        await fails(call, "REFUSED", /is suspended/);
      }
      await until(async () => (await attempts())[1] === "read research false");
      await setSuspension(exchange.file, shop.id, false);
      expect([(await shop.read(consent)).values, (await statusOf(shop)).flags]).to.eql([
        [EMAIL],
        0,
      ]);
    });
  });
});
