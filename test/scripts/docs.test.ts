import { readFileSync } from "node:fs";
import { expect } from "chai";
import { TERMINAL_ADVICE } from "../../cli/advice";
import { findReasons } from "../../scripts/docs/find-reasons";
import { generatePages } from "../../scripts/docs/pages";
import { PAGE_ADVICE } from "../../src/app/dashboard/advice";
import { API_ADVICE } from "../../src/core/daemon/api-errors";

describe("the generated pages", () => {
  it("are what `npm run docs` would write", async () => {
    const pages = await generatePages();
    expect(pages).to.have.length(2);
    for (const { path, text } of pages) expect(readFileSync(path, "utf8"), path).to.equal(text);
  });
});

describe("the reasons in the source", () => {
  let reasons;
  before(() => {
    reasons = findReasons();
  });

  it("are found with their code and their message", () => {
    const notDue = reasons.find(({ reason }) => reason === "item-not-due");
    expect(notDue).to.include({ isError: true, code: "REFUSED" });
    expect(notDue.message).to.equal("The item is not due until …; try again then.");
  });

  const surfaces = { terminal: TERMINAL_ADVICE, pages: PAGE_ADVICE, APIs: API_ADVICE };
  for (const [surface, advice] of Object.entries(surfaces)) {
    it(`include every one for which there is advice in the ${surface}`, () => {
      const known = new Set(reasons.map(({ reason }) => reason));
      expect(Object.keys(advice)).not.to.eql([]);
      expect(Object.keys(advice).filter((reason) => !known.has(reason))).to.eql([]);
    });
  }
});
