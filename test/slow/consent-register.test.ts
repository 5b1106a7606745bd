import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import jsonld from "jsonld";
import { Parser } from "n3";
import { verifyReceipt } from "../../src/consent/verify";
import { extendOntology } from "../../src/policy/ontology/ontology";
import { PURPOSES } from "../../src/protocol/consent/consent";
import { receiptStatement, signStatement } from "../../src/protocol/consent/statements";
import { jsonDigest } from "../../src/protocol/digest";
import { toJson } from "../../src/protocol/json";
import { headOf, lastAnchor } from "../../src/store/consent/register";
import { fails, until } from "../support/assertions";
import { cleanups } from "../support/cleanup";
import { startExchange } from "../support/consent";
import { DAY } from "../support/degrade";
import { startNetwork } from "../support/network";

const DPV = "https://w3id.org/dpv#";
const RDF_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";

describe("a consent server's register", () => {
  const defer = cleanups();
  let net, exchange, shop, owner;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    exchange = await startExchange(defer, net);
  });
  beforeEach(async () => ([shop, owner] = [await exchange.service(), await exchange.owner()]));

  const receiptOf = async ({ id }) =>
    JSON.parse(toJson(await owner.call("receipt", { consent: id })));
  const verify = (receipt) => verifyReceipt(owner.session, exchange.url, receipt);
  const anchored = () =>
    until(async () => {
      const [head, anchor] = [await headOf(exchange.file), await lastAnchor(exchange.file)];
      return anchor?.time && anchor.number === head.number && anchor;
    });
  /** What a server that lies would give out. */
  async function resigned(receipt, change) {
    const { signature, ...rest } = structuredClone(receipt);
    change(rest.register.entries);
    const { signer } = exchange.operator;
    const forged = await signStatement(signer, owner.visit.offer, receiptStatement(rest));
    expect(forged).not.to.equal(signature);
    return { ...rest, signature: forged };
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
    await fails(shop.stoodAt(first, halfDays[5] + DAY), "REFUSED", /yet to come/);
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
    await fails(
      shop.receipt((await owner.askedBy(shop, "email")).id),
      "REFUSED",
      /Nobody has answered/,
    );
  });

  it("gives away a receipt that was altered, and a server that makes a grant up", async () => {
    await owner.prefer([{ data: "coordinates", abstraction: "city", purposes: ["research"] }]);
    const [byHand, byRule] = [
      await receiptOf(await owner.grants(shop, "email")),
      await receiptOf(await owner.askedBy(shop, "coordinates")),
    ];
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
      /register has another entry/,
    );
  });

  it("gives away a register that was rewritten after an anchor", async () => {
    const consent = await owner.grants(shop, "email");
    await (await exchange.owner()).grants(shop, "email");
    await owner.withdraw(consent.id);
    await anchored();
    const receipt = await receiptOf(consent);
    const between = receipt.register.entries[0].entry.number + 1;
    const row = exchange.file.selectFrom("entries").select("digest").where("number", "=", between);
    const { digest } = await row.executeTakeFirst();
    const set = (to) =>
      exchange.file
        .updateTable("entries")
        .set({ digest: to })
        .where("number", "=", between)
        .execute();
    await set(jsonDigest("another"));
    await fails(verify(receipt), "REFUSED", /register has another entry/);
    await set(digest);

    // An anchor that the server only claims to have.
    const next = await receiptOf(await owner.grants(shop, "phone"));
    const claimed = { number: next.register.entries[0].entry.number };
    await anchored();
    await exchange.file
      .insertInto("entries")
      .values({
        number: claimed.number + 1,
        time: 0,
        entry: "",
        backing: "",
        digest,
        hash: jsonDigest("x"),
      })
      .execute();
    await until(async () => (await anchored()).number > claimed.number);
    await exchange.file.deleteFrom("anchors").where("number", "=", claimed.number).execute();
    await fails(verify(next), "REFUSED", /not the one on chain/);
  });

  it("spends no gas while it does not grow, and anchors again what a reorganisation undid", async () => {
    const fresh = await startExchange(defer, net);
    const [service, person] = [await fresh.service(), await fresh.owner()];
    const [snapshot, sent] = [
      await net.rpc("evm_snapshot"),
      () => net.node.getTransactionCount(fresh.operator.address),
    ];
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
      ...[
        "https://shop.example/privacy",
        "fr",
        "https://w3id.org/dpv/pd#MedicalHealth",
        "urn:forgetbond:policy#statistics",
      ],
      ...[
        "1 High St",
        "privacy@shop.example",
        "https://w3id.org/dpv/loc#FR",
        "https://w3id.org/dpv/loc#DE",
        "PT2592000S",
        exchange.url,
      ],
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
