import { readdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { expect } from "chai";
import { tryLock, withLock } from "../../../../src/infrastructure/database/engine/locks";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { BACKENDS, openAt, startOn } from "../../../support/databases";

for (const backend of BACKENDS) {
  describe(`locks on ${backend.name}`, () => {
    const deferAll = cleanups();
    const defer = cleanups(afterEach);
    let url, db, other;
    before(async () => (url = await backend.freshUrl(deferAll)));
    beforeEach(async () => ([db, other] = [await openAt(defer, url), await openAt(defer, url)]));
    let count = 0;
    let name;
    beforeEach(() => (name = `lock ${count++}`));

    it("have one holder, also within a process", async () => {
      const tries = await Promise.all([db, db, other, other].map((on) => tryLock(on, name)));
      const [lock, ...more] = tries.filter(Boolean);
      expect([lock.isHeld(), more]).to.eql([true, []]);
      expect((await tryLock(db, "another")).isHeld()).to.equal(true);
      await lock.release();
      const second = await tryLock(db, name);
      await lock.release();
      expect([lock.isHeld(), second.isHeld(), await tryLock(other, name)]).to.eql([
        false,
        true,
        undefined,
      ]);
    });

    it("serve callers in order, past one that fails and one that gives up", async () => {
      const order = [];
      const givingUp = new AbortController();
      const lock = await tryLock(other, name);
      const step = (label) => async () => order.push(label);
      const first = withLock(db, name, () => Promise.reject(new Error("failed"))).catch(String);
      const second = withLock(db, name, step("second"));
      const third = withLock(db, name, step("third"), givingUp.signal).catch(String);
      const fourth = withLock(db, name, step("fourth"));
      givingUp.abort(new Error("gave up"));
      expect([await third, order]).to.eql(["Error: gave up", []]);
      await lock.release();
      expect(await Promise.all([first, second, fourth])).to.eql(["Error: failed", 1, 2]);
      expect(order).to.eql(["second", "fourth"]);
    });

    it("stop waiting for another holder when told to, and leave the way free", async () => {
      const lock = await tryLock(other, name);
      const error = await withLock(db, name, expect.fail, AbortSignal.timeout(30)).catch(
        (it) => it,
      );
      expect(error.name).to.equal("TimeoutError");
      await lock.release();
      expect(await withLock(other, name, async () => "ran")).to.equal("ran");
    });

    it("give a waiter its turn beside a holder that always comes back", async () => {
      let turns = 0;
      let isServed = false;
      const busy = (async () => {
        while (!isServed) await withLock(other, name, () => sleep(2, turns++));
      })();
      await until(() => turns > 0);
      const before = turns;
      const after = await withLock(db, name, async () => ((isServed = true), turns));
      await busy;
      expect(after - before).to.be.below(100);
    });

    it("lose no update among three processes, which end once they close the database", async () => {
      await db.insertInto("committees").values({ id: "counter", trusted: 0 }).execute();
      const script = `
      await Promise.all(Array.from({ length: 25 }, () => store.withLock(db, args[0], async () => {
        const { trusted } = await db.selectFrom("committees").selectAll().executeTakeFirst();
        await new Promise((resolve) => setTimeout(resolve, 1));
        await db.updateTable("committees").set({ trusted: trusted + 1 }).execute();
      })));
      await store.tryLock(db, "kept to the end");
      await db.destroy();`;
      const results = await Promise.all(
        [1, 2, 3].map(() => startOn(defer, url, script, [name]).done),
      );
      expect(results.map(({ code, stderr }) => stderr || code)).to.eql([0, 0, 0]);
      expect(await db.selectFrom("committees").select("trusted").execute()).to.eql([
        { trusted: 75 },
      ]);
    });

    it("are freed by a kill -9", async () => {
      const script = `console.log((await store.tryLock(db, args[0])).isHeld()); setInterval(() => {}, 1000);`;
      const holder = startOn(defer, url, script, [name]);
      await holder.prints(/true/);
      expect(await tryLock(db, name)).to.equal(undefined);
      const waiting = withLock(db, name, async () => holder.child.killed);
      await setImmediate();
      await holder.stop("SIGKILL");
      expect(await waiting).to.equal(true);
    });

    it("are freed when the database is closed, which also ends a wait", async () => {
      const lock = await tryLock(db, name);
      const waiting = fails(withLock(db, name, expect.fail), "DATABASE");
      await db.destroy();
      await waiting;
      expect(lock.isHeld()).to.equal(false);
      expect(await withLock(other, name, async () => "ran")).to.equal("ran");
    });

    if (!backend.isShared) {
      it("are in files that only their user can open", async () => {
        await tryLock(db, name);
        const folder = dirname(fileURLToPath(url));
        const files = readdirSync(folder).filter((file) => file.includes("-lock-"));
        const modes = files.map((file) => statSync(join(folder, file)).mode & 0o777);
        expect([...new Set(modes)]).to.eql([0o600]);
      });
    }
  });
}
