import { expect } from "chai";
import { z } from "zod";
import { PURPOSES } from "../../../../src/features/consent/formats/consent";
import * as statements from "../../../../src/features/consent/formats/statements";
import { visitServer } from "../../../../src/features/consent/owner/visit";
import { OPEN_ROUTES, OWNER_ROUTES, SERVICE_ROUTES } from "../../../../src/features/consent/routes";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { post, preferencesOf, startExchange } from "../../../support/consent";
import { startNetwork } from "../../../support/network";
import { relay, serve } from "../../../support/servers";

const TYPES = ["email", "phone"];
const pairs = (some, others) => some.flatMap((one) => others.map((other) => [one, other]));

describe("three services and three owners at one consent server", () => {
  const defer = cleanups();
  let exchange, services, owners, cells, offer;
  const at = (route, body, token) => post(exchange.url + route.path, body, token);

  async function signIn({ party }, change = (it) => it) {
    const { nonce } = (await at(OPEN_ROUTES.challenge, {})).body;
    const signed = change({ name: offer, url: exchange.url, signer: party.signer });
    const signature = await statements.signStatement(
      signed.signer,
      signed.name,
      statements.signInStatement(signed.url, nonce),
    );
    const body = { owner: party.address, nonce, signature };
    return { ...(await at(OPEN_ROUTES.signIn, body)), sent: body };
  }

  // Each owner grants each service another purpose, and one of two types.
  before(async () => {
    exchange = await startExchange(defer, await startNetwork(defer, { size: 1, threshold: 1 }));
    [services, owners, cells] = [[], [], []];
    for (let index = 0; index < 3; index++) {
      services.push(await exchange.service());
      owners.push(Object.assign(await exchange.owner(), { index }));
      await owners[index].import(
        { email: `email of ${index}`, phone: `phone of ${index}` },
        { source: `source ${index}` },
      );
    }
    for (const [service, owner] of pairs(services, owners)) {
      const turn = services.indexOf(service) + owner.index;
      cells.push({
        service,
        owner,
        consent: await owner.grants(service, TYPES[turn % 2], PURPOSES[turn]),
      });
    }
    offer = owners[0].visit.offer;
  });

  it("have a pseudonym for each pair, and no service is shown an address", async () => {
    expect(new Set(cells.map(({ consent }) => consent.pseudonym)).size).to.equal(9);
    for (const { service, owner, consent } of cells) {
      expect(await owner.pseudonymAt(service)).to.equal(consent.pseudonym);
      const seen = [
        await service.list(),
        await service.read(consent),
        await service.receipt(consent.id),
      ];
      const text = JSON.stringify(seen, (_key, it) =>
        typeof it === "bigint" ? "" : it,
      ).toLowerCase();
      expect(text).not.to.include(owner.address.slice(2).toLowerCase());
      // The one signature is the server's. An owner's would give its address away.
      expect(text.match(/0x[0-9a-f]{130}/g)).to.have.length(1);
    }
  });

  it("let a service check and read its own grants, and nothing else", async () => {
    let reads = 0;
    for (const [asker, { service, owner, consent }] of pairs(services, cells)) {
      const token = await asker.token();
      const tries = pairs(TYPES, PURPOSES).map(async ([data, purpose]) => {
        const use = { pseudonym: consent.pseudonym, data, purpose };
        const read = await at(SERVICE_ROUTES.read, use, token);
        const check = await at(SERVICE_ROUTES.check, use, token);
        const isOwn = asker === service && data === consent.data && purpose === consent.purpose;
        reads += Number(isOwn);
        expect([read.status, read.body.values, check.body.allowed]).to.eql(
          isOwn ? [200, [`${data} of ${owner.index}`], true] : [403, undefined, false],
        );
      });
      await Promise.all(tries);
    }
    expect(reads).to.equal(9);
  });

  it("let no service learn of another's grants", async () => {
    const now = await exchange.now();
    for (const [asker, { service, consent }] of pairs(services, cells)) {
      const isOwn = asker === service;
      const { id, pseudonym } = consent;
      for (const selection of [{}, { id }, { pseudonym }]) {
        expect((await asker.list(selection)).consents.some((it) => it.id === id)).to.equal(isOwn);
      }
      expect((await asker.stoodAt(consent, now - 1)).consent).to.be.oneOf(
        isOwn ? [id, undefined] : [undefined],
      );
      if (isOwn) continue;
      await fails(asker.receipt(id), "UNKNOWN_ID", /no consent with that id/);
      await fails(asker.reportPayment(id, id), "UNKNOWN_ID", /no consent with that id/);
      await fails(
        asker.ask({ pseudonym, data: ["email"], purpose: "research", retention: 9 }),
        "UNKNOWN_ID",
        /No owner has/,
      );
    }
  });

  it("let no owner see or change another's data or consents", async () => {
    for (const [visitor, { owner, service, consent }] of pairs(owners, cells)) {
      const isOwn = visitor === owner;
      const { id, pseudonym } = consent;
      for (const selection of [{}, { id }, { pseudonym }]) {
        expect(
          (await visitor.call("list", selection)).consents.some((it) => it.id === id),
        ).to.equal(isOwn);
      }
      const seen = JSON.stringify([
        await visitor.call("account"),
        await visitor.call("attempts"),
        await visitor.call("export"),
      ]);
      if (isOwn) expect(seen).to.include(pseudonym).and.include(`email of ${owner.index}`);
      if (isOwn) continue;
      expect(seen).not.to.match(new RegExp(`${pseudonym}|(of|source) ${owner.index}`));
      const source = `source ${owner.index}`;
      await fails(visitor.call("export", { source }), "UNKNOWN_ID", /imported nothing/);
      await fails(visitor.call("erase", { source }), "UNKNOWN_ID", /imported nothing/);
      for (const attempt of [
        () => visitor.call("receipt", { consent: id }),
        () => visitor.call("stoodAt", { consent: id, time: 1 }),
        () => visitor.grant({ ...consent, state: "waiting" }),
        () => visitor.refuse(consent),
        () => visitor.withdraw(id),
      ]) {
        await fails(attempt, "UNKNOWN_ID", /no consent with that id/);
      }
      expect((await service.read(consent)).values).to.have.length(1);
    }
  });

  it("turn away every route's call that lacks a token of its own kind", async () => {
    const ofService = await services[0].token();
    const ofOwner = (await signIn(owners[0])).body.token;
    for (const [table, own, other] of [
      [SERVICE_ROUTES, ofService, ofOwner],
      [OWNER_ROUTES, ofOwner, ofService],
    ]) {
      for (const route of Object.values(table)) {
        const answers = await Promise.all(
          [undefined, "guess", other, own].map((it) => at(route, [], it)),
        );
        expect(
          answers.map(({ status }) => status),
          route.path,
        ).to.eql([401, 401, 401, 400]);
      }
    }
  });

  it("take a sign-in once, from the owner's key, and only for this server", async () => {
    const [owner, other] = owners;
    const { status, sent } = await signIn(owner);
    expect([status, (await at(OPEN_ROUTES.signIn, sent)).status]).to.eql([200, 403]);
    for (const change of [
      { signer: other.party.signer },
      { url: "https://another.example" },
      { name: { ...offer, server: other.address } },
      { name: { ...offer, chainId: 1 } },
    ]) {
      expect((await signIn(owner, (it) => ({ ...it, ...change }))).status).to.equal(403);
    }
    const middle = await serve(defer, relay(exchange.url));
    await fails(visitServer(owner.session, middle.url), "REFUSED", /goes by/);
    await fails(visitServer(owner.session, "http://consent.example"), "INVALID_INPUT", /https/);
  });

  it("take an answer only as the owner signed it, and no old preferences again", async () => {
    const [owner] = owners;
    const [service] = services;
    const asked = await owner.askedBy(service, "coordinates");
    const granted = { precision: "city", retention: 60 };
    const sign = (terms) =>
      owner.visit.sign((time) => statements.grantStatement(asked, terms, time));
    const send = (terms, signed) => owner.call("grant", { consent: asked.id, ...terms, ...signed });
    for (const change of [
      { precision: "coordinates" },
      { retention: 61 },
      { payee: owner.address },
    ]) {
      await fails(
        send({ ...granted, ...change }, await sign(granted)),
        "REFUSED",
        /signature is not the owner's/,
      );
    }
    for (const [change, cause] of [
      [{ precision: "email" }, /precision/],
      [{ retention: 1e9 }, /no more than 30d/],
      [{ payee: owner.address }, /no price/],
    ]) {
      await fails(
        send({ ...granted, ...change }, await sign({ ...granted, ...change })),
        "INVALID_INPUT",
        cause,
      );
    }
    const early = await statements.signStatement(
      owner.party.signer,
      offer,
      statements.grantStatement(asked, granted, 1),
    );
    await fails(send(granted, { time: 1, signature: early }), "REFUSED", /check your clock/);
    await fails(
      owner.call("withdraw", { consent: asked.id, ...(await sign(granted)) }),
      "REFUSED",
      /signature/,
    );

    const stated = {
      policy: preferencesOf({ effect: "deny", data: "photo" }).format("yaml"),
      revision: 1,
    };
    const body = {
      ...stated,
      ...(await owner.visit.sign((time) => statements.preferencesStatement(stated, time))),
    };
    await fails(
      owner.call("prefer", { ...body, policy: `${body.policy}\n` }),
      "REFUSED",
      /signature/,
    );
    await owner.call("prefer", body);
    await fails(owner.call("prefer", body), "REFUSED", /next revision .* is 2/);
  });

  it("have a valid OpenAPI description of every route, which the answers fit", async () => {
    const { Validator } = await import("@seriousme/openapi-schema-validator");
    const description = await (await fetch(`${exchange.url}/v1/openapi.json`)).json();
    expect(await new Validator().validate(structuredClone(description))).to.eql({ valid: true });
    const paths = [OPEN_ROUTES, SERVICE_ROUTES, OWNER_ROUTES]
      .flatMap(Object.values)
      .map(({ path }) => path);
    expect(description.paths).to.have.all.keys([...paths, "/v1/server", "/oauth/token"]);

    const [{ service, consent }] = cells;
    const { pseudonym, data, purpose, id } = consent;
    const fits = ({ content }, value) =>
      z.fromJSONSchema(content["application/json"].schema).safeParse(value).success;
    for (const [route, input] of [
      [SERVICE_ROUTES.read, { pseudonym, data, purpose }],
      [SERVICE_ROUTES.ask, { pseudonym, data: [data], purpose, retention: 9, price: "0" }],
      [SERVICE_ROUTES.receipt, { consent: id }],
    ]) {
      const { requestBody, responses } = description.paths[route.path].post;
      const { body } = await at(route, input, await service.token());
      expect([
        fits(requestBody, input),
        fits(responses[200], body),
        fits(responses[200], {}),
      ]).to.eql([true, true, false]);
    }
  });
});
