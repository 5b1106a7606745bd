import { expect } from "chai";
import fc from "fast-check";
import { createJobQueue } from "../../../../src/infrastructure/jobs/job-queue";
import { NO_DEADLINE, wakeJobs } from "../../../../src/infrastructure/jobs/job-table";
import { cleanups } from "../../../support/cleanup";
import { BACKENDS, openAt } from "../../../support/databases";
import { refuseWrites } from "../../../support/faults";

const kind = "work";
const next = (more) => ({
  due_at: 0,
  retry_at: 0,
  deadline: NO_DEADLINE,
  risk_at: null,
  lane: "",
  failures: 0,
  state: "{}",
  ...more,
});

for (const backend of BACKENDS) {
  describe(`a queue on ${backend.name} that cannot be written`, () => {
    const defer = cleanups(afterEach);
    let db, failing;
    beforeEach(async () => {
      db = await openAt(defer, await backend.freshUrl(defer));
      failing = await openAt(defer, await backend.freshUrl(defer));
    });
    const rowsIn = async (on, queue) => {
      const rows = on.selectFrom("jobs").selectAll().where("queue", "=", queue).orderBy("key");
      return (await rows.execute()).map((row) => ({ ...row, version: 0 }));
    };

    it("behaves like one that can, and stores the same in the end", async () => {
      const key = fc.constantFrom("a", "b", "c");
      const time = fc.integer({ min: 0, max: 20 });
      const lane = fc.constantFrom("", "site");
      const steps = fc.array(
        fc.oneof(
          fc.record({
            add: fc.record({ key, at: time, deadline: fc.record({ at: time, riskAt: time }) }),
          }),
          fc.record({ wake: key }),
          fc.record({ wakeLane: fc.constant("site") }),
          fc.record({
            run: key,
            isWoken: fc.boolean(),
            ending: fc.option(fc.record({ due_at: time, deadline: time, risk_at: time, lane })),
          }),
        ),
        { minLength: 12, maxLength: 24 },
      );
      async function take(jobs, { add, wake, wakeLane, run, isWoken, ending }) {
        if (add) await jobs.add([{ kind, ...add }]);
        if (wake) await jobs.wake([wake]);
        if (wakeLane) await jobs.wakeLane(wakeLane);
        const job = run && (await jobs.load({ kind, key: run }, 10));
        if (job && isWoken) await jobs.wake([run]);
        if (job) await jobs.finish(job, ending ? next(ending) : undefined);
        const fullLanes = [{ lane: "site", deadline: 5 }];
        const due = await jobs.due({ kind, now: 10, limit: 9, fullLanes });
        const keys = due.map((it) => `${it.key} ${it.deadline} ${it.lane}`).sort();
        return { keys, order: due.map((it) => it.deadline), isAtRisk: !!(await jobs.atRisk(10)) };
      }

      const runs = fc.sample(steps, { seed: 17, numRuns: 25 }).map((all, index) => ({
        all,
        queue: `${index}`,
        pair: [db, failing].map((on) => createJobQueue(on, `${index}`, () => {})),
      }));
      async function play(from, to) {
        for (const { all, pair } of runs) {
          for (const step of all.slice(from, to)) {
            expect(await take(pair[1], step), JSON.stringify(all)).to.eql(
              await take(pair[0], step),
            );
          }
        }
      }
      await play(0, 5);
      const allowWrites = await refuseWrites(failing);
      await play(5);
      expect(runs.every(({ pair }) => pair[1].isFailing())).to.equal(true);
      await allowWrites();
      for (const { pair, queue } of runs) {
        await pair[1].save();
        expect(pair[1].isFailing()).to.equal(false);
        expect(await rowsIn(failing, queue)).to.eql(await rowsIn(db, queue));
      }
    });

    it("loses no wake-up from another process when it stores its own changes", async () => {
      const jobs = createJobQueue(db, "queue", () => {});
      await jobs.add(["done", "asleep"].map((key) => ({ kind, key })));
      const allowWrites = await refuseWrites(db);
      await jobs.finish(await jobs.load({ kind, key: "done" }, 0));
      await jobs.finish(await jobs.load({ kind, key: "asleep" }, 0), next({ due_at: 99 }));
      await allowWrites();
      await wakeJobs(db, "queue", ["done", "asleep"]);
      await jobs.save();
      expect(await jobs.due({ kind, now: 0, limit: 9 })).to.have.length(2);
    });
  });
}
