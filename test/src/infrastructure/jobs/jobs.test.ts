import { expect } from "chai";
import {
  addJobs,
  NO_DEADLINE,
  dueJobs,
  findJob,
  finishJob,
  nextDue,
  queueOf,
  wakeJobs,
} from "../../../../src/infrastructure/jobs/job-table";
import { cleanups } from "../../../support/cleanup";
import { BACKENDS, openAt } from "../../../support/databases";
import { DEPLOYMENT } from "../../../support/records";

const kind = "probe";
const PAUSE = 600_000;

for (const backend of BACKENDS) {
  describe(`jobs on ${backend.name}`, () => {
    const defer = cleanups();
    let db, queue;
    before(async () => (db = await openAt(defer, await backend.freshUrl(defer))));
    beforeEach(function () {
      queue = queueOf(this.currentTest.title, DEPLOYMENT, "me");
    });
    const add = (...jobs) =>
      addJobs(
        db,
        queue,
        jobs.map((job) => ({ kind, ...job })),
      );
    async function due(now) {
      const found = await dueJobs(db, queue, { kind, now, limit: Number.MAX_SAFE_INTEGER });
      return Promise.all(found.map(({ key }) => findJob(db, queue, { kind, key })));
    }
    const dueKeys = async (now) => (await due(now)).map(({ key }) => key);
    const next = (more) => ({
      due_at: 0,
      retry_at: 0,
      deadline: NO_DEADLINE,
      risk_at: null,
      lane: "",
      failures: 0,
      state: null,
      ...more,
    });

    it("are due by the chain's clock, longest first, within their queue and kind", async () => {
      await add({ key: "a", at: 20 }, { key: "b", at: 9.5 }, { key: "c", at: 2 ** 39 });
      await add({ key: "d", kind: "other" });
      await addJobs(db, "another queue", [{ kind, key: "e" }]);
      expect([await dueKeys(9.9), await dueKeys(20)]).to.eql([[], ["b", "a"]]);
      expect([await nextDue(db, queue, kind), await nextDue(db, queue, "none")]).to.eql([
        10,
        undefined,
      ]);
      expect(await dueKeys(19)).to.eql(["b"]);
    });

    it("are brought forward and never put off, also within one call, and keep their state", async () => {
      await add({ key: "a", at: 30, state: "first" }, { key: "a", at: 50, state: "second" });
      await add({ key: "a", at: 40, state: "third" });
      expect(await nextDue(db, queue, kind)).to.equal(30);
      await add({ key: "a", at: 20 });
      expect((await due(20))[0]).to.include({ state: "first" });
    });

    it("are woken by key or by tag, even one given later", async () => {
      await add(...["a", "b", "c", "d"].map((key) => ({ key, at: 99 })));
      await add({ key: "b", at: 99, tag: "t" }, { key: "c", at: 99, tag: "t" });
      await add({ key: "c", at: 99 });
      await wakeJobs(db, queue, ["a", "t"]);
      expect(await dueKeys(0)).to.have.members(["a", "b", "c"]);
    });

    it("wait for a retry by the machine's clock", async () => {
      await add({ key: "a" });
      const retry = next({ retry_at: Date.now() + PAUSE, failures: 2, state: "{}" });
      await finishJob(db, queue, (await due(0))[0], retry);
      expect(await due(2 ** 39)).to.eql([]);
      await wakeJobs(db, queue, ["a"]);
      const [job] = await due(0);
      expect(job).to.include({ failures: 2, state: "{}" });
      await finishJob(db, queue, job);
      expect(await nextDue(db, queue, kind)).to.equal(undefined);
    });

    it("do not wait for a retry that only a wrong clock can have set", async () => {
      await add({ key: "a" });
      await finishJob(db, queue, (await due(0))[0], next({ retry_at: Date.now() + 6 * PAUSE }));
      expect(await dueKeys(0)).to.eql(["a"]);
    });

    it("stay due if woken during a run, however that ends", async () => {
      await add({ key: "a" });
      for (const ending of [undefined, next({ due_at: 2 ** 39, retry_at: Date.now() + PAUSE })]) {
        const [job] = await due(0);
        await wakeJobs(db, queue, ["a"]);
        await finishJob(db, queue, job, ending);
        expect(await dueKeys(0)).to.eql(["a"]);
      }
    });

    it("are added and woken in bulk, in any order and by many at once", async () => {
      const keys = Array.from({ length: 1200 }, (_, i) => `key ${i}`);
      const jobs = keys.map((key) => ({ key, at: 99 }));
      await add(...jobs);
      await Promise.all([
        add(...jobs),
        add(...jobs.toReversed()),
        wakeJobs(db, queue, keys.toReversed()),
      ]);
      expect((await due(0)).map(({ version }) => version)).to.eql(keys.map(() => 3));
    });
  });
}
