import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import fc from "fast-check";
import { readImports } from "../../../../src/features/consent/owner/data";
import { coarsening, parsePrecision } from "../../../../src/features/consent/precision";
import { sortDocuments } from "../../../../src/features/consent/sort";
import { fails } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { CELL, POINT } from "../../../support/consent";

const sorted = (document, map) => Object.fromEntries(sortDocuments([document], map).values);
const unsortedIn = (document, map) => sortDocuments([document], map).unsorted;

describe("sorting an owner's data into types", () => {
  it("knows types by their names, their plurals and OpenID's claims, however those are spelled", () => {
    const claims = {
      given_name: "A",
      FamilyName: "B",
      "E-Mail": "a@b.example",
      birthdate: "1990-02-03",
    };
    expect(
      sorted({ ...claims, Reviews: ["good", "bad"], addresses: ["here"], religion: "none" }),
    ).to.eql({
      "first-name": ["A"],
      "last-name": ["B"],
      email: ["a@b.example"],
      "birth-date": ["1990-02-03"],
      review: ["good", "bad"],
      address: ["here"],
      belief: ["none"],
    });
  });

  it("looks into an object that is about the owner, and into no other", () => {
    const document = {
      data: { profile: { name: "Me" } },
      emergency: { phone: "1" },
      user: [{ name: "X" }],
    };
    expect(sorted(document)["full-name"]).to.eql(["Me"]);
    expect(unsortedIn(document)).to.eql(["emergency", "user"]);
    const friends = [{ name: "F", username: "f" }];
    expect(sorted({ contacts: friends })).to.eql({ friends });
  });

  it("takes nothing that a place or a bank has for the owner's own", () => {
    const location = { name: "Lyon", phone: "1", city: "Lyon", data: { picture: "p" }, ...POINT };
    const financial = { name: "A Bank", address: "1 High St", salary: 1, ...POINT };
    expect(sorted({ location, financial })).to.eql({
      coordinates: [POINT],
      city: ["Lyon"],
      income: [1],
      unsorted: [
        {
          location: { name: "Lyon", phone: "1", data: { picture: "p" } },
          financial: { name: "A Bank", address: "1 High St", ...POINT },
        },
      ],
    });
    expect(sorted({ location: { name: "Lyon" } }, { "location.name": "city" })).to.eql({
      city: ["Lyon"],
    });
  });

  it("takes no job for coordinates, though it has a place", () => {
    const placed = { title: "Baker", company: "Y", ...POINT };
    for (const positions of [placed, [placed], [{ title: "Chef" }, placed], ["Chef", POINT]]) {
      expect(sorted({ positions })).to.eql({ unsorted: [{ positions }] });
    }
    const pair = [45.76412, 4.83565];
    expect(sorted({ position: pair, positions: [pair, POINT] })).to.eql({
      coordinates: [pair, pair, POINT],
    });
    const fix = { ...POINT, altitude: 3, accuracy: 5, timestamp: "2026-01-02T03:04:05Z" };
    expect(sorted({ position: fix, positions: [POINT, null] })).to.eql({
      coordinates: [fix, POINT],
    });
  });

  it("finds coordinates under a vague name, and in two fields", () => {
    for (const document of [{ location: POINT }, { position: [POINT] }, POINT, { me: POINT }]) {
      expect(sorted(document)).to.eql({ coordinates: [POINT] });
    }
    const point = { type: "Point", coordinates: [4.8, 45.7] };
    expect(sorted({ location: point, geo: [4.8, 45.7] })).to.eql({
      coordinates: [point, [4.8, 45.7]],
    });
    const track = [{ ...POINT, accuracy: 5 }];
    expect(sorted({ locations: track })).to.eql({ coordinates: track });
    expect(unsortedIn({ latitude: 45.7 })).to.eql(["latitude"]);
  });

  it("also keeps the parts of a whole under their own types", () => {
    const address = { street_address: "1 High St", locality: "Lyon", name: "Home" };
    expect(sorted({ address })).to.eql({
      address: [address],
      street: ["1 High St"],
      city: ["Lyon"],
    });
  });

  it("takes out of a value whatever tells more than its type, and leaves the owner the whole", () => {
    const order = {
      item: "Bread",
      name: "Rye",
      billing: { email: "e", cardNumber: "4111" },
      ship_to_address: "a",
    };
    const document = {
      orders: [order],
      job: { title: "Baker", salary: 1 },
      city: { name: "Lyon", street: "High St", ...POINT },
      interests: {
        sport: "Chess",
        religious_view: "r",
        political_view: "p",
        medical_conditions: "m",
      },
      photos: [{ file: "a.jpg", exif: POINT }],
      locations: [{ latitudeE7: 457641200, longitudeE7: 48356500 }],
    };
    expect(sorted(document)).to.eql({
      purchases: [{ item: "Bread", name: "Rye" }],
      employment: [{ title: "Baker" }],
      city: [{ name: "Lyon" }],
      interests: [{ sport: "Chess" }],
      photo: [{ file: "a.jpg" }],
      unsorted: [document],
    });
    expect(unsortedIn({ orders: [order] })).to.eql([
      "orders.email",
      "orders.cardNumber",
      "orders.ship_to_address",
    ]);
    expect(unsortedIn({ posts: [{ geo: null }], check_ins: [{ geo: POINT }] })).to.eql([]);
    expect(sorted({ profile: { religion: "none" } })).to.eql({ belief: ["none"] });
  });

  it("takes the same out of a value whose type a map names, unless the map names that field too", () => {
    const ratings = [
      { text: "Good", note: "private", diagnosis: "d", shop_address: "s", ...POINT },
    ];
    const map = { ratings: "review", "ratings.note": "unsorted", "ratings.shop_address": "review" };
    expect(sorted({ ratings }, map)).to.eql({
      review: [{ text: "Good", shop_address: "s" }],
      unsorted: ["private", { ratings }],
    });
    const mixed = { reviews: [{ text: "a", note: "private" }, null, "b"] };
    expect(sorted(mixed, { "reviews.note": "unsorted" })).to.have.keys("unsorted");
  });

  it("knows coordinates by their shape, and keeps a job's position and an e-mail's address", () => {
    const pair = [45.76412, 4.83565];
    expect(sorted({ location: pair, locations: [pair, "Paris"] })).to.eql({
      coordinates: [pair, pair, "Paris"],
    });
    const city = {
      name: "Lyon",
      centre: pair,
      here: "45.76412, 4.83565",
      lastLocation: "x",
      home_zip: "69001",
    };
    expect([sorted({ city }).city, sorted({ city: pair }).city]).to.eql([
      [{ name: "Lyon" }],
      undefined,
    ]);
    const job = { position: "Baker" };
    const email = { address: "a@b.example", primary: true };
    expect(sorted({ job, emails: [email] })).to.eql({ employment: [job], email: [email] });
  });

  it("does not guess at a name that has another common meaning", () => {
    expect(unsortedIn({ position: "Senior engineer", likes: "likes.json" })).to.eql([
      "position",
      "likes",
    ]);
  });

  it("makes data no larger by the length of its paths", () => {
    const fields = Object.fromEntries(
      Array.from({ length: 2_000 }, (_, index) => [`f${index}`, 1]),
    );
    const document = { [`user${"_".repeat(90)}`]: { user: fields } };
    expect(sorted(document)).to.eql({ unsorted: [document] });
  });

  it("follows a map before any guess, and guesses nothing beside a field that only the map leads to", () => {
    const document = { work: [{ title: "Baker", name: "Bakery" }], email: "a@b.example" };
    expect(sorted(document, { "work.title": "Employment", email: "unsorted" })).to.eql({
      employment: ["Baker"],
      unsorted: ["a@b.example", { work: [{ name: "Bakery" }] }],
    });
  });

  it("loses no value", () => {
    const key = fc.constantFrom(
      "user",
      "name",
      "address",
      "city",
      "lat",
      "lng",
      "health",
      "x",
      "location",
    );
    const { tree } = fc.letrec((tie) => ({
      tree: fc.dictionary(key, tie("value"), { maxKeys: 4 }),
      value: fc.oneof(
        { maxDepth: 3 },
        fc.uuid(),
        fc.array(tie("value"), { maxLength: 2 }),
        tie("tree"),
      ),
    }));
    const idsIn = (value) => new Set(JSON.stringify(value).match(/[0-9a-f-]{36}/g));
    const keepsAll = (document) =>
      expect(idsIn(sorted({ ...document, email: "e" }))).to.eql(idsIn(document)) && true;
    fc.assert(fc.property(tree, keepsAll), { seed: 9, numRuns: 300 });
  });

  it("says what is wrong with data that it cannot take", async () => {
    await fails(
      () => sorted({ job: 1 }, { jbo: "unsorted" }),
      "BAD_FILE",
      /"jbo", and the data has no such/,
    );
    await fails(() => sorted({ cv: { email: "x".repeat(5e6) } }), "BAD_FILE", /Once it is sorted/);
    await fails(() => sorted("text"), "BAD_FILE", /must be a JSON object/);
    await fails(() => sorted({ email: null, name: "" }), "BAD_FILE", /no data/);
    await fails(
      () => sorted(JSON.parse(`${'{"a":'.repeat(40)}1${"}".repeat(40)}`)),
      "BAD_FILE",
      /32 levels/,
    );
    await fails(() => sorted({ a: 1 }, { a: "emial" }), "INVALID_INPUT", /did you mean "email"/);
  });
});

