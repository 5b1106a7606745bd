import { expect } from "chai";
import { parseUnits, toQuantity } from "ethers";
import { sql } from "kysely";
import { createSender } from "../../../../src/infrastructure/chain/transactions/sender";
import { randomKey } from "../../../../src/infrastructure/keys/keystores";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { BACKENDS, openAt } from "../../../support/databases";
import { startProxy } from "../../../support/servers";
import { broadcasts, handle, outboxOf, quickNode, refuse, startBareChain } from "./fixture";

const WRITES = ["insert", "delete"];
const FAILING_FUNCTION = `create or replace function disk_full() returns trigger language plpgsql
  as $$ begin raise exception 'disk full' using errcode = '53100'; end $$`;

for (const { name, isShared, freshUrl } of BACKENDS) {
  describe(`an outbox on ${name} that can be read but not written`, () => {
    const defer = cleanups();
    let chain, db, otherDb, proxy, node, signer, outbox, to;
    before(async () => {
      chain = await startBareChain(defer);
      const url = await freshUrl(defer);
      db = await openAt(defer, url);
      otherDb = await openAt(defer, url);
      if (isShared) await run(FAILING_FUNCTION);
    });
    beforeEach(async () => {
      proxy = await startProxy(defer, chain.url);
      node = await quickNode(defer, proxy.url);
      signer = await chain.fundedKey();
      to = randomKey().address;
      outbox = outboxOf(db, node, signer);
      await mineAt("1");
      await chain.rpc("evm_setAutomine", true);
    });
    afterEach(() => freeDisk());

    const run = (statement) => sql.raw(statement).execute(db);
    async function fillDisk() {
      const action = isShared
        ? "execute function disk_full()"
        : "begin select raise(abort, 'disk full'); end";
      for (const write of WRITES) {
        await run(`create trigger no_${write} before ${write} on transactions ${action}`);
      }
    }
    async function freeDisk() {
      for (const write of WRITES) {
        await run(`drop trigger if exists no_${write} ${isShared ? "on transactions" : ""}`);
      }
    }
    async function mineAt(gwei) {
      await chain.rpc("hardhat_setNextBlockBaseFeePerGas", toQuantity(parseUnits(gwei, "gwei")));
      await chain.rpc("evm_mine");
    }
    const worker = (options) =>
      createSender({ node, signer, outbox, stuckAfterMs: 60_000, ...options });
    const pay = async (value, options, how) =>
      (await worker(options)).send({ to, data: "0x", value }, { action: "Pay", ...how });
    const leave = (value, options) =>
      fails(pay(value, { receiptTimeoutMs: -1, ...options }), "TIMEOUT");
    const rebroadcast = async (options) => (await worker(options)).rebroadcast();
    const received = async () => BigInt(await chain.rpc("eth_getBalance", to, "latest"));
    /** What another process, or this one after a crash, has of the outbox. */
    const another = () => outboxOf(otherDb, node, signer);
    const noncesIn = async (box) => (await box.list()).map(({ nonce }) => nonce);

    it("sends all the same, joins what is pending, and stores it once it can", async () => {
      await pay(1n);
      await fillDisk();
      await pay(2n);
      await chain.rpc("evm_setAutomine", false);
      await leave(4n);
      await leave(4n);
      await chain.mine();
      expect(await received()).to.equal(7n);
      expect(await noncesIn(another())).to.eql([0]);

      await freeDisk();
      await rebroadcast();
      expect(await noncesIn(another())).to.eql([0, 1, 2]);
      expect(await outbox.list()).to.eql(await another().list());
    });

    it("leaves no gap after a refusal", async () => {
      await fillDisk();
      handle(proxy, { eth_sendRawTransaction: refuse("pool is full") });
      await fails(pay(1n), "NODE_ERROR", /pool is full/);
      handle(proxy);
      await pay(2n);
      expect(await noncesIn(outbox)).to.eql([0]);
      expect(await received()).to.equal(2n);
    });

    it("sends no payment that is on the books, even if the books took it", async () => {
      const how = { beforeBroadcast: fillDisk };
      const outcome = await pay(1n, {}, how).catch((error) => error);
      expect(outcome.message).to.match(/disk (is )?full/);
      expect(broadcasts(proxy)).to.eql([]);
      expect(await noncesIn(outbox)).to.eql([]);
    });

    it("shares the nonces with another worker, even through a node that lags", async () => {
      await fillDisk();
      handle(proxy, { eth_getTransactionCount: () => ({ result: "0x0" }) });
      const other = { outbox: another() };
      await Promise.all([pay(1n), pay(2n, other), pay(4n), pay(8n, other)]);
      expect(await received()).to.equal(15n);
    });

    it("is not held up by a transaction that a crash made it forget, when gas gets dear", async () => {
      await fillDisk();
      await chain.rpc("evm_setAutomine", false);
      await leave(1n);
      outbox = another();
      await mineAt("100");
      await leave(2n);
      await rebroadcast({ stuckAfterMs: 0 });
      await mineAt("100");
      expect(await received()).to.equal(2n);
    });

    it("reprices what is stored although nothing can be pruned, and forgets what is final", async () => {
      await pay(1n);
      await chain.mine(30);
      await chain.rpc("evm_setAutomine", false);
      await mineAt("1");
      await leave(2n);
      await fillDisk();
      await mineAt("5");
      await rebroadcast({ stuckAfterMs: 0 });
      await mineAt("5");
      expect(await received()).to.equal(3n);

      await chain.mine(30);
      await rebroadcast();
      expect(await noncesIn(outbox)).to.eql([0, 1]);
      await freeDisk();
      await rebroadcast();
      expect(await noncesIn(outbox)).to.eql([]);
    });
  });
}
