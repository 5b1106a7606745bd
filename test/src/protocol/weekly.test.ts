import { expect } from "chai";
import fc from "fast-check";
import {
  formatOnlineHours,
  longestOffline,
  packWeeklyHours,
  parseOnlineHours,
  unpackWeeklyHours,
} from "../../../src/protocol/weekly";
import { fails } from "../../support/assertions";

describe("online hours", () => {
  for (const [typed, meant] of [
    ["weekdays", "mon-fri UTC"],
    [" Monday – Friday ", "mon-fri UTC"],
    ["weekends utc", "sat-sun UTC"],
    ["fri-mon", "mon; fri-sun UTC"],
    ["mon, wed 08:00 - 20:00", "mon 8-20; wed 8-20 UTC"],
    ["daily 9-17 +05:30", "mon-sun 9-17 UTC+05:30"],
    ["tues 9-17 UTC-5", "tue 9-17 UTC-05:00"],
    ["sun 22-2; thu UTC+0100", "mon 0-2; thu; sun 22-24 UTC+01:00"],
  ]) {
    it(`reads "${typed}"`, () =>
      expect(formatOnlineHours(parseOnlineHours(typed))).to.equal(meant));
  }

  it("refuses what it would have to guess at", async () => {
    const unclear = [
      "",
      "9-17",
      "mo-fr",
      "mon-fri 9:30-17",
      "mon 9-9",
      "mon 9-25",
      "mon 9am-5pm",
      "mon-fri 9-17 CET",
      "mon 9-17 -05:00",
      "mon UTC+15",
      "mon-tue-wed",
      "mon;",
      "mon,".repeat(200),
    ];
    for (const text of unclear)
      await fails(() => parseOnlineHours(text), "INVALID_INPUT", /whole hours/);
    await fails(() => parseOnlineHours("daily"), "INVALID_INPUT", /whole week/);
  });

  it("counts a stretch that runs from one week into the next", () => {
    expect(longestOffline(parseOnlineHours("tue-sat"))).to.equal(48 * 3600);
  });

  it("come back the same from their text and from their bits", () => {
    const offline = fc
      .array(fc.boolean(), { minLength: 42, maxLength: 42 })
      .filter((it) => new Set(it).size === 2);
    const property = fc.property(
      offline,
      fc.integer({ min: -840, max: 840 }),
      (quarters, offset) => {
        const hours = { offline: quarters.flatMap((it) => [it, it, it, it]), offset };
        expect(parseOnlineHours(formatOnlineHours(hours))).to.eql(hours);
        expect(unpackWeeklyHours(packWeeklyHours(hours))).to.eql(hours);
      },
    );
    fc.assert(property, { seed: 7, numRuns: 200 });
  });
});
