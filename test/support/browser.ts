/** Drives Chromium, from CHROMIUM or the path. With SCREENSHOTS, it saves each page to that folder. */
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import axe from "axe-core";
import { expect } from "chai";
import { chromium } from "playwright-core";

const FLAGS = ["gpu", "quic", "background-networking", "component-update", "sync"];
export const [DESK, PHONE] = [
  { width: 1200, height: 720 },
  { width: 360, height: 740 },
];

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

/** On a desk, and in the dark on a phone. */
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
  }
}
