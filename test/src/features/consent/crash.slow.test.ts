/** The built server as a process of its own, which is killed while services read and owners withdraw. */
import { setTimeout as sleep } from "node:timers/promises";
import { expect } from "chai";
import { createRandom } from "../../../../scripts/corpus/random";
import { attest } from "../../../../src/core/condition/attest";
import { NO_ENTRY, entryHash } from "../../../../src/features/consent/formats/entries";
import { entriesOf, headOf } from "../../../../src/features/consent/server/tables/register";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { partiesAt, startStorage } from "../../../support/consent";
import { startNetwork } from "../../../support/network";
import { roleOn } from "../../../support/processes";
import { deadUrl, startProxy } from "../../../support/servers";

const TYPES = "email phone gender username education employment interests friends".split(" ");

describe("a consent server that is killed", () => {
  const defer = cleanups();
  let net, node, operator, url, command, running, parties, shop;

  async function start() {
    running = operator.spawn(command);
    await running.prints(/is running/);
  }
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    [node, url] = [await startProxy(defer, net.rpcUrl), await deadUrl()];
    operator = roleOn(net, await net.party()).with({ RPC_URL: node.url });
    const host = await startStorage(defer);
    command = `consent serve --host ${host.url} --listen ${new URL(url).port} --rate 100000`;
    await start();
    defer(() => running.stop("SIGKILL"));
    parties = await partiesAt(defer, net, operator.home, url);
    shop = await parties.service();
  });

  async function ownerWith(types) {
    const owner = await parties.owner();
    await owner.import(Object.fromEntries(types.map((type) => [type, `a ${type}`])));
    const consents = [];
    for (const type of types) consents.push(await owner.grants(shop, type));
    return { owner, consents };
  }

  it("never lets a read succeed that began after a withdrawal was acknowledged", async () => {
    const people = [await ownerWith(TYPES), await ownerWith(TYPES), await ownerWith(TYPES)];
    const random = createRandom(9);
    const withdrawn = new Set();
    const tally = { given: 0, late: 0, refusedAfter: 0, unreachable: 0 };
    let isOver = false;
    let targets = people.map(({ consents }) => consents[0]);

    async function readOn() {
      while (!isOver) {
        const isAny = random.next() < 0.3;
        const some = isAny ? people.flatMap(({ consents }) => consents) : targets;
        const consent = some[Math.floor(random.next() * some.length)];
        const isAfter = withdrawn.has(consent.id);
        try {
          await shop.read(consent);
          tally[isAfter ? "late" : "given"]++;
        } catch ({ code }) {
          if (code === "NO_CONSENT") tally.refusedAfter += Number(isAfter);
          else await sleep(20, tally.unreachable++);
        }
      }
    }
    const readers = Array.from({ length: 16 }, readOn);

    try {
      for (const round of TYPES.keys()) {
        targets = people.map(({ consents }) => consents[round]);
        const given = tally.given;
        await until(() => tally.given >= given + 10);
        // In every other round the first acknowledgement kills it, with the others in flight.
        let restarted;
        const withdrawals = people.map(async ({ owner, consents }) => {
          const { id } = consents[round];
          await until(() =>
            owner.withdraw(id).then(
              ({ failure }) => !failure,
              () => false,
            ),
          );
          withdrawn.add(id);
          if (round % 2 === 1) restarted ??= running.stop("SIGKILL").then(start);
        });
        await Promise.all(withdrawals);
        await restarted;
        for (const consent of targets)
          await fails(shop.read(consent), "NO_CONSENT", /No consent stands/);
        const refused = tally.refusedAfter;
        await until(() => tally.refusedAfter >= refused + 10);
      }
    } finally {
      isOver = true;
      await Promise.all(readers);
    }
    expect(tally.late).to.equal(0);
    expect(tally.unreachable).to.be.above(0);

    const logged = await parties.file.selectFrom("attempts").select("number").execute();
    expect(logged.length).to.be.at.least(tally.given + tally.refusedAfter);
    const { number, hash } = await headOf(parties.file);
    const entries = await entriesOf(
      parties.file,
      Array.from({ length: number }, (_, index) => index + 1),
    );
    const chained = entries.reduce(
      (last, { entry }) => (entry.previous === last ? entryHash(entry) : "broken"),
      NO_ENTRY,
    );
    expect([number, chained]).to.eql([2 * withdrawn.size, hash]);
  }).timeout(240_000);

  it("says yes to nobody until it has read what was withdrawn on chain while it was down", async () => {
    const {
      owner,
      consents: [gone, kept],
    } = await ownerWith(["email", "phone"]);
    await running.stop("SIGKILL");
    const { happenedAt } = await attest(owner.session, owner.conditionFor(gone).name, {});
    await net.advance(3_600);
    let release;
    const released = new Promise((resolve) => (release = resolve));
    node.intercept = ({ method }, forward) =>
      method === "eth_getLogs" ? released.then(forward) : forward();
    await start();
    await fails(shop.read(gone), "SERVER_ERROR", /behind the chain/);
    expect((await (await fetch(`${url}/health`)).json()).failing).to.include("withdrawals");
    release();
    await fails(shop.read(gone), "NO_CONSENT", /No consent stands/);
    expect((await shop.read(kept)).values).to.eql(["a phone"]);
    expect((await shop.stoodAt(gone, happenedAt + 60)).stood).to.equal(false);
  });

  it("lets no second server, and no other key, use its register", async () => {
    const another = command.replace(/--listen \d+/, "--listen 0");
    await operator.refuses(another, 1, /running already/);
    expect((await running.stop()).code).to.equal(0);
    await operator
      .with({ PRIVATE_KEY: net.owner.signer.privateKey })
      .refuses(another, 1, /register belongs to the key/);
  });
});
