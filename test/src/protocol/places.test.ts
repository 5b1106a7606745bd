import { expect } from "chai";
import fc from "fast-check";
import {
  OWN_ABILITIES,
  UNSTATED_ABILITIES,
  formatListing,
  parseListing,
} from "../../../src/protocol/abilities";
import { createOpening, openingOf, openingSchema, subjectOf } from "../../../src/protocol/opening";
import { MAX_PLACES, entryKey } from "../../../src/protocol/places";
import { parseSighting, sightingsOf, subjectOfSighting } from "../../../src/protocol/sighting";
import { webUrl } from "../../../src/protocol/url";
import { FINGERPRINT } from "../../support/records";

const POST = "https://example.org/posts/1";
const placesOf = (count) =>
  Array.from({ length: count }, (_, index) => ({
    url: `https://example.org/${index}.jpg`,
    fingerprint: FINGERPRINT,
  }));
const withPlaces = (count, more = {}, bindings = {}) =>
  openingOf({ url: POST, fingerprint: FINGERPRINT, places: placesOf(count), ...more }, bindings);
const sent = (sighting) => parseSighting(JSON.parse(JSON.stringify(sighting)));

describe("an opening with places", () => {
  it("ties each place to its subject, and shows nothing of any other", () => {
    for (const count of [1, 2, 3, 6, 7, MAX_PLACES]) {
      const opening = withPlaces(count);
      const subject = subjectOf(opening);
      const sightings = sightingsOf(opening);
      expect(new Set(sightings.map(({ salt }) => salt)).size).to.equal(count + 1);
      for (const sighting of sightings) {
        const text = JSON.stringify(sighting);
        expect(subjectOfSighting(sent(sighting))).to.equal(subject);
        expect(text.match(/https:/g)).to.have.length(1);
        expect(text).not.to.include(opening.salt);
      }
    }
  });

  it("gives another subject for any change to what is shown", () => {
    const replaces = `0x${"11".repeat(32)}`;
    const opening = withPlaces(3, {}, { replaces });
    const [, sighting, neighbour] = sightingsOf(opening);
    for (const change of [
      { url: "https://example.org/other.jpg" },
      { fingerprint: { ...FINGERPRINT, size: 13 } },
      { prefix: "https://example.org/" },
      { shared: true },
      { salt: neighbour.salt },
      { proof: neighbour.proof },
      { proof: [] },
      { replaces: undefined },
      { rule: replaces },
    ]) {
      expect(subjectOfSighting(sent({ ...sighting, ...change }))).not.to.equal(subjectOf(opening));
    }
  });

  it("commits to the page and the quote that oracles are not shown", () => {
    const opening = withPlaces(2, { onlyPlaces: true });
    expect(sightingsOf(opening).map(({ url }) => url)).not.to.include(POST);
    expect(subjectOf({ ...opening, url: `${POST}0` })).not.to.equal(subjectOf(opening));
    const comment = openingOf({ url: POST, fingerprint: FINGERPRINT, quote: "my own words" });
    expect(JSON.stringify(sightingsOf(comment))).not.to.include("words");
    expect(subjectOf({ ...comment, quote: "other words" })).not.to.equal(subjectOf(comment));
  });

  it("is refused with too many places, a place twice, or under an earlier version", () => {
    const isValid = (opening) => openingSchema.safeParse(opening).success;
    expect(isValid(withPlaces(MAX_PLACES))).to.equal(true);
    for (const opening of [
      withPlaces(MAX_PLACES + 1),
      withPlaces(1, { places: [...placesOf(1), ...placesOf(1)] }),
      withPlaces(1, { places: [{ url: POST, fingerprint: FINGERPRINT }] }),
      withPlaces(1, { places: [{ ...placesOf(1)[0], shared: true }] }),
      { ...withPlaces(1), version: 3 },
      { ...createOpening(POST, FINGERPRINT), version: 4 },
      { ...createOpening(POST, FINGERPRINT), onlyPlaces: true },
    ]) {
      expect(isValid(opening)).to.equal(false);
    }
  });

  it("knows a post's link however a feed spells it, and tells other posts apart", () => {
    const key = (url) => entryKey(new URL(url));
    expect(key("http://www.example.org/caf%c3%a9/?utm_source=rss")).to.equal(
      key("https://example.org/café"),
    );
    expect(key("https://example.org/?p=1")).not.to.equal(key("https://example.org/?p=2"));
  });
});

describe("an oracle's listing", () => {
  it("gives back the endpoint and the abilities, and those of release 0.7 if it states none", () => {
    for (const endpoint of ["https://oracle.example/base", undefined]) {
      const listing = formatListing(endpoint ?? "", OWN_ABILITIES);
      expect(parseListing(listing)).to.eql({ endpoint, abilities: OWN_ABILITIES });
      expect(parseListing(endpoint ?? "")).to.eql({ endpoint, abilities: UNSTATED_ABILITIES });
    }
    expect(parseListing("#opening=5&text=3&video=1").abilities).to.eql({
      opening: 5,
      bytes: 0,
      image: 0,
      text: 3,
    });
  });

  it("leads a claimant that appends the route to it to the same place", () => {
    const routeOf = (endpoint) =>
      webUrl(`${formatListing(endpoint, OWN_ABILITIES)}/v1/reports`)?.href;
    expect(routeOf("https://oracle.example/base")).to.equal(
      "https://oracle.example/base/v1/reports",
    );
    expect(routeOf("")).to.equal(undefined);
  });

  it("is read whatever it holds", () => {
    const piece = fc.constantFrom(
      "#",
      "&",
      "=",
      "opening",
      "text",
      "4",
      "-1",
      "1e9",
      "%",
      "__proto__",
    );
    const listings = fc.array(fc.oneof(piece, fc.string())).map((pieces) => pieces.join(""));
    fc.assert(
      fc.property(listings, (text) =>
        Object.values(parseListing(text).abilities).every(Number.isInteger),
      ),
      { seed: 20, numRuns: 500 },
    );
  });
});
