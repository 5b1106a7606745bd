/** What the names of the fields in people's exports mean. */
import { fold } from "../../base/spelling";
import type { Concept } from "../policy/ontology/concept";
import { extendOntology } from "../policy/ontology/ontology";

/** Beside the types' own names. OpenID Connect's standard claims are among them. */
const OTHER_NAMES: Record<string, string> = {
  address: "postal-address home-address",
  belief: "religion religious-views",
  "birth-date": "birthday date-of-birth dob",
  "browsing-history": "browser-history",
  city: "locality town",
  coordinates: "geo gps geolocation latitude longitude lat lon lng",
  education: "education-history degree",
  email: "email-address mail",
  employment: "job job-title work occupation profession employer",
  "ethnic-origin": "ethnicity race",
  "first-name": "given-name forename",
  friends: "contacts",
  "full-name": "name",
  gender: "sex",
  health: "diagnosis medication allergies",
  income: "salary",
  interests: "hobbies",
  "ip-address": "ip",
  "last-name": "family-name surname",
  neighbourhood: "neighborhood",
  phone: "phone-number telephone mobile",
  photo: "picture avatar",
  "political-opinion": "political-views politics",
  postcode: "postal-code zip zip-code",
  purchases: "orders",
  "sex-life": "sexual-orientation",
  street: "street-address",
  "union-membership": "trade-union",
  username: "preferred-username nickname login",
};

/** An object under one of these is about the owner too. Under any other it may be about anybody. */
const FOLDERS = new Set(
  "user data me account attributes profile identity contact demographics location financial personaldata personalinfo userinfo".split(
    " ",
  ),
);

/** These folders tell of a place or a bank, whose name, picture or phone is not the owner's. */
const SUBJECTS = ["location", "financial"];

/** What a name may stand for if it has this in it. That is too weak to sort by, but enough to hold back. */
const STEMS: Record<string, RegExp> = {
  belief: /relig|faith/,
  biometric: /biometr|fingerprint/,
  coordinates: /latitude|longitude|latl(o|n)|gps|coord|geo(loc|point|json|metry)|location/,
  email: /email/,
  "ethnic-origin": /ethnic|racial/,
  health: /health|medic|diagnos|disab|allerg|pregnan|genetic/,
  income: /salary|income/,
  "ip-address": /ipaddr/,
  address: /address|street|postal|postcode|zip/,
  "payment-card": /(credit|debit|payment)card|cardn(o|um)|iban/,
  phone: /phone/,
  "political-opinion": /politic/,
  "sex-life": /sexual/,
  "union-membership": /tradeunion|unionmember/,
};

/** Values of these types, and of those under them, leave inside no type that does not give them away. */
const GUARDED = ["special-category", "contact", "location", "financial", "device", "id-document"];

const LONGEST_NAME = 100;

let known: Map<string, Concept> | undefined;

/** The data type that a field's name stands for, in the singular or the plural. */
export function typeOfField(name: string): Concept | undefined {
  if (name.length > LONGEST_NAME) return undefined;
  known ??= indexTypes();
  const types = known;
  const folded = fold(name);
  const spellings = [folded, folded.replace(/s$/, ""), folded.replace(/es$/, "")];
  return spellings.map((spelling) => types.get(spelling)).find(Boolean);
}

export function isFolder(name: string): boolean {
  return name.length <= LONGEST_NAME && FOLDERS.has(fold(name));
}

/** Says which types may be guessed for the fields of an object. */
export type Scope = (type: Concept) => boolean;

/** The scope within a folder, given the one around it. */
export function scopeIn(folder: string, outer: Scope): Scope {
  const subject = SUBJECTS.includes(fold(folder)) ? typeOfField(folder) : undefined;
  return subject ? (type) => type.lineage.has(subject) && outer(type) : outer;
}

/** Whether a field of this name, inside a value of this type, would give away more than the type does. */
export function tellsMore(name: string, type: Concept): boolean {
  // As in `{"address": "a@b.example", "primary": true}`.
  if (fold(name) === "address" && ["email", "ip-address"].includes(type.name)) return false;
  const held = typeOfField(name) ?? hintedBy(fold(name.slice(0, LONGEST_NAME)));
  if (!held || type.reveals.has(held)) return false;
  const isOneOfIts = type.family.includes(held) && held.isSpecial === type.isSpecial;
  if (isOneOfIts && held.name !== "coordinates") return false;
  return held.ladder.has(type) || [...held.lineage].some((it) => GUARDED.includes(it.name));
}

function hintedBy(folded: string): Concept | undefined {
  const [name] = Object.entries(STEMS).find(([, stem]) => stem.test(folded)) ?? [];
  return name === undefined ? undefined : typeOfField(name);
}

function indexTypes(): Map<string, Concept> {
  const types = extendOntology([]).concepts.filter(({ kind }) => kind === "data");
  return new Map(
    types.flatMap((type) =>
      [type.name, ...(OTHER_NAMES[type.name]?.split(" ") ?? [])].map((it) => [fold(it), type]),
    ),
  );
}
