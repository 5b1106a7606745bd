import { expect } from "chai";
import fc from "fast-check";
import {
  familyOf,
  filesNamedIn,
  originalOf,
} from "../../../../src/infrastructure/probe/copies/file-names";
import { leadsInJson, leadsOnVariant } from "../../../../src/infrastructure/probe/copies/leads";
import { filesOfPost } from "../../../../src/infrastructure/probe/copies/own-files";
import { variantOf } from "../../../../src/infrastructure/probe/copies/variants";
import { parseTree, withoutMarkup } from "../../../../src/infrastructure/probe/dom";
import { readFeed } from "../../../../src/infrastructure/probe/shared/feed-entries";
import { readHtmlEntries } from "../../../../src/infrastructure/probe/shared/html-entries";
import { readJsonEntries } from "../../../../src/infrastructure/probe/shared/json-entries";

const BASE = new URL("https://example.org/posts/marsh");
const at = (path) => new URL(path, BASE);
const isOwn = (url) => url.pathname === BASE.pathname;
const RUNS = { seed: 20, numRuns: 300 };

describe("the names of a post's copies", () => {
  it("join the sizes of one file, and no two files", () => {
    const family = (path) => familyOf(at(path));
    for (const [one, other] of [
      ["/u/a.jpg", "/u/a-300x200.jpg.webp"],
      ["/u/a-scaled.jpg", "/u/a@2x.png?v=3"],
      ["/i/b/a.jpg", "/i/thumb/b/a.jpg/300px-a.jpg"],
      ["/get.php?media=a.jpg", "/get.php?w=40&media=a.jpg"],
    ]) {
      expect(family(one)).to.equal(family(other));
    }
    for (const [one, other] of [
      ["/u/a.jpg", "/u/a-1.jpg"],
      ["/u/a.jpg", "/u/a.pdf"],
      ["/1/large.jpg", "/2/large.jpg"],
      ["/image?id=1", "/image?id=2"],
    ]) {
      expect(family(one)).not.to.equal(family(other));
    }
  });

  it("tell a post's other forms from other posts", () => {
    for (const [path, variant] of Object.entries({
      "/posts/marsh/?utm_source=x": "same",
      "/posts/marsh/2/": "page",
      "/posts/marsh?page=3": "page",
      "/amp/posts/marsh": "view",
      "/posts/marsh.json": "view",
      "/index.php?title=marsh&oldid=4": "revision",
      "/posts/marsh?action=history": "history",
      "/posts/marsh-2": undefined,
      "/posts/marshes": undefined,
      "/posts/marsh?action=delete": undefined,
      "/user.php?name=marsh": undefined,
    })) {
      expect(variantOf(at(path), [BASE]), path).to.equal(variant);
    }
    expect(variantOf(at("/?p=2"), [at("/?p=1")])).to.equal(undefined);
  });
});

describe("the readers of listings and files", () => {
  const piece = fc.constantFrom(
    ..."a article li h2 item entry link time main body constructor"
      .split(" ")
      .flatMap((tag) => [`<${tag}>`, `</${tag}>`]),
    '<a href="/posts/marsh">',
    '<a href="/posts/door" rel="bookmark">',
    '<a href="http://[">',
    '<base href="//">',
    '<img srcset=", a.jpg,, 2x,b.jpg" data-src="%" style="background:url(">',
    '<div class="entry-content">',
    "/u/a-1x1.jpg",
    "<![CDATA[",
    "&#x110000;&amp",
  );
  const pages = fc
    .array(fc.oneof(piece, piece, fc.string()), { maxLength: 60 })
    .map((all) => all.join(""));

  it("take any markup, and give only web addresses and the post's own links", () => {
    fc.assert(
      fc.property(pages, (source) => {
        const tree = parseTree(source, BASE);
        const listings = [
          readHtmlEntries(tree, isOwn),
          readFeed(parseTree(source, BASE, { isXml: true }), isOwn),
        ];
        for (const { own } of listings) expect(own.every(({ link }) => isOwn(link))).to.equal(true);
        const urls = [
          ...filesOfPost(tree, [], isOwn).own.flatMap((file) => file.urls),
          ...filesNamedIn(source, BASE),
          ...leadsOnVariant(tree, [BASE]).map(({ url }) => url),
        ];
        for (const url of urls) expect((originalOf(url) ?? url).protocol).to.match(/^https?:$/);
        expect(withoutMarkup(source).length).to.be.at.most(source.length);
      }),
      RUNS,
    );
  });

  it("take any JSON, however deep", () => {
    const deep = JSON.parse("[".repeat(5_000) + "]".repeat(5_000));
    fc.assert(
      fc.property(fc.oneof(fc.jsonValue(), fc.constant(deep)), (value) => {
        const data = [{ url: BASE.href, content: value }, value];
        expect(readJsonEntries(data, BASE, isOwn).own).to.have.length(1);
        expect(leadsInJson({ _links: value, html: value }, BASE)).to.eql([]);
      }),
      RUNS,
    );
  });
});
