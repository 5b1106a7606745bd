import { mkdirSync, readFileSync, readdirSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { runIfStale } from "../../scripts/build/fresh";
import { cleanups } from "../support/cleanup";

describe("a step of the build", () => {
  const defer = cleanups(afterEach);
  let root, runs, finish;
  const write = (path, text) => writeFileSync(join(root, path), text);
  const read = (path) => readFileSync(join(root, path), "utf8");
  const list = (folder) => readdirSync(join(root, folder)).sort();
  const output = () => Object.fromEntries(list("out").map((name) => [name, read(`out/${name}`)]));

  /** Copies in/ to out/. */
  const build = () =>
    runIfStale(root, {
      name: "copy",
      inputs: ["in", "absent"],
      outputs: ["out"],
      run() {
        runs++;
        mkdirSync(join(root, "out"), { recursive: true });
        for (const name of list("in")) write(`out/${name}`, read(`in/${name}`));
        return finish();
      },
    });

  beforeEach(() => {
    [root, runs, finish] = [defer.folder(), 0, () => true];
    mkdirSync(join(root, "in"));
    for (const name of ["a", "b"]) write(`in/${name}`, name);
    build();
  });

  it("is skipped while no content has changed", () => {
    utimesSync(join(root, "in/a"), 1, 1);
    expect([build(), runs]).to.eql([true, 1]);
  });

  for (const [change, apply, expected] of [
    ["an input is edited", () => write("in/a", "x"), { a: "x", b: "b" }],
    ["an input is added", () => write("in/c", "c"), { a: "a", b: "b", c: "c" }],
    ["an input is deleted", () => rmSync(join(root, "in/b")), { a: "a" }],
    ["an output is edited", () => write("out/a", "x"), { a: "a", b: "b" }],
    ["an output is added", () => write("out/c", "c"), { a: "a", b: "b" }],
    [
      "the outputs are gone",
      () => rmSync(join(root, "out"), { recursive: true }),
      { a: "a", b: "b" },
    ],
  ] as const) {
    it(`runs again when ${change}`, () => {
      apply();
      expect([build(), output(), runs]).to.eql([true, expected, 2]);
    });
  }

  it("runs again after it failed", () => {
    write("in/a", "x");
    finish = () => false;
    expect([build(), build(), runs]).to.eql([false, false, 3]);
  });

  it("runs again if an input was edited while it ran", () => {
    write("in/a", "x");
    finish = () => (write("in/a", "y"), true);
    build();
    build();
    expect(output().a).to.equal("y");
  });
});
