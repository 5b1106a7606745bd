/** Drives Chromium, from CHROMIUM or the path. With SCREENSHOTS, it saves each page to that folder. */
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import axe from "axe-core";
import { expect } from "chai";
import { chromium } from "playwright-core";

const FLAGS = ["gpu", "quic", "background-networking", "component-update", "sync"];
export const DESK = { width: 1200, height: 720 };
export const PHONE = { width: 360, height: 740 };

function findChromium() {
  const places = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const path = process.env.CHROMIUM ?? places.find(existsSync);
  if (!path) throw new Error("Install Chromium, or name its program in CHROMIUM.");
  return path;
}

export async function startBrowser(defer) {
  const browser = await chromium.launch({
    executablePath: findChromium(),
    args: ["--no-first-run", ...FLAGS.map((flag) => `--disable-${flag}`)],
  });
  defer(() => browser.close());
  return browser;
}

/** On a desk, and in the dark on a phone. It also looks for broken words and raw text. */
export async function expectAccessible(page, name) {
  await page.evaluate(axe.source);
  for (const [size, colorScheme] of [
    [PHONE, "dark"],
    [DESK, "light"],
  ]) {
    await page.setViewportSize(size);
    await page.emulateMedia({ colorScheme });
    const folder = process.env.SCREENSHOTS;
    const file = `${name}-${size.width}.png`;
    if (folder) await page.screenshot({ path: join(folder, file), fullPage: true });
    const { violations } = await page.evaluate("axe.run({ preload: false })");
    const faults = violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
    expect(faults, file).to.eql([]);
    expect(await page.evaluate("document.documentElement.scrollWidth")).to.equal(size.width);
    expect(await page.evaluate(BROKEN_WORDS), file).to.eql([]);
  }
  expect(await page.locator("main").innerText(), name).not.to.match(/`|\.\d{10,} ETH/);
}

/** A tab on a dashboard, with what a person does there. */
export async function openTab(browser, { url }) {
  const page = await browser.newPage({ viewport: DESK });
  await page.goto(url);
  const base = new URL(".", page.url()).href;
  const sees = (text) => page.locator("main").getByText(text).first().waitFor();
  return {
    page,
    sees,
    open: (path) => page.goto(base + path),
    text: async (selector = "main") =>
      (await page.locator(selector).allInnerTexts()).join(" ").replace(/\s+/g, " ").trim(),
    /** The ids of the items that a list shows. */
    listed: () =>
      page.locator("a.url").evaluateAll((links) => links.map(({ href }) => href.split("=")[1])),
    mainButtons: () => page.locator("main :is(button, .button):not(.quiet)").allInnerTexts(),
    async press(name, expected, within = page) {
      await within.getByRole("button", { name, exact: true }).click();
      await sees(expected);
    },
    async fill(fields, within = page) {
      for (const [label, value] of Object.entries(fields)) {
        const field = within.getByLabel(new RegExp(`^${label}`));
        const isList = await field.evaluate(({ tagName }) => tagName === "SELECT");
        await (isList ? field.selectOption(value) : field.fill(value));
      }
    },
  };
}

/** Runs in the page. A URL may break after a slash, a hyphen or a mark of its query. */
const BROKEN_WORDS = `(() => {
  const broken = [];
  const texts = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
  for (let node; (node = texts.nextNode()); ) {
    if (node.parentElement.closest("thead, option, .long")) continue;
    for (const { 0: word, index } of node.data.matchAll(/[^\\s/?&-]+/g)) {
      const range = new Range();
      range.setStart(node, index);
      range.setEnd(node, index + word.length);
      const lines = new Set([...range.getClientRects()].map(({ top }) => Math.round(top)));
      if (lines.size > 1) broken.push(word);
    }
  }
  const pager = [...document.querySelectorAll(".pager .button")].map(({ offsetTop }) => offsetTop);
  return new Set(pager).size > 1 ? [...broken, "the pager"] : broken;
})()`;
