import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import fc from "fast-check";
import { stringify } from "yaml";
import { parsePolicy } from "../../../../src";
import { readLadders } from "../../../../src/features/degrade/ladder/file";
import { statesOf } from "../../../../src/features/degrade/ladder/ladder";
import { laddersFor } from "../../../../src/features/degrade/ladder/preferences";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { ROOT } from "../../../support/processes";

const SEEDED = { seed: 8, numRuns: 2_000 };
const EXAMPLE = join(ROOT, "examples", "check-in");
const DAY = 86_400;

/** Returns a function that gives a value at each of the levels, finest first. */
function degrader(kind, levels, more = {}) {
  const keep = Object.fromEntries(levels.map((level) => [level, "1d"]));
  const ladders = readLadders({ attributes: { it: { kind, keep } }, ...more });
  return (it) => statesOf({ it }, ladders, "Here").map(({ json }) => JSON.parse(json));
}

describe("ladders: coordinates", () => {
  const cells = degrader("coordinates", ["block", "neighbourhood", "city", "region", "country"]);
  const cityOf = (latitude, longitude) => cells({ latitude, longitude })[2];
  const degrees = (most) =>
    fc.oneof(
      fc.double({ min: -most, max: most, noNaN: true }),
      fc.integer({ min: -1000 * most, max: 1000 * most }).map((it) => it / 1000),
      fc.constantFrom(-most, most, 0, -0, most - 1e-9, 1e-9 - most, -1e-9),
    );

  it("puts each point in a cell, and each cell wholly in the next", () => {
    const holds = (latitude, longitude) => {
      const [finest, ...others] = cells({ latitude, longitude });
      const east = longitude === 180 ? -180 : longitude;
      const isInside = (inner, outer) =>
        ["south", "west"].every((edge) => outer[edge] <= inner[edge]) &&
        ["north", "east"].every((edge) => outer[edge] >= inner[edge]);
      const point = { south: latitude, north: latitude, west: east, east };
      const world = { south: -90, west: -180, north: 90, east: 180 };
      const nested = [point, finest, ...others, world];
      return (
        nested.slice(1).every((outer, index) => isInside(nested[index], outer)) &&
        (latitude < finest.north || latitude === 90) &&
        east < finest.east
      );
    };
    fc.assert(fc.property(degrees(90), degrees(180), holds), SEEDED);
  });

  it("makes no cell a sliver: each is at least half as wide as high, or goes round a pole", () => {
    const isWide = ({ south, west, north, east }) => {
      const poleward = (Math.max(-south, north) * Math.PI) / 180;
      return east - west === 360 || (east - west) * Math.cos(poleward) >= 0.499 * (north - south);
    };
    const holds = (latitude, longitude) => cells({ latitude, longitude }).every(isWide);
    fc.assert(fc.property(degrees(90), degrees(180), holds), SEEDED);
  });

  it("is right below zero, on an edge, at the date line and at the poles", () => {
    expect(cityOf(-0.05, -0.05)).to.eql({ south: -0.1, west: -0.1, north: 0, east: 0 });
    expect(cells("48.85, 2.35")[1]).to.eql({ south: 48.85, west: 2.35, north: 48.86, east: 2.36 });
    expect(cityOf(-17, 180)).to.eql({ south: -17, west: -180, north: -16.9, east: -179.9 });
    expect(cityOf(-17, -180)).to.eql(cityOf(-17, 180));
    expect(cityOf(-17, 179.99)).to.include({ west: 179.9, east: 180 });
    expect(cityOf(90, 12)).to.eql({ south: 89.9, west: -180, north: 90, east: 180 });
    expect(cityOf(-90, -77)).to.eql({ south: -90, west: -180, north: -89.9, east: 180 });
  });

  it("reads the usual spellings, and refuses one whose order is unclear", async () => {
    const exact = degrader("coordinates", ["exact"]);
    for (const value of [
      { lat: -33.9, lng: 18.4 },
      { Latitude: "-33.9", Longitude: "18.4", altitude: 12 },
      "\u221233.9,18.4",
      { type: "Point", coordinates: [18.4, -33.9] },
    ]) {
      expect(exact(value)).to.eql([{ latitude: -33.9, longitude: 18.4 }]);
    }
    await fails(() => exact([18.4, -33.9]), "BAD_FILE", /Here, attribute "it": It must be like/);
    await fails(() => exact("91, 0"), "BAD_FILE", /latitude from -90 to 90/);
    await fails(() => exact("0, -180.1"), "BAD_FILE", /longitude from -180 to 180/);
  });
});

