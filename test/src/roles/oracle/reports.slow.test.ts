import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { openDatabase } from "../../../../src/infrastructure/database/database";
import { quietContext } from "../../../../src/protocol/quiet";
import { signerOf } from "../../../../src/protocol/report";
import { sealOpening } from "../../../../src/protocol/sealing";
import { FINDING_STATE } from "../../../../src/roles/oracle/findings";
import { KEY_STATE } from "../../../../src/roles/oracle/seat";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { FEE, PENALTY, runOracle, startNetwork } from "../../../support/network";
import { ROOT } from "../../../support/processes";
import { releasedCode } from "../../../support/revisions";

const HOUR = 3600;
const DAY = 24 * HOUR;
const ALONE = { size: 1, threshold: 1 };

/** Makes a quiet request to a daemon, sealed to the key that the committee's one member shows. */
async function ask(net, daemon, { id, request }, keeper) {
  const [key] = await net.owner.raw.getOracle(net.oracles[0].address);
  const sealed = await sealOpening(quietContext(id), request.opening, [key]);
  const body = { version: 1, ...net.owner.deployment, terms: request.terms, sealed, keeper };
  const response = await fetch(`${daemon.url}/v1/reports`, {
    method: "POST",
    headers: { "content-type": "application/json" },
    body: JSON.stringify(body),
  });
  return response.json();
}

const probesOf = (net, { page }) => net.site.requests.filter(({ url }) => url === page.path).length;

async function findingsOf({ home }, { id }) {
  const db = await openDatabase(join(home, "forgetbond.db"));
  const rows = db.selectFrom("jobs").selectAll().where("tag", "=", id).execute();
  return rows.finally(() => db.destroy());
}

