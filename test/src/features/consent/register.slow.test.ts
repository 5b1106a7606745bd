import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import jsonld from "jsonld";
import { Parser } from "n3";
import { toJson } from "../../../../src/base/json";
import { PURPOSES } from "../../../../src/features/consent/formats/consent";
import {
  receiptStatement,
  signStatement,
} from "../../../../src/features/consent/formats/statements";
import { receiptSchema, unsignedReceipt } from "../../../../src/features/consent/receipt";
import { recordPayment } from "../../../../src/features/consent/server/deeds";
import {
  headOf,
  lastAnchor,
  preferenceEntries,
} from "../../../../src/features/consent/server/tables/register";
import { verifyReceipt } from "../../../../src/features/consent/verify/receipt";
import { extendOntology } from "../../../../src/features/policy/ontology/ontology";
import { jsonDigest } from "../../../../src/protocol/crypto/digest";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { startExchange } from "../../../support/consent";
import { DAY } from "../../../support/degrade";
import { runDaemon, startNetwork } from "../../../support/network";
import { startProxy } from "../../../support/servers";

const DPV = "https://w3id.org/dpv#";
const RDF_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";

describe("a consent server's register", () => {
  const defer = cleanups();
  const deferEach = cleanups(afterEach);
  let net, exchange, shop, owner;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    exchange = await startExchange(defer, net);
  });
  beforeEach(async () => ([shop, owner] = [await exchange.service(), await exchange.owner()]));

  const receiptOf = async ({ id }, by = owner) =>
    JSON.parse(toJson(await by.call("receipt", { consent: id })));
  const verify = (receipt) => verifyReceipt(owner.session, exchange.url, receipt);
  const anchored = () =>
    until(async () => {
      const head = await headOf(exchange.file);
      const anchor = await lastAnchor(exchange.file);
      return anchor?.time && anchor.number === head.number && anchor;
    });
  /** What a server that lies would give out: a record that fits the changed entries, unless `after` changes that. */
  async function resigned(receipt, change, after = () => {}) {
    const { register } = receiptSchema.parse(receipt);
    const { request } = register.entries.at(-1).entry.deed;
    change(register.entries);
    const forged = JSON.parse(toJson(unsignedReceipt(register, request)));
    after(forged["dpv:hasRecordOfActivity"]);
    const { signer } = exchange.operator;
    return {
      ...forged,
      signature: await signStatement(signer, owner.visit.offer, receiptStatement(forged)),
    };
  }
  async function graphOf(receipt) {
    const documentLoader = (url) => Promise.reject(new Error(`fetched ${url}`));
    const text = await jsonld.toRDF(receipt, {
      format: "application/n-quads",
      safe: true,
      documentLoader,
    });
    const quads = new Parser().parse(text);
    const of = (name) =>
      quads
        .filter(({ predicate }) => predicate.value.endsWith(name))
        .map(({ object }) => object.value);
    return { quads, of };
  }

  it("says whether consent stood at a time, through two grants and a withdrawal", async () => {
    const later = () => exchange.advance(DAY);
    const first = await owner.askedBy(shop, "coordinates");
    await later();
    await owner.grant(first, { precision: "city" });
    await later();
    await owner.withdraw(first.id);
    await later();
    const second = await owner.grant(await owner.askedBy(shop, "coordinates"), { retention: DAY });
    await exchange.advance(2 * DAY);

    const halfDays = [-1, 1, 3, 5, 7, 9].map((count) => first.askedAt + (count * DAY) / 2);
    const answers = await Promise.all(halfDays.map((time) => shop.stoodAt(first, time)));
    expect(answers.map(({ stood, precision }) => stood && precision)).to.eql([
      false,
      false,
      "city",
      false,
      "coordinates",
      false,
    ]);
    expect([answers[2].consent, answers[4].consent]).to.eql([first.id, second.id]);
    expect(await owner.call("stoodAt", { consent: first.id, time: halfDays[2] })).to.eql(
      answers[2],
    );
    await fails(shop.stoodAt(first, halfDays[5] + DAY), "INVALID_INPUT", /yet to come/);
  });

  it("gives receipts that lead from the owner's signatures to an anchor on chain", async () => {
    await owner.prefer([{ data: "coordinates", abstraction: "city", purposes: ["research"] }]);
    const consent = await owner.askedBy(shop, "coordinates");
    await (await exchange.owner()).grants(shop, "email");
    await owner.withdraw(consent.id);
    await anchored();

    const own = await verify(await receiptOf(consent));
    expect(own).to.include({
      consent: consent.id,
      owner: owner.address,
      server: exchange.operator.address,
    });
    expect(own.entries.map(({ deed }) => `${deed.kind} ${deed.basis}`)).to.eql([
      "grant preferences",
      "withdrawal signature",
    ]);
    expect(own.anchoredAt).to.be.within(own.entries[1].time - 1, await exchange.now());
    expect(await verify(JSON.parse(await shop.receipt(consent.id)))).to.eql({
      ...own,
      owner: undefined,
    });
    expect(await verifyReceipt(owner.session, undefined, await receiptOf(consent))).to.eql(own);
    await fails(
      shop.receipt((await owner.askedBy(shop, "email")).id),
      "REFUSED",
      /Nobody has answered/,
    );
  });

  it("gives away a receipt that was altered, and a server that makes a grant up", async () => {
    await owner.prefer([{ data: "coordinates", abstraction: "city", purposes: ["research"] }]);
    const byHand = await receiptOf(await owner.grants(shop, "email"));
    const byRule = await receiptOf(await owner.askedBy(shop, "coordinates"));
    await anchored();
    await fails(
      verify(JSON.parse(JSON.stringify(byHand).replace("A Shop", "B Shop"))),
      "BAD_FILE",
      /was altered/,
    );
    const unbacked = /does not stand behind the grant/;
    await fails(
      verify(await resigned(byHand, ([{ entry }]) => entry.deed.retention++)),
      "REFUSED",
      unbacked,
    );
    await fails(
      verify(await resigned(byHand, ([{ entry }]) => (entry.time -= DAY))),
      "REFUSED",
      unbacked,
    );
    await fails(
      verify(await resigned(byHand, ([{ entry }]) => (entry.deed.basis = "chain"))),
      "REFUSED",
      unbacked,
    );
    await fails(
      verify(await resigned(byRule, ([, { entry }]) => (entry.deed.precision = "coordinates"))),
      "REFUSED",
      unbacked,
    );
    const widened = await resigned(byRule, ([stated]) => {
      stated.backing.preferences.policy = stated.backing.preferences.policy.replace(
        "city",
        "region",
      );
      stated.entry.backing = jsonDigest(stated.backing);
    });
    await fails(verify(widened), "REFUSED", /does not stand behind the preferences/);
    await fails(
      verify(await resigned(byHand, ([{ entry }]) => entry.time++)),
      "REFUSED",
      /no anchor on chain bears/,
    );
  });

  it("gives away a server that postdates or makes up a withdrawal, or words the record otherwise", async () => {
    await owner.prefer([{ effect: "deny", data: "photo" }]);
    const { id } = await owner.grants(shop, "email");
    await owner.withdraw(id);
    await anchored();
    const receipt = await receiptOf({ id });
    const [stated] = await preferenceEntries(exchange.file, owner.address);
    expect((await verify(await resigned(receipt, () => {}))).anchoredAt).to.be.a("number");

    const underPreferences = (entries) => {
      entries[1].backing = {
        salt: stated.backing.salt,
        owner: owner.address,
        under: stated.entry.number,
      };
      entries[1].entry.backing = jsonDigest(entries[1].backing);
      entries[1].entry.deed.basis = "preferences";
      entries.unshift(stated);
    };
    const postdated = ([, { entry }]) => (entry.deed.minedAt = entry.time + DAY);
    const onChain = ([, { entry }]) =>
      Object.assign(entry.deed, { basis: "chain", minedAt: entry.time });
    for (const change of [underPreferences, postdated, onChain]) {
      await fails(
        verify(await resigned(receipt, change)),
        "REFUSED",
        /does not stand behind the withdrawal/,
      );
    }
    await fails(
      verify(await resigned(receipt, (entries) => entries.reverse())),
      "REFUSED",
      /not those of one consent/,
    );
    for (const after of [
      (record) => record["dpv:hasConsentStatus"].pop(),
      (record) => (record["skos:broader"] = [{ "@id": record["@id"], "dpv:hasPurpose": "resale" }]),
      (record) =>
        (record["dpv:hasProcess"]["dpv:hasPurpose"]["@id"] = `${DPV}SellDataToThirdParties`),
    ]) {
      await fails(
        verify(await resigned(receipt, () => {}, after)),
        "REFUSED",
        /record does not say what its entries do/,
      );
    }
  });

  it("gives away a withdrawal that the server dates long after the chain does", async () => {
    const proxy = await startProxy(deferEach, net.rpcUrl);
    const party = (options) => net.party({ rpcUrl: proxy.url, ...options });
    const deaf = await startExchange(deferEach, { ...net, party });
    const person = await deaf.owner();
    const consent = await person.grants(await deaf.service(), "email");
    proxy.intercept = (call, forward) =>
      call.method === "eth_getLogs" ? { error: { code: -32000, message: "no" } } : forward();
    await person.party.attest(person.conditionFor(consent).name);
    await deaf.advance(DAY);
    await person.withdraw(consent.id);
    proxy.intercept = (_call, forward) => forward();
    const receipt = await until(() => receiptOf(consent, person).catch(() => {}));
    const { doubts, entries } = await verifyReceipt(person.session, deaf.url, receipt);
    expect(entries[1].deed).to.include({ kind: "withdrawal", basis: "signature" });
    expect(doubts.join()).to.match(/leaves out that the owner withdrew on chain/);
  });

  it("gives away a grant from before its preferences, a payment never made, and a withdrawal left out", async () => {
    await owner.prefer([{ data: "email", purposes: ["research"] }]);
    const consent = await owner.askedBy(shop, "email");
    await owner.withdraw(consent.id, { onChain: true });
    await exchange.advance(60);
    await anchored();
    const receipt = await receiptOf(consent);
    await fails(
      verify(await resigned(receipt, ([, { entry }]) => (entry.time -= DAY))),
      "REFUSED",
      /dated before one that it follows/,
    );
    expect((await verify(receipt)).doubts).to.eql([]);
    expect(
      (await verify(await resigned(receipt, (entries) => entries.pop()))).doubts.join(),
    ).to.match(/withdrew on chain/);

    const seller = await exchange.service({ wallet: net.provider.address });
    const unpaid = await owner.grant(
      await owner.askedBy(seller, "phone", "research", { price: 1n }),
      { payTo: "me" },
    );
    const claimed = { owner: owner.address, now: await exchange.now() };
    await exchange.file
      .transaction()
      .execute((on) => recordPayment(on, unpaid, jsonDigest("none"), claimed));
    await anchored();
    expect((await verify(await receiptOf(unpaid))).doubts.join()).to.match(
      /does not know the payment/,
    );
  });

  it("leads a receipt from before its anchor there, unless the register was rewritten since", async () => {
    const slow = await startExchange(defer, net);
    const service = await slow.service();
    const person = await slow.owner();
    await person.grants(service, "phone");
    await until(async () => (await lastAnchor(slow.file))?.time);
    const restart = async (running, options) => {
      await running.stop();
      const place = { host: slow.host.url, listen: new URL(slow.url).port };
      return runDaemon(defer, slow.operator.consent.serve, { ...place, ...options });
    };
    const rarely = await restart(slow, { anchorInterval: DAY });
    const receipt = JSON.parse(await service.receipt((await person.grants(service, "email")).id));
    await person.grants(service, "gender");
    const check = (url) => verifyReceipt(person.session, url, receipt);
    for (const [url, note] of [
      [slow.url, /not anchored it yet/],
      [undefined, /--consent-server/],
      [exchange.url, /is from the server/],
    ]) {
      const { anchoredAt, doubts } = await check(url);
      expect([anchoredAt, note.test(doubts.join())]).to.eql([undefined, true]);
    }

    const again = await restart(rarely);
    await until(async () => (await check(again.url)).anchoredAt);
    await slow.file
      .updateTable("entries")
      .set({ digest: jsonDigest("another") })
      .where("number", "=", 3)
      .execute();
    await fails(check(again.url), "REFUSED", /no anchor on chain bears/);
  });

  it("spends no gas while it does not grow, and anchors again what a reorganisation undid", async () => {
    const fresh = await startExchange(defer, net);
    const service = await fresh.service();
    const person = await fresh.owner();
    const snapshot = await net.rpc("evm_snapshot");
    const sent = () => net.node.getTransactionCount(fresh.operator.address);
    const receipt = JSON.parse(await service.receipt((await person.grants(service, "email")).id));
    const anchoredAt = () =>
      verifyReceipt(person.session, fresh.url, receipt).then(
        (it) => it.anchoredAt,
        () => undefined,
      );
    await until(anchoredAt);
    const runs = async () =>
      Number(
        /kind="anchor",outcome="ok".*} (\d+)/.exec(
          await (await fetch(`${fresh.url}/metrics`)).text(),
        )?.[1] ?? 0,
      );
    const before = await runs();
    await until(async () => (await runs()) >= before + 3);
    expect(await sent()).to.equal(1);
    await net.rpc("evm_revert", snapshot);
    await until(anchoredAt);
    expect(await sent()).to.equal(1);
  });

  it("writes a receipt as an ISO/IEC TS 27560 record with every mandatory field", async () => {
    const consent = await owner.grants(shop, "health", "statistics", {
      recipients: ["provider", "a university"],
    });
    await owner.withdraw(consent.id);
    const { of } = await graphOf(await receiptOf(consent));
    const profile = "https://w3id.org/dpv/schema/dpv-27560#";
    expect(of("/conformsTo")).to.have.members([`${profile}receipt`, `${profile}record`]);
    expect(of("/identifier"))
      .to.include.members([consent.id, consent.pseudonym, shop.id])
      .and.have.lengthOf(4);
    const terms = [
      "ConsentReceipt",
      "ConsentRecord",
      "ConsentRequested",
      "ConsentGiven",
      "ConsentWithdrawn",
      "WithdrawConsent",
      "SpecialCategoryPersonalData",
    ];
    expect(of(RDF_TYPE)).to.include.members(terms.map((term) => DPV + term));
    const fields = [
      "hasNotice",
      "/language",
      "hasPersonalData",
      "hasPurpose",
      "hasAddress",
      "hasContact",
      "hasJurisdiction",
      "hasLocation",
      "hasDuration",
      "isExercisedAt",
    ];
    expect(fields.map((name) => of(name).join())).to.eql([
      "https://shop.example/privacy",
      "fr",
      "https://w3id.org/dpv/pd#MedicalHealth",
      "urn:forgetbond:policy#statistics",
      "1 High St",
      "privacy@shop.example",
      "https://w3id.org/dpv/loc#FR",
      "https://w3id.org/dpv/loc#DE",
      "PT2592000S",
      exchange.url,
    ]);
    expect(of("hasName")).to.have.members(["A Shop", "a university"]);
    expect(of("hasLegalBasis")).to.include(`${DPV}ExplicitlyExpressedConsent`);
    expect(
      ["hasDataSubject", "hasDataController", "hasRecipient", "isIndicatedAtTime", "/valid"].map(
        (name) => of(name).length,
      ),
    ).to.eql([1, 1, 2, 3, 1]);
  });

  it("names only purposes, data types, states and profiles that DPV in $DPV_DATA has", async function () {
    if (!process.env.DPV_DATA) this.skip();
    const files = ["pd.ttl", "purposes.ttl", "consent_status.ttl", "dpv-27560.ttl"];
    const known = new Set(
      files
        .flatMap((name) =>
          new Parser().parse(readFileSync(join(process.env.DPV_DATA, name), "utf8")),
        )
        .map(({ subject }) => subject.value),
    );
    const types = ["email", "review", "coordinates", "belief", "age-range", "income"];
    for (const [index, purpose] of PURPOSES.entries()) {
      const consent = await owner.askedBy(shop, types[index], purpose);
      await (index === 0 ? owner.refuse(consent) : owner.grant(consent, { retention: 1 }));
      await (index === 1 ? owner.withdraw(consent.id) : exchange.advance(2));
      const { quads, of } = await graphOf(await receiptOf(consent));
      const states = quads.filter(
        ({ subject, predicate }) =>
          predicate.value === RDF_TYPE && of("hasConsentStatus").includes(subject.value),
      );
      const used = [
        ...["/conformsTo", "hasPurpose", "hasPersonalData", "#broader"].flatMap(of),
        ...states.map(({ object }) => object.value),
      ];
      // DPV's core, which has the roots, is not among the files.
      const roots = /#(Purpose|(Sensitive|SpecialCategory)?PersonalData)$/;
      const foreign = used.filter(
        (iri) => !extendOntology([]).get(iri)?.iris[0].includes(iri) && !roots.test(iri),
      );
      expect(foreign).to.have.length.above(3);
      expect(foreign.filter((iri) => !known.has(iri))).to.eql([]);
    }
  });
});
