import { existsSync, readFileSync, readdirSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect } from "chai";
import ts from "typescript";
import { ROOT } from "../support/processes";

function sourceFiles(folder) {
  return readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" })
    .filter((name) => /\.tsx?$/.test(name) && !name.includes("generated"))
    .map((name) => join(ROOT, folder, name));
}

/** Imports of types and `import()` count too. */
function importsOf(file) {
  const { importedFiles } = ts.preProcessFile(readFileSync(file, "utf8"), true, true);
  return importedFiles
    .filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName }) => join(dirname(file), fileName.replace(/\.js$/, "")))
    .flatMap((stem) => [`${stem}.ts`, `${stem}.tsx`, join(stem, "index.ts")])
    .filter((path) => existsSync(path));
}

function cyclesIn(graph) {
  const cycles = [];
  const finished = new Set();
  function visit(file, path) {
    if (path.includes(file)) cycles.push(path.slice(path.indexOf(file)));
    if (path.includes(file) || finished.has(file)) return;
    for (const next of graph.get(file) ?? []) visit(next, [...path, file]);
    finished.add(file);
  }
  for (const file of graph.keys()) visit(file, []);
  return cycles;
}

describe("the source's layout", () => {
  const files = [...sourceFiles("src"), ...sourceFiles("cli")];
  const graph = new Map(files.map((file) => [file, importsOf(file)]));

  it("has no import cycle", () => {
    const named = cyclesIn(graph).map((cycle) => cycle.map((file) => relative(ROOT, file)));
    expect(named).to.eql([]);
  });

  it("would have one if the errors imported the public API", () => {
    const changed = new Map(graph);
    changed.set(join(ROOT, "src/base/errors.ts"), [join(ROOT, "src/index.ts")]);
    expect(cyclesIn(changed)).not.to.eql([]);
  });
});
