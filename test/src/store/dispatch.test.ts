import { expect } from "chai";
import { createLocalDispatcher } from "../../../src/store/engine/dispatch";
import { createSharedDispatcher } from "../../../src/store/engine/shared-dispatch";
import { addJobs, finishJob, nextDue, wakeJobs } from "../../../src/store/jobs";
import { until } from "../../support/assertions";
import { cleanups } from "../../support/cleanup";
import { BACKENDS, openAt } from "../../support/databases";

const CASES = BACKENDS.flatMap((backend) => [
  { backend, label: "local", create: createLocalDispatcher },
  ...(backend.isShared ? [{ backend, label: "shared", create: createSharedDispatcher }] : []),
]);

for (const { backend, label, create } of CASES) {
  describe(`the ${label} dispatcher on ${backend.name}`, () => {
    const [deferAll, defer] = [cleanups(), cleanups(afterEach)];
    let db, queue, started, errors, gate, openGate;
    let count = 0;
    before(async () => (db = await openAt(deferAll, await backend.freshUrl(deferAll))));
    beforeEach(() => {
      [queue, started, errors] = [`queue${count++}`, [], []];
      gate = new Promise((resolve) => (openGate = resolve));
    });
    afterEach(() => expect(errors).to.eql([]));

    /** Jobs of the kind "slow" last until the gate opens. */
    async function dispatcherOf(slots) {
      async function run(job) {
        started.push(job);
        if (job.kind === "slow") await gate;
        await finishJob(db, queue, job);
      }
      const dispatcher = await create({ db, queue, slots, run, onError: (it) => errors.push(it) });
      defer(() => (openGate(), dispatcher.stop()));
      return dispatcher;
    }
    const add = (kind, length, at = () => 0) =>
      addJobs(
        db,
        queue,
        Array.from({ length }, (_, i) => ({ kind, key: `${kind} ${i}`, at: at(i) })),
      );
    const isDone = async (kind) => (await nextDue(db, queue, kind)) === undefined;
    const keys = () => started.map(({ key }) => key);

    it("runs what is due by the chain's clock, longest due first", async () => {
      const dispatcher = await dispatcherOf({ quick: 1 });
      await add("quick", 4, (i) => 4e9 - i);
      await dispatcher.dispatch(4e9 - 1);
      await until(async () => (await nextDue(db, queue, "quick")) === 4e9);
      await dispatcher.stop();
      expect(keys()).to.eql(["quick 3", "quick 2", "quick 1"]);
    });

    it("works off a backlog from one call, each job once", async () => {
      const dispatcher = await dispatcherOf({ quick: 8 });
      await add("quick", 300);
      await dispatcher.dispatch(0);
      await until(() => isDone("quick"));
      expect([started.length, new Set(keys()).size]).to.eql([300, 300]);
    });

    it("keeps to its slots, and lets no kind hold up another", async () => {
      const dispatcher = await dispatcherOf({ slow: 3, quick: 1 });
      await add("slow", 2500);
      await dispatcher.dispatch(0);
      await until(() => started.length >= 3);
      await add("quick", 5, () => 1);
      await dispatcher.dispatch(1);
      await until(() => isDone("quick"));
      expect(started.filter(({ kind }) => kind === "slow")).to.have.length(3);
    });

    it("runs a job that was woken during its run again, but only afterwards", async () => {
      const dispatcher = await dispatcherOf({ slow: 2, quick: 1 });
      await add("slow", 1);
      await dispatcher.dispatch(0);
      await until(() => started.length === 1);
      await wakeJobs(db, queue, ["slow 0"]);
      await add("quick", 1);
      await dispatcher.dispatch(0);
      await until(() => isDone("quick"));
      expect(keys()).to.eql(["slow 0", "quick 0"]);
      openGate();
      await until(async () => (await dispatcher.dispatch(0), isDone("slow")));
      expect(keys()).to.eql(["slow 0", "quick 0", "slow 0"]);
    });

    it("gives a run its job as it is by then, and skips those done or put off", async () => {
      const dispatcher = await dispatcherOf({ slow: 1 });
      await add("slow", 4, (i) => i);
      await dispatcher.dispatch(9);
      await until(() => started.length === 1);
      const job = (i) => ({ kind: "slow", key: `slow ${i}`, version: 0 });
      await finishJob(db, queue, job(1));
      await finishJob(db, queue, job(2), { at: 10, retryAt: 0, failures: 0, state: null });
      await finishJob(db, queue, job(3), { at: 3, retryAt: 0, failures: 1, state: "new" });
      openGate();
      await until(async () => (await nextDue(db, queue, "slow")) === 10);
      expect(started.slice(1)).to.eql([{ ...job(3), version: 1, failures: 1, state: "new" }]);
    });

    it("stops after the jobs that are running, and leaves the rest to the next", async () => {
      const dispatcher = await dispatcherOf({ slow: 2 });
      await add("slow", 5);
      await dispatcher.dispatch(0);
      await until(() => started.length === 2);
      const stopped = dispatcher.stop();
      openGate();
      await stopped;
      const left = await db.selectFrom("jobs").select("key").where("queue", "=", queue).execute();
      expect([started.length, left.length]).to.eql([2, 3]);
      await (await dispatcherOf({ slow: 2 })).dispatch(0);
      await until(() => isDone("slow"));
      expect(started).to.have.length(5);
    });
  });
}