describe("an oracle's reports", () => {
  const defer = cleanups();
  const deferEach = cleanups(afterEach);
  let net, oracle, keeper;
  before(async () => {
    net = await startNetwork(defer, ALONE);
    [oracle] = net.oracles;
    keeper = { keeper: (await net.fundedKey(0n)).address, share: 1_000 };
  });
  const start = (party = oracle) => runOracle(deferEach, party, { listen: "0" });
  const file = ({ request }, report) => net.owner.raw.itemFound(request.terms, [report]);

  it("name each request's keeper and share, from one probe", async () => {
    const daemon = await start();
    const item = await net.due();
    const names = [
      keeper,
      { ...keeper, share: 5_000 },
      { ...keeper, keeper: oracle.address },
      undefined,
    ];
    let probes;
    for (const named of names) {
      const { report } = await ask(net, daemon, item, named);
      const subject = { ...net.owner.deployment, id: item.id };
      const fitting = names.filter((it) => signerOf(subject, report, it) === oracle.address);
      expect(fitting).to.eql([named]);
      probes ??= probesOf(net, item);
    }
    expect(probesOf(net, item)).to.equal(probes);
  });

  it("give the latest finding after a deletion, a restart and the window's end, for two days", async () => {
    const first = await start();
    const filed = await net.active({ claimWindow: DAY });
    const lapsed = await net.active({ claimWindow: DAY });
    const unseen = await net.due({ claimWindow: DAY });
    const earlier = await ask(net, first, filed);
    await ask(net, first, lapsed);
    await net.advance(12 * HOUR);
    const { report } = await ask(net, first, filed);
    expect(report.observedAt - earlier.report.observedAt).to.be.at.least(12 * HOUR);
    const rows = await findingsOf(oracle, filed);
    expect(rows.map(({ state }) => JSON.parse(state))).to.eql([
      {
        version: 1,
        observedAt: report.observedAt,
        contentHash: report.contentHash,
        goodUntil: report.observedAt + 2 * DAY,
      },
    ]);
    await first.stop();

    const daemon = await start();
    filed.page.remove();
    await net.advance(2 * HOUR);
    expect((await ask(net, daemon, filed)).report).to.eql(report);

    await net.advance(35 * HOUR);
    const requests = net.site.requests.length;
    for (const item of [lapsed, unseen]) {
      expect((await ask(net, daemon, item)).error.reason).to.equal("claim-window-closed");
    }
    const late = await ask(net, daemon, filed, keeper);
    expect(net.site.requests.length).to.equal(requests);
    const signed = await net.owner.sign.mandate({ ...keeper, deadline: { after: DAY } });
    const { terms } = filed.request;
    await oracle.raw.itemFoundByKeeper(terms, [late.report], JSON.parse(signed).mandate);
    expect(await net.node.getBalance(keeper.keeper)).to.equal(PENALTY / 10n);
    await until(async () => (await findingsOf(oracle, lapsed)).length === 0);
  });

  it("let no finding serve a second payout, nor outlast its hour while a check-in could undo it", async () => {
    const daemon = await start();
    const repeated = await net.active({ maxPayouts: 2, repeatInterval: HOUR, anyTerms: true });
    const early = { expires: { after: 30 * DAY }, anyTerms: true };
    const revoked = await net.active({ ...early, condition: { kind: "on-demand" } });
    await net.owner.revoke(revoked.id);
    const inactive = await net.due({ ...early, condition: { kind: "inactivity", period: HOUR } });
    await file(repeated, (await ask(net, daemon, repeated)).report);
    for (const item of [revoked, inactive]) {
      expect((await ask(net, daemon, item)).verdict).to.equal("found");
    }

    await net.advance(HOUR + 60);
    const verdicts = [];
    for (const item of [repeated, inactive, revoked]) {
      item.page.remove();
      verdicts.push((await ask(net, daemon, item)).verdict);
    }
    expect(verdicts).to.eql(["gone", "gone", "found"]);
  });

  it("give the finding of a public check that was not proven", async () => {
    const other = await net.party();
    await other.oracle.init();
    const members = [oracle.address, other.address];
    const { committee } = await net.owner.committee.create({ members, threshold: 2 });
    const from = await net.newProvider({ committee });
    const item = await net.due({ committee, from, claimWindow: DAY });
    const daemon = await start();
    await net.owner.verify(item.id, { path: "public" });
    await until(() => daemon.logged(/posted a report/));
    await net.advance(DAY);
    expect((await ask(net, daemon, item)).verdict).to.equal("found");
  });

  it("open their jobs' states as version 0.8 stored them", () => {
    const samples = join(ROOT, "test", "fixtures", "formats", "0.8", "oracle-states.json");
    const states = JSON.parse(readFileSync(samples, "utf8"));
    for (const [kind, format] of [
      ["finding", FINDING_STATE],
      ["signing-key", KEY_STATE],
    ]) {
      const { state, damaged } = format.read(JSON.stringify(states[kind]));
      expect([{ version: 1, ...state }, damaged]).to.eql([states[kind], []]);
    }
  });

  describe("with a signing key", () => {
    const healthOf = async ({ url }) => (await (await fetch(`${url}/health`)).json()).failing;
    async function newServer() {
      const server = await net.party();
      const { consent } = await server.oracle.init({ member: oracle.address });
      return { ...server, named: { key: server.address, consent } };
    }

    it("refuse a key that has not listed, or has not agreed", async () => {
      const { named, oracle: methods } = await newServer();
      const { setKey } = oracle.oracle;
      await fails(setKey({ ...named, key: keeper.keeper }), "REFUSED", /no encryption key.*--for/);
      await fails(net.owner.oracle.setKey(named), "REFUSED", /consent is not one that/);
      await fails(setKey({ ...named, consent: "yes" }), "INVALID_INPUT", /not a signature/);
      await fails(methods.init({ member: named.key }), "INVALID_INPUT", /its own signing key/);
    });

    it("count for the member and earn it the fees, until the key is replaced", async () => {
      const server = await newServer();
      const next = await newServer();
      const member = oracle.address;
      await oracle.oracle.withdraw();
      expect(await oracle.oracle.setKey(server.named)).to.eql({
        member,
        key: server.address,
        isListed: true,
      });
      await fails(oracle.oracle.run(), "REFUSED", /has named/);
      await fails(oracle.oracle.init(), "REFUSED", /has named/);
      await fails(server.oracle.init({ member: next.address }), "REFUSED", /already signs for/);

      const daemon = await start(server);
      const quiet = await net.active();
      const open = await net.active();
      const later = await net.due();
      await file(quiet, (await ask(net, daemon, quiet)).report);
      const { verdict } = await net.owner.verify(open.id, { path: "public", wait: true });
      expect(verdict).to.equal("found");
      await until(() => daemon.logged(/signs for a member/));
      expect(await healthOf(daemon)).not.to.include("signing-key");
      await daemon.stop();

      const before = await oracle.balance();
      await fails(server.oracle.withdraw({ to: next.address }), "REFUSED", /It signs for/);
      expect(await server.oracle.withdraw()).to.eql({ withdrawn: 2n * FEE, recipient: member });
      expect((await oracle.balance()) - before).to.equal(2n * FEE);

      expect((await oracle.oracle.setKey(next.named)).replaced).to.equal(server.address);
      const replaced = await start(server);
      await until(async () => (await healthOf(replaced)).includes("signing-key"));
      expect(replaced.logged(/this key was replaced/)).to.equal(true);
      await file(later, (await ask(net, await start(next), later)).report);
      expect(await oracle.oracle.setKey(null)).to.eql({
        member,
        replaced: next.address,
        isListed: true,
      });
    });
  });
});

describe("an oracle's reports on a contract of revision 2", () => {
  const defer = cleanups();

  it("name no keeper, come from no other key, and end with the window", async () => {
    const net = await startNetwork(defer, { ...ALONE, bytecode: releasedCode(2) });
    const [oracle] = net.oracles;
    const daemon = await runOracle(defer, oracle, { listen: "0" });
    const item = await net.due({ claimWindow: HOUR / 2 });
    const { error } = await ask(net, daemon, item, { keeper: oracle.address, share: 1 });
    expect(error.message).to.match(/revision 2, which has no keepers/);
    expect((await ask(net, daemon, item)).verdict).to.equal("found");
    expect(await findingsOf(oracle, item)).to.eql([]);
    await net.advance(HOUR / 2);
    expect((await ask(net, daemon, item)).error.reason).to.equal("claim-window-closed");
    await fails(oracle.oracle.setKey(null), "REFUSED", /no signing keys/);
    await fails(net.owner.oracle.init({ member: oracle.address }), "REFUSED", /no signing keys/);
  });
});
