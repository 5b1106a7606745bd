/** Which field a column holds, going by its name. The keys of a JSON object are names too. */
import { invalidInput } from "../../base/errors";
import { quote } from "../../base/text";
import { type AmountUnit, amountUnit } from "./amounts";
import { asWestern } from "./decode";
import { durationUnit } from "./durations";
import type { DateOrder } from "./options";
import { remarksOn } from "./remarks";
import { isZone } from "./zones";

/**
 * Other names for each field, without their spaces. Its own name beats them. A name that could be
 * about other money or another party, such as "amount" or "wallet", is none.
 */
const SYNONYMS = {
  url: "urls uri link links href permalink webaddress contenturl pageurl posturl fileurl imageurl",
  expires:
    "expiry expire expiration expiresat expireson expiresin expirydate expirytime expirationdate " +
    "expirationtime deleteat deleteon deleteby deleteafter deletiondate validuntil",
  penalty: "penalties penaltyamount",
  owner: "owneraddress ownerwallet",
  token: "ownershiptoken",
  quote: "passage",
  grace: "graceperiod",
  claimWindow: "",
  maxPayouts: "maximumpayouts",
  repeatInterval: "",
  onDemand: "revocable",
  prefix: "",
  fingerprint: "",
  withCopies: "",
  places: "",
};

export type Field = keyof typeof SYNONYMS;

/** What both an owner and a provider can say of an item in a row. */
export const TERM_FIELDS: Field[] = [
  "url",
  "expires",
  "penalty",
  "grace",
  "claimWindow",
  "maxPayouts",
  "repeatInterval",
  "onDemand",
  "prefix",
  "quote",
  "withCopies",
];

/** What a column's name says about its values, as in `Penalty (gwei)`. */
export interface Qualities {
  amountUnit?: AmountUnit;
  /** The seconds that a bare 1 stands for. */
  durationUnit?: number;
  dateOrder?: DateOrder;
  timeZone?: string;
}

export interface Column extends Qualities {
  field: Field;
  /** Its place among the names. */
  index: number;
  /** The places of cells that may give its currency, its unit or its time zone. */
  remarks: number[];
}

export interface Layout {
  columns: Column[];
  /** The names of the other columns. */
  ignored: string[];
}

interface Heading {
  field: Field;
  isOwnName: boolean;
  /** What stands in brackets after the name, or is its last word. */
  remark: string;
}

interface PlacedHeading extends Heading {
  name: string;
  index: number;
}

const LONGEST_NAME = 100;
const LENGTHS: Field[] = ["grace", "claimWindow", "repeatInterval"];
const SAYS_NOTHING = /^(|-+|required|optional|date|time|datetime|date\/time|iso ?(8601)?|text)$/;
const FIELDS = new Map(
  (Object.entries(SYNONYMS) as [Field, string][]).flatMap(([field, others]) =>
    [field.toLowerCase(), ...(others.match(/\S+/g) ?? [])].map((name) => [name, field] as const),
  ),
);

export function fieldNamed(name: string): Field | undefined {
  return headingOf(name)?.field;
}

/** Refuses names that leave it open which column is meant, or what its values are in. */
export function layoutOf(names: string[], fields: readonly Field[]): Layout {
  const headings: PlacedHeading[] = [];
  for (const [index, name] of names.entries()) {
    const heading = headingOf(name);
    if (heading) headings.push({ ...heading, name, index });
  }
  const columns = fields
    .map((field) => columnOf(field, headings, names))
    .filter((column) => column !== undefined);
  const ignored = names.filter(
    (name, index) => name.trim() !== "" && !columns.some((column) => column.index === index),
  );
  return { columns, ignored: ignored.map((name) => asWestern(name).trim()) };
}

/** Undefined if no heading names the field. */
function columnOf(field: Field, headings: PlacedHeading[], names: string[]): Column | undefined {
  const all = headings.filter((heading) => heading.field === field);
  const own = all.filter(({ isOwnName }) => isOwnName);
  const [chosen, other] = own.length > 0 ? own : all;
  if (!chosen) return undefined;
  const name = quote(asWestern(chosen.name));
  if (other) {
    throw invalidInput(
      "column-ambiguous",
      `Both ${name} and ${quote(asWestern(other.name))} could be the column ${field}; rename one.`,
      { column: field },
    );
  }
  const qualities = qualitiesOf(field, chosen.remark);
  if (!qualities) {
    const example = field === "penalty" ? "0.05 for ether" : "30d";
    throw invalidInput(
      "column-unit-unknown",
      `It is not clear what the values under ${name} are in; name the column ${field}, and write them like ${example}.`,
      { column: field },
    );
  }
  const { index } = chosen;
  return { field, index, remarks: remarksOn(field, index, names), ...qualities };
}

/** Undefined if the remark may change what money or a time means and is not understood. */
export function qualitiesOf(field: Field, text: string): Qualities | undefined {
  const remark = text
    .toLowerCase()
    .replace(/^[([]|[)\]]$/g, "")
    .trim()
    .replace(/^in /, "");
  if (SAYS_NOTHING.test(remark)) return {};
  if (field === "penalty") return amountUnit(remark) && { amountUnit: amountUnit(remark) };
  if (field !== "expires" && !LENGTHS.includes(field)) return {};

  const seconds = durationUnit(remark);
  // Under "Expires (seconds)" they may as well be Unix seconds, which need no unit.
  if (seconds === 1 && field === "expires") return {};
  if (seconds !== undefined) return { durationUnit: seconds };
  if (field !== "expires") return undefined;
  if (/^(unix|epoch|timestamp)\b/.test(remark)) return {};
  if (isZone(remark)) return { timeZone: remark };
  const pattern = /^([dmy])\1*\W([dmy])\2*\W([dmy])\3*( h+:m+(:s+)?)?$/.exec(remark);
  const dateOrder = (["dmy", "mdy", "ymd"] as const).find(
    (order) => order === pattern?.slice(1, 4).join(""),
  );
  return dateOrder && { dateOrder };
}

function headingOf(name: string): Heading | undefined {
  if (name.length > LONGEST_NAME) return undefined;
  const text = asWestern(name)
    .normalize("NFKC")
    .replace(/(?<=[a-z])(?=[A-Z])/g, " ")
    .toLowerCase()
    .replace(/[\s*:]+$/, "");
  const [, start = text, bracketed] = /^([^([]+)[([](.*)[)\]]$/s.exec(text) ?? [];
  const words = start.match(/[\p{L}\p{N}\p{Sc}%]+/gu) ?? [];

  function named(key: string, remark: string): Heading | undefined {
    const field = FIELDS.get(key);
    return field && { field, isOwnName: key === field.toLowerCase(), remark };
  }
  const whole = named(words.join(""), bracketed ?? "");
  if (whole ?? bracketed !== undefined) return whole;
  // As in penalty_wei or "Grace in hours". Any other last word makes it another column.
  const last = words.pop() ?? "";
  const heading = named(words.join("").replace(/in$/, ""), last);
  const qualities = heading && qualitiesOf(heading.field, last);
  return qualities && Object.keys(qualities).length > 0 ? heading : undefined;
}