describe("reading an exported file", () => {
  const defer = cleanups();
  function read(content) {
    const path = join(defer.folder(), "my export.json");
    writeFileSync(path, content);
    return readImports(path, {});
  }

  it("takes JSON and JSON Lines as editors save them, and keeps every digit", async () => {
    const first = '{"id": 1234567890123456789, "lat": 45.12345678901234}';
    const second = '{"name": "É"}';
    const documents = [{ id: "1234567890123456789", lat: 45.12345678901234 }, { name: "É" }];
    for (const content of [
      `${first}\r\n${second}\r\n`,
      `// mine\n[${first},\n${second},]`,
      Buffer.from(`\ufeff[${first}, ${second}]`, "utf16le"),
    ]) {
      expect(await read(content)).to.eql([{ source: "my export", documents, map: undefined }]);
    }
  });

  it("reads back an export that is larger than one import", async () => {
    const values = { post: ["x".repeat(7e6)], unsorted: [{ theme: "dark" }] };
    const data = { a: values, b: values, c: values };
    const imports = await read(
      JSON.stringify({ format: "forgetbond-consent-export", version: 1, data }),
    );
    expect(
      Object.fromEntries(imports.map((it) => [it.source, sorted(it.documents[0], it.map)])),
    ).to.eql(data);
  });

  it("names the place of a fault", async () => {
    await fails(
      read('{"a": 1}\n{"a": 1, "a": 2}'),
      "BAD_FILE",
      /line 2: The field "a" is given twice/,
    );
    await fails(read('{"a": 1e999}'), "BAD_FILE", /too large/);
    const own = '{"format": "forgetbond-consent-export", "version": 1, "data": {}}';
    await fails(read(`{"a": 1}\n${own}`), "INVALID_INPUT", /imported alone/);
    await fails(read('{"a": 1}\nnonsense'), "BAD_FILE", /line 2: The line is not valid JSON/);
    await fails(read(`{"a": "${"x".repeat(2 ** 23)}"}`), "BAD_FILE", /limit of 8 MB/);
    await fails(read('{"format": "forgetbond-consent-export", "version": 2}'), "NEWER_VERSION");
  });
});

