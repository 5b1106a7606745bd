import { existsSync, readFileSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect } from "chai";
import { ROOT } from "../support/processes";

const INDEX = join("docs", "README.md");

const pagesIn = (folder) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(".md"))
    .map((name) => join(folder, name));

/** A page without its code blocks, in which `#` starts no heading and brackets make no link. */
const proseOf = (page) => readFileSync(join(ROOT, page), "utf8").replace(/^ *```[^]*?^ *```/gm, "");

/** A page's relative links and images, with their files as paths from the root. */
function linksOf(page) {
  const prose = proseOf(page).replace(/`[^`\n]*`/g, "");
  return [...prose.matchAll(/\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: +(\S+)/gm)]
    .map(([, inline, defined]) => inline ?? defined)
    .filter((target) => !/^[a-z]+:/.test(target))
    .map((target) => {
      const [path, anchor] = target.split("#");
      return { target, anchor, file: path === "" ? page : join(dirname(page), path) };
    });
}

/** The anchors that GitHub gives a page's headings. It numbers those that repeat. */
function anchorsOf(page) {
  const names = [...proseOf(page).matchAll(/^#+ (.+)$/gm)].map(([, heading]) =>
    heading
      .replace(/\]\([^)]*\)/g, "")
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-"),
  );
  return names.map((name, index) => {
    const repeats = names.slice(0, index).filter((earlier) => earlier === name).length;
    return repeats === 0 ? name : `${name}-${repeats}`;
  });
}

function resolves({ file, anchor }) {
  if (!existsSync(join(ROOT, file))) return false;
  return anchor === undefined || anchorsOf(file).includes(anchor);
}

describe("the manual's links", () => {
  it("lead to files and headings that exist", () => {
    const pages = ["README.md", ...pagesIn("docs"), ...pagesIn("examples")];
    const broken = pages.flatMap((page) =>
      linksOf(page)
        .filter((link) => !resolves(link))
        .map(({ target }) => `${page}: ${target}`),
    );
    expect(broken).to.eql([]);
  });

  it("reach every page from the index", () => {
    const listed = [INDEX, ...linksOf(INDEX).map(({ file }) => file)];
    expect(pagesIn("docs").filter((page) => !listed.includes(page))).to.eql([]);
  });
});
