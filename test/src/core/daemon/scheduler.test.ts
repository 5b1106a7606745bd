import { expect } from "chai";
import { createScheduler } from "../../../../src/core/daemon/scheduler";
import { createJobQueue } from "../../../../src/infrastructure/jobs/job-queue";
import { addJobs, nextDue, wakeJobs } from "../../../../src/infrastructure/jobs/job-table";
import { until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import {
  BACKENDS,
  POSTGRES,
  describeOnPostgres,
  openAt,
  startOn,
} from "../../../support/databases";
import { refuseWrites } from "../../../support/faults";
import { startRelay } from "../../../support/postgres";

const kind = "work";
const jobsOf = (length, more = () => ({})) =>
  Array.from({ length }, (_, i) => ({ kind, key: `${i}`, ...more(i) }));

/** `work` may take its time. Every run ends its job. */
function schedule(defer, db, queue, { limits, work = () => {}, now = 9 }) {
  const started = [];
  const jobs = createJobQueue(db, queue, () => {});
  async function run(job, slot) {
    started.push(job.key);
    await work(job, slot);
    await jobs.finish(job);
  }
  const options = { db, queue, jobs, kind, limits, run, now: () => now, onError: expect.fail };
  const scheduler = createScheduler(options);
  defer(() => scheduler.stop());
  return { ...scheduler, started, jobs };
}

for (const backend of BACKENDS) {
  describe(`the scheduler on ${backend.name}`, () => {
    const deferAll = cleanups();
    const defer = cleanups(afterEach);
    let db, queue, gate, openGate;
    let count = 0;
    before(async () => (db = await openAt(deferAll, await backend.freshUrl(deferAll))));
    beforeEach(() => {
      queue = `queue${count++}`;
      gate = new Promise((resolve) => (openGate = resolve));
    });
    function start(options) {
      const scheduler = schedule(defer, db, queue, options);
      defer(() => openGate());
      return scheduler;
    }
    const isDone = async () => (await nextDue(db, queue, kind)) === undefined;

    it("runs what is due, earliest deadline first and then longest due", async () => {
      const { poll, started, isIdle } = start({ limits: { slots: 1 } });
      await addJobs(db, queue, [
        { kind, key: "none", at: 2 },
        { kind, key: "none, older", at: 1 },
        { kind, key: "late", at: 1, deadline: { at: 90 } },
        { kind, key: "soon", at: 9, deadline: { at: 20 } },
        { kind, key: "not due", at: 10, deadline: { at: 11 } },
      ]);
      await poll();
      await until(isIdle);
      expect(started).to.eql(["soon", "late", "none, older", "none"]);
    });

    it("works off a backlog from one poll, each job once", async () => {
      const { poll, started } = start({ limits: { slots: 8 } });
      await addJobs(db, queue, jobsOf(300));
      await poll();
      await until(isDone);
      expect([started.length, new Set(started).size]).to.eql([300, 300]);
    });

    it("does each job once while nothing can be written, and stores that later", async () => {
      const { poll, started, jobs } = start({ limits: { slots: 8 } });
      await addJobs(db, queue, jobsOf(300));
      const allowWrites = await refuseWrites(db);
      await until(async () => (await poll(), started.length >= 300));
      await allowWrites();
      await until(async () => (await poll(), await jobs.save(), isDone()));
      expect([started.length, new Set(started).size]).to.eql([300, 300]);
    });

    it("finds a job behind thousands with earlier deadlines that wait for one lane", async () => {
      const work = (job) => job.lane && gate;
      const { poll, started } = start({ limits: { slots: 8, laneWidth: 3 }, work });
      await addJobs(
        db,
        queue,
        jobsOf(2500, (i) => ({ deadline: { at: 100 + i } })),
      );
      const stuck = db.updateTable("jobs").set({ lane: "hung" }).where("queue", "=", queue);
      await stuck.where("key", "!=", "2499").execute();
      await poll();
      await until(() => started.length === 4);
      expect(started).to.have.members(["0", "1", "2", "2499"]);
    });

    it("starts more jobs once those that run are slow, up to its limit", async () => {
      const { poll, started } = start({ limits: { slots: 2, most: 3 }, work: () => gate });
      await addJobs(db, queue, jobsOf(9));
      await poll();
      await until(() => started.length === 3);
      await poll();
      expect(started).to.have.length(3);
    });

    it("runs a job that was woken during its run again, but only afterwards", async () => {
      const { poll, started } = start({ limits: { slots: 2 }, work: () => gate });
      await addJobs(db, queue, jobsOf(1));
      await poll();
      await until(() => started.length === 1);
      await wakeJobs(db, queue, ["0"]);
      await poll();
      expect(started).to.eql(["0"]);
      openGate();
      await until(isDone);
      expect(started).to.eql(["0", "0"]);
    });

    it("skips a job that was put off after it was found", async () => {
      const { poll, started, isIdle } = start({ limits: { slots: 1 }, work: () => gate });
      await addJobs(
        db,
        queue,
        jobsOf(3, (at) => ({ at })),
      );
      await poll();
      await db.updateTable("jobs").set({ due_at: 10 }).where("key", "=", "1").execute();
      openGate();
      await until(isIdle);
      expect(started).to.eql(["0", "2"]);
    });

    it("interrupts the jobs that are running when it stops, and leaves the rest", async () => {
      const work = (_job, { signal }) => new Promise((resolve) => (signal.onabort = resolve));
      const { poll, started, stop } = start({ limits: { slots: 2 }, work });
      await addJobs(db, queue, jobsOf(5));
      await poll();
      await until(() => started.length === 2);
      await stop();
      const left = await db.selectFrom("jobs").select("key").where("queue", "=", queue).execute();
      expect([started.length, left.length]).to.eql([2, 3]);
    });
  });
}

/** Runs the job in its argument, until a line comes in. */
const WORKER = `
  const jobs = store.createJobQueue(db, "queue", () => {});
  await require("./dist/src/core/daemon/scheduler").createScheduler({
    db, jobs, queue: "queue", kind: "${kind}", limits: { slots: 1 }, now: () => 9, onError() {},
    excluded: new Set(["0", "1"].filter((key) => key !== args[0])),
    async run(job) {
      console.log("running");
      await new Promise((resolve) => process.stdin.once("data", resolve));
      await jobs.finish(job);
    },
  }).poll();`;

describeOnPostgres("workers that share PostgreSQL", () => {
  const defer = cleanups(afterEach);
  let url, db;
  beforeEach(async () => (db = await openAt(defer, (url = await POSTGRES.freshUrl(defer)))));
  const isDone = async () => (await nextDue(db, "queue", kind)) === undefined;

  it("run a killed worker's job again, and leave a living one's alone after an outage", async () => {
    await addJobs(db, "queue", jobsOf(2));
    const relay = await startRelay(defer, url);
    const living = startOn(defer, relay.url, WORKER, ["0"]);
    const killed = startOn(defer, url, WORKER, ["1"]);
    await Promise.all([living.prints(/running/), killed.prints(/running/)]);
    const locks = async () => {
      const held = db.selectFrom("pg_locks").innerJoin("pg_database", "database", "oid");
      const ours = held.where("datname", "=", new URL(url).pathname.slice(1));
      return (await ours.select("pid").where("locktype", "=", "advisory").execute()).length;
    };
    relay.down();
    await killed.stop("SIGKILL");
    await until(async () => (await locks()) === 0);
    relay.up();
    await until(async () => (await locks()) === 1);

    const { poll, started, isIdle } = schedule(defer, db, "queue", { limits: { slots: 2 } });
    await poll();
    await until(isIdle);
    expect(started).to.eql(["1"]);
    living.child.stdin.write("\n");
    await until(isDone);
  });

  it("share the jobs, and run each once", async () => {
    const workers = [];
    for (let count = 0; count < 3; count++) {
      workers.push(schedule(defer, await openAt(defer, url), "queue", { limits: { slots: 3 } }));
    }
    await addJobs(db, "queue", jobsOf(400));
    await until(async () => (await Promise.all(workers.map(({ poll }) => poll())), isDone()));
    const keys = jobsOf(400).map(({ key }) => key);
    expect(workers.flatMap(({ started }) => started)).to.have.members(keys);
    expect(workers.filter(({ started }) => started.length > 0).length).to.be.above(1);
  });
});