describe("the precision of a consent", () => {
  const give = (held, values, data, precision = data) =>
    coarsening(held, { data, precision })?.(values);

  it("is worked out from more detailed values, and never gives more than was granted", () => {
    expect(give("coordinates", [POINT, "nowhere"], "coordinates", "city")).to.eql([CELL]);
    expect(give("coordinates", [POINT], "city")).to.eql([CELL]);
    expect(give("city", ["Lyon"], "coordinates", "city")).to.eql(["Lyon"]);
    expect(give("birth-date", ["1990-02-03"], "birth-date", "age-range")).to.eql(["1990s"]);
    expect(give("address", ["1 High St, Lyon"], "address", "city")).to.equal(undefined);
    expect(give("neighbourhood", ["Croix-Rousse"], "coordinates", "city")).to.equal(undefined);
  });

  it("opens no other type: not one that inherits from it, a cousin, or what is unsorted", () => {
    expect(give("medical-record", [1], "document")).to.equal(undefined);
    expect(give("coordinates", [POINT], "address", "city")).to.equal(undefined);
    expect(give("unsorted", [1], "personal-data")).to.equal(undefined);
  });

  it("must be a less detailed form", async () => {
    expect(parsePrecision("coordinates", "City")).to.equal("city");
    await fails(
      () => parsePrecision("city", "coordinates"),
      "INVALID_INPUT",
      /city or region or country/,
    );
  });
});
