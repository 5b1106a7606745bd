import { expect } from "chai";
import sharp from "sharp";
import { EDITS, makeImage } from "../../../../scripts/corpus/images";
import {
  accountsFor,
  comparePicture,
  printImage,
  readPicture,
} from "../../../../src/infrastructure/probe/image/match";
import { parseFingerprint } from "../../../../src/protocol/fingerprint";
import { cleanups } from "../../../support/cleanup";
import { answer } from "../../../support/servers";
import { startWeb } from "../../../support/web";

const svg = (body) =>
  Buffer.from(`<svg xmlns="http://www.w3.org/2000/svg" width="1200" height="630">${body}</svg>`);
const photo = async (family, seed) =>
  sharp(await makeImage(family, seed))
    .resize(1200, 630)
    .linear(0.7, 0)
    .toBuffer();
const SHAPES =
  '<circle cx="1020" cy="150" r="110" fill="#fa0"/><path d="M0 500L700 560V630H0Z" fill="#48c"/>';
const GROUNDS = {
  flat: () => svg(`<rect width="1200" height="630" fill="#123"/>${SHAPES}`),
  gradient: () =>
    svg(`<linearGradient id="g" y2="1"><stop stop-color="#205"/><stop offset="1" stop-color="#e64"/></linearGradient>
      <rect width="1200" height="630" fill="url(#g)"/>${SHAPES}<circle cx="900" cy="430" r="90" fill="#fff"/><circle cx="620" cy="120" r="70" fill="#fff"/>`),
  texture: () => photo("texture", 1),
  scene: () => photo("scene", 2),
};

function card(ground, title, size) {
  const words = `<g fill="#fff" font-family="sans-serif"><text x="90" y="320" font-size="${size}">${title}</text>
    <text x="90" y="110" font-size="34">Lakeside notes</text></g>`;
  return sharp(ground)
    .composite([{ input: svg(words) }])
    .jpeg({ quality: 90 })
    .toBuffer();
}

const matches = async (bytes, print) => comparePicture(await readPicture(bytes), print).isMatch;

describe("the probe: share cards", function () {
  this.timeout(120_000);
  const defer = cleanups(afterEach);

  for (const [name, makeGround] of Object.entries(GROUNDS)) {
    for (const [title, size] of [
      ["Hi", 48],
      ["The old boat is back", 64],
      ["My boat", 30],
    ]) {
      it(`tells "${title}" on a ${name} ground from other titles, and finds its copies`, async () => {
        const ground = await makeGround();
        const mine = await card(ground, title, size);
        const print = await printImage(mine);
        const older = await printImage(mine, 1);
        expect(older).not.to.have.any.keys("version", "lettering");
        expect(print).to.deep.include({ ...older, version: 2 });
        const wrong = [];
        for (const other of ["Post not found", "No", "", "The new car is here"]) {
          if (await matches(await card(ground, other, size), print)) wrong.push(other);
        }
        for (const [edit, apply] of Object.entries(EDITS)) {
          const copy = await readPicture(await apply(sharp(mine)).toBuffer());
          const isLost =
            comparePicture(copy, older).isMatch && !comparePicture(copy, print).isMatch;
          if (isLost) wrong.push(edit);
        }
        expect(wrong).to.eql([]);
      });
    }
  }

  it("gives a card version 2 and a small fingerprint, and a photo version 1", async () => {
    const site = await startWeb(defer);
    const ground = await GROUNDS.texture();
    const print = await site.print(answer(200, await card(ground, "Hi", 48)));
    expect(print.version).to.equal(2);
    await site.judge(answer(200, await card(ground, "No", 48)), print, "gone", /other details/);
    const busy = await site.print(answer(200, await makeImage("screenshot", 1)));
    expect(JSON.stringify({ ...busy, lettering: "A".repeat(1048) }).length).to.be.below(2000);
    expect((await site.print(answer(200, await makeImage("texture", 1)))).version).to.equal(1);
    expect(() => parseFingerprint({ ...print, version: 1 })).to.throw(/lettering/);
    expect(() => parseFingerprint({ ...print, lettering: "AAAA" })).to.throw(/cells/);
  });

  it("vets only lettering that is the picture's own, and all of it", async () => {
    const ground = await GROUNDS.texture();
    const mine = await card(ground, "My boat", 48);
    const print = await printImage(mine);
    const picture = await readPicture(mine);
    expect(accountsFor(picture, print)).to.equal(true);
    expect(accountsFor(await readPicture(await sharp(mine).webp().toBuffer()), print)).to.equal(
      true,
    );
    const template = await printImage(await card(ground, "", 48));
    const other = await printImage(await card(ground, "Post not found", 48));
    for (const lettering of [
      template.lettering,
      other.lettering,
      `${print.lettering.slice(0, 3)}AAAAAAAAA`,
      `/${print.lettering.slice(1)}`,
    ]) {
      expect(accountsFor(picture, { ...print, lettering })).to.equal(false);
    }
  });
});
