import { join } from "node:path";
import { expect } from "chai";
import sharp from "sharp";
import { makeImage } from "../../../../scripts/corpus/images";
import { readJson } from "../../../../src/infrastructure/files/json";
import { formatRequest, parseRequest } from "../../../../src/protocol/request";
import { cleanups } from "../../../support/cleanup";
import { runOracle, startNetwork } from "../../../support/network";
import { roleOn } from "../../../support/processes";
import { withOpening } from "../../../support/records";
import { answer } from "../../../support/servers";
import { POST, article, framed, html, json } from "../../../support/web";

describe("an owner: posts and their pictures", () => {
  const defer = cleanups();
  let net;
  before(async () => {
    net = await startNetwork(defer, { size: 1, threshold: 1 });
    await runOracle(defer, net.oracles[0]);
  });
  const upload = async (seed) => net.site.publish(await makeImage("texture", seed));

  it("is paid for an upload that outlives its post, in a new encoding", async () => {
    const [thumbnail, full, lazy, avatar] = await Promise.all([1, 1, 2, 3].map(upload));
    const pictures = `<a href="${full.path}"><img src="${thumbnail.path}"></a><img src="${thumbnail.url}">
      <img src="data:image/gif;base64,AA" data-src="${lazy.path}"><img src="/missing.png"><img src="${avatar.path}" width="32">`;
    const post = net.site.publish(
      html(framed(article(POST + pictures, `<img src="${avatar.path}">`))),
    );
    const { stdout, stderr } = await roleOn(net, net.owner).run(
      `register ${post.url} --with-media --expires 1h --grace 0s --penalty 0.05 --out request.json --json ` +
        `--provider ${net.provider.address} --committee ${net.committee} --allow-private`,
    );
    const { id, media, skipped } = JSON.parse(stdout);
    expect(stderr)
      .to.include(`Covers this text: "${POST}"`)
      .and.match(/missing.png is not covered.*404/);
    // The link's path has no picture's extension, so it counts as a page.
    expect(media.map(({ url }) => url)).to.eql([thumbnail.url, lazy.url]);
    expect(skipped.map(({ url }) => url)).to.eql([`${net.site.url}/missing.png`]);

    for (const file of ["request.json", "request.media-1.json", "request.media-2.json"]) {
      await net.provider.provider.confirm(readJson(join(net.owner.home, file)));
    }
    await net.advance(3601);
    post.set(html(framed(article("[deleted]"))));
    thumbnail.set(await sharp(thumbnail.body).resize(300).webp().toBuffer());
    lazy.remove();
    const verdicts = [];
    for (const item of [{ id }, ...media])
      verdicts.push((await net.owner.verify(item.id, { wait: true })).verdict);
    expect(verdicts).to.eql(["gone", "found", "gone"]);
  });

  it("also registers the full-size file behind a picture, and the attachments of a JSON post", async () => {
    const small = await upload(4);
    const avatar = await upload(5);
    const large = net.site.publish(await makeImage("texture", 4), ".jpg");
    const register = async (page) =>
      (
        await net.owner.register(net.optionsFor(net.site.publish(page), { withMedia: true }))
      ).media.map(({ url }) => url);
    const linked = html(article(`${POST}<a href="${large.path}"><img src="${small.path}"></a>`));
    expect(await register(linked)).to.eql([small.url, large.url]);
    const status = {
      content: POST,
      attachments: [{ url: large.url }],
      account: { avatar: `${avatar.url}.png` },
    };
    expect(await register(json(status))).to.eql([large.url]);
  });

  it("is paid for a post that is still online after a redesign", async () => {
    const { id, page } = await net.due({ page: net.site.publish(html(framed(article(POST)))) });
    page.set(html(`<script>state = ${JSON.stringify({ POST })}</script>`));
    expect((await net.owner.verify(id, { wait: true })).verdict).to.equal("found");
  });

  it("gets nothing by pairing the post's text with the hash of the site's tombstone", async () => {
    const tombstone = "This post was removed.";
    const { request, page } = await net.requested({
      page: net.site.publish(html(framed(article(POST)))),
    });
    const decoy = (await net.requested({ page: net.site.publish(tombstone) })).request.opening
      .fingerprint;
    const { opening, terms, ...deployment } = parseRequest(request);
    const fingerprint = { ...opening.fingerprint, sha256: decoy.sha256, size: decoy.size };
    const forged = withOpening({ ...opening, fingerprint }, deployment, terms);
    await net.owner.raw.addItem(forged.terms);
    await net.provider.provider.confirm(JSON.parse(formatRequest(forged)));
    await net.advance(3601);
    page.set(answer(410, tombstone));
    // The provider's home holds the opening too, so it can ask for the check.
    expect((await net.provider.verify(forged.id, { wait: true })).verdict).to.equal("gone");
  });
});