describe("ladders: other kinds", () => {
  it("cuts a time on the calendar of its own zone", async () => {
    const times = degrader("time", ["decade", "exact", "year", "month", "day"]);
    const time = "2029-12-31T23:30-05:00";
    expect(times(time)).to.eql([time, "2029-12-31", "2029-12", "2029", "2020s"]);
    expect(times("1964-02-29").slice(1)).to.eql(["1964-02-29", "1964-02", "1964", "1960s"]);
    for (const bad of ["2031-02-30", "03/04/2031", 1_900_000_000]) {
      await fails(() => times(bad), "BAD_FILE", /a real date/);
    }
  });

  it("puts each number in a range, and each range wholly in the next", () => {
    const ranges = degrader("number", ["0.1", "0.5", "10", "1000"]);
    const numbers = fc.oneof(
      fc.double({ min: -1e9, max: 1e9, noNaN: true }),
      fc.integer({ min: -1e5, max: 1e5 }).map((it) => it / 10),
    );
    const holds = (number) => {
      const nested = [{ from: number, to: number }, ...ranges(number)];
      return nested.slice(1).every(({ from, to }, index) => {
        const inner = nested[index];
        return from <= inner.from && inner.from < to && inner.to <= to;
      });
    };
    fc.assert(fc.property(numbers, holds), SEEDED);
    expect(ranges(0.3)[0]).to.eql({ from: 0.3, to: 0.4 });
    expect(ranges(-12.5)[2]).to.eql({ from: -20, to: -10 });
  });

  it("keeps a number's first digit as its magnitude, and never a small one whole", () => {
    const magnitude = degrader("number", ["magnitude"]);
    expect([43_210, 7, -250].flatMap(magnitude)).to.eql([
      { from: 40_000, to: 50_000 },
      { from: 0, to: 10 },
      { from: -300, to: -200 },
    ]);
  });

  it("gives a magnitude's lower bound the same range as the numbers above it", () => {
    const magnitude = degrader("number", ["magnitude"]);
    expect(magnitude(-1000)).to.eql([{ from: -1000, to: -900 }]);
    const holds = (digit, power) => {
      const [{ from, to }] = magnitude(digit * 10 ** power);
      const [[lowest], [middle]] = [from, (from + to) / 2].map(magnitude);
      return [lowest, middle].every((it) => it.from === from && it.to === to);
    };
    fc.assert(fc.property(fc.integer({ min: -10, max: 10 }), fc.nat(12), holds), SEEDED);
  });

  it("refuses a number that could not be read exactly, wherever it stands", async () => {
    const [whole, number] = ["value", "number"].map((kind) => degrader(kind, ["exact"]));
    for (const text of ['{"ids": [1234567890123456789]}', "-1e999"]) {
      await fails(() => whole(JSON.parse(text)), "BAD_FILE", /too large.*in quotes/);
    }
    await fails(() => number("12345678901234567891"), "BAD_FILE", /too large/);
    expect(whole(["1234567890123456789", 2 ** 53 - 1])).to.eql([
      ["1234567890123456789", 2 ** 53 - 1],
    ]);
  });

  it("takes a term up the ontology, by steps or to a type", async () => {
    const ontology = [join(EXAMPLE, "places.ttl")];
    const [bySteps, byType] = [["exact", "1", "2"], ["place-category"]].map((levels) =>
      degrader("term", levels, { ontology }),
    );
    expect(bySteps("StationCafe")).to.eql(["my:StationCafe", "my:Cafe", "place-category"]);
    expect(["HarbourCafe", "TownMuseum"].flatMap(byType)).to.eql(["my:Cafe", "my:Museum"]);
    await fails(() => byType("photo"), "BAD_FILE", /of the type "place-category" above it/);
    const { message } = await fails(() => byType("a secret"), "BAD_FILE", /one term/);
    expect(message).not.to.include("secret");
  });

  it("takes a text's author away, from its signature too", async () => {
    const anonymous = degrader("text", ["anonymous"]);
    const unsigned = (text, author) => anonymous({ text, author })[0];
    expect(unsigned("Good tea. USER  one", "User One")).to.eql({ text: "Good tea. …" });
    expect(unsigned("A user among users", "user")).to.eql({ text: "A … among users" });
    expect(unsigned("axb, by a.b", "a.b")).to.eql({ text: "axb, by …" });
    expect(unsigned("by O\u2019User\u2011One", "o'user-one")).to.eql({ text: "by …" });
    expect(unsigned("by user, @user", "@user")).to.eql({ text: "by …, @…" });
    await fails(() => anonymous({ text: "", author: "", email: "" }), "BAD_FILE", /no other field/);
  });
});

