import { expect } from "chai";
import sharp from "sharp";
import { EDITS, makeImage } from "../../../../scripts/corpus/images";
import { createRandom, times } from "../../../../scripts/corpus/random";
import { probe } from "../../../../src";
import { cleanups } from "../../../support/cleanup";
import { answer } from "../../../support/servers";
import { OPTIONS, html, redirect, startWeb } from "../../../support/web";

const image = (bytes, status = 200) => answer(status, bytes, { "content-type": "image/jpeg" });
const svg = (body) =>
  sharp(
    Buffer.from(`<svg xmlns="http://www.w3.org/2000/svg" width="400" height="400">${body}</svg>`),
  )
    .png()
    .toBuffer();

describe("the probe: pictures", () => {
  const defer = cleanups(afterEach);
  let site, photo, other, print;
  before(
    async () => ([photo, other] = [await makeImage("texture", 1), await makeImage("texture", 2)]),
  );
  beforeEach(async () => {
    site = await startWeb(defer, "/photos/1234.jpg");
    print = await site.print(image(photo));
  });
  const edited = async (edit, source = photo) => image(await edit(sharp(source)).toBuffer());

  for (const [name, edit] of Object.entries({
    ...EDITS,
    "upside down": (it) => it.rotate(180).jpeg(),
    squeezed: (it) => it.resize(256, 256, { fit: "fill" }).jpeg(),
    "16-bit PNG": (it) => it.toColourspace("rgb16").png(),
    "grey with alpha": (it) => it.toColourspace("b-w").ensureAlpha().png(),
    TIFF: (it) => it.tiff(),
  })) {
    it(`finds a copy: ${name}`, async () => {
      const { trail } = await site.judge(
        await edited(edit),
        print,
        "found",
        /same picture.*distance of \d+/,
      );
      expect(trail.match.distance).to.be.at.most(31);
      expect(trail.control).to.include({ status: 404, delivers: false });
    });
  }

  it("fetches no control for the very same bytes", async () => {
    site.requests.length = 0;
    const { trail } = await site.judge(image(photo), print, "found", /exactly/);
    expect([trail.match.kind, site.requests.length]).to.eql(["exact", 1]);
  });

  it("orients before it hashes", async () => {
    const tagged = await site.print(await edited(EDITS["EXIF orientation"]));
    const differing = (BigInt(`0x${tagged.pdq}`) ^ BigInt(`0x${print.pdq}`))
      .toString(2)
      .replaceAll("0", "");
    expect(differing.length).to.be.at.most(10);
  });

  it("says gone for a placeholder, a 404 that is a picture, a crop and a page", async () => {
    site.paths["/removed.png"] = image(other);
    await site.judge(redirect("/removed.png"), print, "gone", /another picture/);
    await site.judge(image(other, 404), print, "gone", /404/);
    await site.judge(
      await edited((it) => it.extract({ left: 0, top: 0, width: 200, height: 150 })),
      print,
      "gone",
    );
    await site.judge(
      html("<p>This picture is no longer available.</p>"),
      print,
      "gone",
      /something else/,
    );
  });

  it("says inconclusive for a picture that is cut off", () =>
    site.judge(
      image(photo.subarray(0, photo.length / 2)),
      print,
      "inconclusive",
      /damaged or cut off/,
    ));

  it("does not ask a picture's host for HTML first", async () => {
    const host = (request, response) =>
      (request.headers.accept.startsWith("text/html") ? html("<p>viewer</p>") : image(photo))(
        request,
        response,
      );
    await site.judge(host, await site.print(host), "found");
  });

  it("finds nothing when the control matches too, or gets no answer", async () => {
    const copy = await edited(EDITS.WebP);
    for (const [elsewhere, reason] of [
      [image(photo), /made-up URL beside it delivers a match too/],
      [answer(429), /control, got no answer/],
      [answer(503), /control, got no answer/],
      [(request) => request.socket.destroy(), /control, got no answer/],
    ]) {
      site.elsewhere = elsewhere;
      await site.judge(copy, print, "inconclusive", reason);
    }
    for (site.elsewhere of [answer(500), (q, r) => redirect(q.url)(q, r)])
      await site.judge(copy, print, "found");
  });

  it("does not let an untrusted fingerprint pair a picture with a placeholder's bytes", async () => {
    const { sha256, size } = await site.print(image(other));
    const result = await probe(
      site.url,
      { ...print, sha256, size },
      { ...OPTIONS, untrusted: true },
    );
    expect(result.verdict).to.equal("gone");
    site.item = image(photo);
    expect((await probe(site.url, print, { ...OPTIONS, untrusted: true })).reason).to.match(
      /exactly/,
    );
  });

  it("finds a transparent picture on white and on black, and takes no other for it", async () => {
    const sticker = await makeImage("sticker", 3);
    const transparent = await site.print(image(sticker));
    for (const background of ["#fff", "#000"]) {
      await site.judge(
        await edited((it) => it.flatten({ background }).jpeg(), sticker),
        transparent,
        "found",
      );
    }
    await site.judge(image(await makeImage("sticker", 4)), transparent, "gone");
  });

  it("finds strong colours that were turned grey, and takes no other picture for them", async () => {
    // By PDQ's own weights, the first copy is 38 bits away and the second differs in its details.
    for (const seed of [4, 5]) {
      const scene = await makeImage("scene", seed);
      const coloured = await site.print(image(scene));
      const inGrey = (source) => edited((it) => it.greyscale().jpeg(), source);
      await site.judge(await inGrey(scene), coloured, "found");
      await site.judge(await inGrey(await makeImage("scene", seed + 10)), coloured, "gone");
    }
  });

  it("finds an animation in another format and as a still, but not one that only starts alike", async () => {
    const frames = await Promise.all(
      [1, 2, 3, 4, 5, 6].map(async (seed) =>
        sharp(await makeImage("texture", seed))
          .resize(200, 150)
          .toBuffer(),
      ),
    );
    const animate = (...picks) =>
      sharp(
        picks.map((at) => frames[at]),
        { join: { animated: true } },
      );
    const animated = await site.print(image(await animate(0, 1, 2).gif({ effort: 1 }).toBuffer()));
    expect(JSON.stringify(animated).length).to.be.below(1000);
    await site.judge(image(await animate(0, 1, 2).webp().toBuffer()), animated, "found");
    await site.judge(image(frames[0]), animated, "found");
    await site.judge(image(frames[1]), animated, "gone");
    await site.judge(image(await animate(0, 4, 5).webp().toBuffer()), animated, "gone");
  });

  it("tells apart two cards on one template, which PDQ alone does not", async () => {
    const template =
      '<rect width="400" height="400" fill="#123"/><circle cx="70" cy="90" r="50" fill="#fa0"/><path d="M0 330H230V400H0Z M250 20L390 60L300 120Z" fill="#eee"/>';
    const card = (seed) => {
      const random = createRandom(seed);
      const strokes = times(
        40,
        (at) =>
          `M${110 + 4 * at} ${random.int(210, 230)}l${random.int(-4, 4)} ${random.int(-8, 8)}`,
      );
      return svg(`${template}<path d="${strokes.join("")}" stroke="#fff" stroke-width="2"/>`);
    };
    const mine = await site.print(image(await card(1)));
    await site.judge(image(await card(2)), mine, "gone", /but with other details/);
    await site.judge(
      await edited((it) => it.rotate(90).resize(250).jpeg(), await card(1)),
      mine,
      "found",
    );
  });

  it("gives only an exact hash to a blank, to stripes, and to hues of one brightness", async () => {
    const white = '<rect width="400" height="400" fill="#fff"/>';
    const random = createRandom(1);
    const dots = times(
      60,
      () => `<circle cx="${random.int(0, 400)}" cy="${random.int(0, 400)}" r="20" fill="#4c4c4c"/>`,
    );
    const hues = await svg(`${white.replace("#fff", "#f00")}${dots.join("")}`);
    for (const bytes of [await svg(white), await makeImage("flag", 1), hues]) {
      const notes = [];
      const bare = await site.print(image(bytes), { notify: (note) => notes.push(note) });
      expect(bare).to.have.all.keys("version", "sha256", "size", "mediaType");
      expect(notes.join()).to.match(/too featureless/);
      await site.judge(image(bytes), bare, "found");
    }
  });
});
