import { expect } from "chai";
import { sql } from "kysely";
import { createSharedDispatcher } from "../../../src/store/engine/shared-dispatch";
import { addJobs, finishJob, nextDue } from "../../../src/store/jobs";
import { until } from "../../support/assertions";
import { cleanups } from "../../support/cleanup";
import { POSTGRES, describeOnPostgres, openAt, startOn } from "../../support/databases";
import { startRelay } from "../../support/postgres";

const queue = "queue";

/** Runs one job of the kind in its argument at a time, until a line comes in or it is told to stop. */
const WORKER = `
  const dispatcher = await store.createSharedDispatcher({
    db, queue: "${queue}", slots: { [args[0]]: 1 }, onError: () => {},
    async run(job) {
      console.log("running", job.key);
      await new Promise((resolve) => process.stdin.once("data", resolve));
      await store.finishJob(db, "${queue}", job).catch(() => {});
      console.log("ended", job.key);
    },
  });
  console.log("signal handlers:", process.listenerCount("SIGTERM") + process.listenerCount("SIGINT"));
  process.stdin.resume().on("end", () => dispatcher.stop().then(() => db.destroy()));`;

describeOnPostgres("workers that share PostgreSQL", () => {
  const defer = cleanups(afterEach);
  let url, db, started;
  beforeEach(async () => {
    url = await POSTGRES.freshUrl(defer);
    [db, started] = [await openAt(defer, url), []];
  });

  async function leaderOf(slots) {
    const run = (job) => (started.push(job.key), finishJob(db, queue, job));
    const leader = await createSharedDispatcher({ db, queue, slots, run, onError: expect.fail });
    defer(() => leader.stop());
    return leader;
  }
  const deliveries = async () =>
    (await sql`select * from graphile_worker._private_jobs`.execute(db)).rows;

  it("run a killed worker's job again, and leave a living one's alone through an outage", async () => {
    const relay = await startRelay(defer, url);
    const [living, killed] = [
      startOn(defer, relay.url, WORKER, ["a"]),
      startOn(defer, url, WORKER, ["b"]),
    ];
    // Without slots it only hands out.
    const first = await leaderOf({ a: 0, b: 0 });
    await addJobs(db, queue, [
      { kind: "a", key: "long", state: "a secret" },
      { kind: "b", key: "orphan" },
    ]);
    await first.dispatch(0);
    await Promise.all([living.prints(/running long/), killed.prints(/running orphan/)]);
    expect(JSON.stringify(await deliveries()))
      .to.include("long")
      .and.not.include("secret");

    const second = await leaderOf({ a: 1, b: 1 });
    relay.down();
    await killed.stop("SIGKILL");
    await second.dispatch(0);
    relay.up();
    await until(async () => (await second.dispatch(0), started.length > 0));
    await until(async () => (await deliveries()).length < 2);
    expect(started).to.eql(["orphan"]);

    living.child.stdin.end("\n");
    expect(await living.done).to.include({
      code: 0,
      stdout: "signal handlers: 0\nrunning long\nended long\n",
      stderr: "",
    });
    expect([await deliveries(), await nextDue(db, queue, "a")]).to.eql([[], undefined]);
  });

  it("carry on in silence when the server goes down as a job ends", async () => {
    const relay = await startRelay(defer, url);
    const worker = startOn(defer, relay.url, WORKER, ["a"]);
    const leader = await leaderOf({ a: 0 });
    await addJobs(db, queue, [{ kind: "a", key: "first" }]);
    await leader.dispatch(0);
    await worker.prints(/running first/);
    relay.down();
    worker.child.stdin.write("\n");
    await worker.prints(/ended first/);
    relay.up();
    await until(
      async () => (await leader.dispatch(0), /ended first\nrunning first/.test(worker.stdout)),
    );
    worker.child.stdin.end("\n");
    expect(await worker.done).to.include({ code: 0, stderr: "" });
    expect([await deliveries(), await nextDue(db, queue, "a")]).to.eql([[], undefined]);
  });

  it("run each job once, even if two take themselves for the leader", async () => {
    const runs = [];
    const dispatchers = await Promise.all(
      [0, 1, 2].map(async (worker) => {
        const own = await openAt(defer, url);
        const run = (job) => (runs.push({ worker, key: job.key }), finishJob(own, queue, job));
        const dispatcher = await createSharedDispatcher({
          db: own,
          queue,
          slots: { a: 3 },
          run,
          onError: expect.fail,
        });
        defer(() => dispatcher.stop());
        return dispatcher;
      }),
    );
    const keys = Array.from({ length: 400 }, (_, i) => `key ${i}`);
    await addJobs(
      db,
      queue,
      keys.map((key) => ({ kind: "a", key })),
    );
    await until(async () => {
      await Promise.all(dispatchers.slice(1).map((dispatcher) => dispatcher.dispatch(0)));
      return (await deliveries()).length === 0 && (await nextDue(db, queue, "a")) === undefined;
    });
    expect(runs.map(({ key }) => key)).to.have.members(keys);
    expect(new Set(runs.map(({ worker }) => worker)).size).to.be.above(1);
  });
});
