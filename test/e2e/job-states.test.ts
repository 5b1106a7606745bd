// The files in test/fixtures/formats/ were written by the versions that they are named after.
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import fc from "fast-check";
import { BATCH_STATE } from "../../src/core/batching/batch-job";
import { BOOKS_STATE } from "../../src/core/batching/books-job";
import { COMMIT_STATE } from "../../src/core/batching/commit-job";
import { NOTICE_STATE } from "../../src/core/daemon/notices";
import { ROTATION_STATE } from "../../src/features/consent/server/maintenance";
import { SHARE_STATE } from "../../src/features/degrade/holder/serve";
import { openDatabase } from "../../src/infrastructure/database/database";
import { loadClock } from "../../src/infrastructure/database/tables/clocks";
import { looksAt } from "../../src/infrastructure/database/tables/looks";
import { NO_STATE } from "../../src/infrastructure/jobs/job-state";
import { ATTEMPTS_STATE } from "../../src/roles/oracle/answer";
import { DEBT_STATE } from "../../src/roles/owner/watch/debts";
import { WATCH_STATE } from "../../src/roles/owner/watch/state";
import { REQUEST_STATE } from "../../src/roles/provider/agent/check";
import { ITEM_STATE } from "../../src/roles/provider/agent/item-state";
import { PLAN_STATE } from "../../src/roles/provider/agent/plan";
import { fails } from "../support/assertions";
import { cleanups } from "../support/cleanup";
import { ROOT } from "../support/processes";

const FORMATS = join(ROOT, "test", "fixtures", "formats");
const PROMISER = { batch: BATCH_STATE, books: BOOKS_STATE, commit: COMMIT_STATE };
const BY_ROLE = {
  provider: { ...PROMISER, item: ITEM_STATE, plan: PLAN_STATE, request: REQUEST_STATE },
  keyholder: { ...PROMISER, item: SHARE_STATE },
  watcher: { item: WATCH_STATE, debt: DEBT_STATE, notice: NOTICE_STATE },
  oracle: { check: ATTEMPTS_STATE },
  consent: { anchor: NO_STATE, prune: NO_STATE, purge: NO_STATE, rotation: ROTATION_STATE },
};

describe("the state of a job", () => {
  const defer = cleanups(afterEach);

  for (const release of ["0.7", "0.8"]) {
    it(`opens whole as version ${release} stored it`, () => {
      const lines = readFileSync(join(FORMATS, release, "job-states.jsonl"), "utf8").trim();
      expect(lines.split("\n").length).to.be.above(20);
      for (const line of lines.split("\n")) {
        const { role, kind, state: text } = JSON.parse(line);
        const stored = JSON.parse(text);
        delete stored.version;
        // Giving a batch's items their jobs is a job of its own, which starts over.
        if (kind === "batch") for (const name of ["pages", "mayBeRevoked"]) delete stored[name];
        const format = BY_ROLE[role][kind];
        expect(format.read(text), line).to.eql({ state: stored, damaged: [] });
        expect(format.read(format.write(stored)), line).to.eql({ state: stored, damaged: [] });
      }
    });
  }

  it("opens in a database of version 6, with its deadline, its clock and its looks", async () => {
    const path = join(defer.folder(), "forgetbond.db");
    cpSync(join(FORMATS, "0.8", "forgetbond.db"), path);
    const db = await openDatabase(path);
    defer(() => db.destroy());
    const job = await db.selectFrom("jobs").selectAll().executeTakeFirstOrThrow();
    const { goneAt } = WATCH_STATE.read(job.state).state;
    expect(await looksAt(db, job.key)).to.eql({ foundAt: undefined, goneAt });
    expect((await loadClock(db, job.queue)).time).to.be.closeTo(goneAt, 60);
    expect([job.deadline - job.risk_at, job.lane]).to.eql([3600, ""]);
  });

  it("names what is damaged, keeps the rest, and refuses a later version", async () => {
    const text = '{"version":2,"spent":5,"lookAt":7,"renamed":true,"constructor":1}';
    expect(WATCH_STATE.read(text)).to.eql({
      state: { lookAt: 7 },
      damaged: ["spent", "renamed", "constructor"],
    });
    expect(WATCH_STATE.read('{"lookAt":').damaged).to.eql(["all of it"]);
    await fails(() => WATCH_STATE.read('{"version":3}'), "NEWER_VERSION");
  });

  it("comes out valid, whatever was stored", () => {
    const names = fc.constantFrom("done", "lookAt", "silence", "duty", "tries", "__proto__");
    const objects = fc.dictionary(names, fc.jsonValue()).map((it) => JSON.stringify(it));
    fc.assert(
      fc.property(fc.oneof(objects, fc.json(), fc.string()), (text) => {
        const { state } = ITEM_STATE.read(text);
        expect(ITEM_STATE.read(ITEM_STATE.write(state)).damaged).to.eql([]);
      }),
      { seed: 17, numRuns: 500 },
    );
  });
});
