/** What the names of the fields in people's exports mean. */
import type { Concept } from "../policy/ontology/concept";
import { extendOntology } from "../policy/ontology/ontology";
import { fold } from "../protocol/spelling";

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
  "full-name": "name",
  gender: "sex",
  health: "diagnosis medication allergies",
  income: "salary",
  interests: "hobbies likes",
  "ip-address": "ip",
  "last-name": "family-name surname",
  location: "position",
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

let known: Map<string, Concept> | undefined;

/** The data type that a field's name stands for, in the singular or the plural. */
export function typeOfField(name: string): Concept | undefined {
  const [types, folded] = [(known ??= indexTypes()), fold(name)];
  const spellings = [folded, folded.replace(/s$/, ""), folded.replace(/es$/, "")];
  return spellings.map((spelling) => types.get(spelling)).find(Boolean);
}

export function isFolder(name: string): boolean {
  return FOLDERS.has(fold(name));
}

function indexTypes(): Map<string, Concept> {
  const types = extendOntology([]).concepts.filter(({ kind }) => kind === "data");
  return new Map(
    types.flatMap((type) =>
      [type.name, ...(OTHER_NAMES[type.name]?.split(" ") ?? [])].map((it) => [fold(it), type]),
    ),
  );
}