describe("ladders: files and records", () => {
  const defer = cleanups();
  function ladderFile(text) {
    const path = join(defer.folder(), "ladders.yaml");
    writeFileSync(path, text);
    return path;
  }

  it("gives the example's record its four states", () => {
    const record = { position: "48.85341, 2.3488", place: "StationCafe", note: null };
    const states = statesOf(record, readLadders(join(EXAMPLE, "ladders.yaml")), "Here");
    expect(states.map(({ attribute, level, lifetime }) => [attribute, level, lifetime])).to.eql([
      ["position", "exact", 4 * 3600],
      ["position", "neighbourhood", 30 * DAY],
      ["place", "exact", 30 * DAY],
      ["place", "place-category", 365 * DAY],
    ]);
  });

  for (const [kind, keep, pattern] of [
    ["coordinates", "{ exact: 2d, city: 1d }", /line 4.*"city" cannot expire before.*2d/],
    ["coordinates", "{ citty: 1d }", /line 4.*"citty" is no level.*city/],
    ["coordinates", "{ exact: forever }", /line 4.*must expire/],
    ["coordinates", "{ neighborhood: 1d, neighbourhood: 2d }", /given twice/],
    ["number", "{ 10: 1d, 25: 2d }", /25 is no multiple of 10/],
    ["number", "{ 10: 1d, magnitude: 2d }", /do not nest/],
    ["term", "{ 1: 1d, city: 2d }", /not both/],
    ["colour", "{ exact: 1d }", /line 3.*colour/],
    ["time", "1d", /line 4.*must hold keys/],
  ]) {
    it(`refuses ${kind} kept as ${keep}`, async () => {
      const path = ladderFile(`attributes:\n  it:\n    kind: ${kind}\n    keep: ${keep}\n`);
      await fails(() => readLadders(path), "BAD_FILE", pattern);
    });
  }

  it("refuses a file of a later version", async () => {
    await fails(() => readLadders(ladderFile("version: 2\nsteps: []\n")), "NEWER_VERSION");
  });

  it("refuses a record that is no object, has no ladder or is too large", async () => {
    const ladders = readLadders({ attributes: { note: { kind: "value", keep: { exact: "1d" } } } });
    for (const [record, pattern] of [
      [["note"], /must be a JSON object/],
      [{ note: null }, /from 1 to 32 attributes/],
      [{ notes: 1 }, /"notes": It has no ladder.*note/],
      [{ "a.b": 1 }, /cannot name an attribute/],
      [{ note: "x".repeat(256 * 1024) }, /limit of 256 kB/],
    ]) {
      await fails(() => statesOf(record, ladders, "Here"), "BAD_FILE", pattern);
    }
  });
});

describe("ladders from preferences", () => {
  const permit = (data, retention, more) => ({
    effect: "permit",
    data,
    retention,
    purposes: ["publishing"],
    recipients: ["provider"],
    id: data,
    ...more,
  });
  function rungsOf(record, rules, purposes = ["publishing"]) {
    const ladders = laddersFor(parsePolicy(stringify({ role: "owner", rules })), { purposes });
    return statesOf(record, ladders, "Here").map(({ level, lifetime }) => [level, lifetime / DAY]);
  }
  const here = { coordinates: "48.85, 2.35" };

  it("start at the abstraction level, and keep each form for its retention", () => {
    const rules = [permit("coordinates", "7d", { abstraction: "city" }), permit("country", "1y")];
    expect(rungsOf(here, rules)).to.eql([
      ["city", 7],
      ["region", 7],
      ["country", 365],
    ]);
  });

  it("keep no finer form longer than a coarser one, which it would give away", () => {
    const rules = [permit("exact-time", "30d"), permit("month", "2d")];
    const rungs = Object.fromEntries(rungsOf({ "exact-time": "2031-04-03" }, rules));
    expect(rungs).to.include({ exact: 2, day: 2, month: 2 });
  });

  it("refuse what the preferences do not permit for that purpose", async () => {
    const rules = [permit("coordinates", "7d")];
    await fails(() => rungsOf(here, rules, ["advertising"]), "REFUSED", /permit no form/);
    const forever = [permit("income", "indefinite", { abstraction: 1 })];
    await fails(() => rungsOf({ income: 1 }, forever), "REFUSED", /5\(1\)\(e\)/);
    await fails(() => rungsOf(here, rules, ["publising"]), "INVALID_INPUT", /publishing/);
  });
});
