/** XML with the element names of XPACML. Its paper gives no schema, so the nesting is our own. */
import { SaxesParser } from "saxes";
import { fold } from "../../../base/spelling";
import { printable, quote } from "../../../base/text";
import { HEADING_FIELDS, RULE_FIELDS, type XmlName } from "./fields";
import type { PlainPolicy } from "./plain";
import { type Entries, LineError, type Tree, createLimit } from "./tree";
import type { PlainValue } from "./values";

const XMLNS = "urn:forgetbond:xpacml:1";
const ROOT = "Policy";
const RULE = "Rule";

const FIELDS = [...Object.values(HEADING_FIELDS), ...Object.values(RULE_FIELDS)];
/** Elements that stand once for each item of a list. */
const REPEATED = [RULE, ...FIELDS.flatMap(({ xml }) => xml.item ?? [])].map(fold);
/** Elements that hold such items, and nothing else. */
const LISTS = FIELDS.flatMap(({ xml }) => (xml.item && xml.name ? fold(xml.name) : []));

interface OpenElement extends Entries {
  name: string;
  line: number;
  text: string;
}

export function readXml(source: string): Tree {
  // A declaration must come first, and people paste it after a blank line or a code fence.
  const [lead = ""] = /^(?:\s|```[a-z]*)*/i.exec(source) ?? [];
  const text = source.slice(lead.length).replace(/\n```\s*$/, "");
  const parser = new SaxesParser({ xmlns: true });
  const skipped = lead.split(/\r\n?|\n/).length - 1;
  const here = (): number => skipped + parser.line;
  const count = createLimit();
  const open: OpenElement[] = [];
  let root: Tree = { line: 1, value: "" };

  parser.on("error", ({ message }) => {
    const cause = printable(message.replace(/^\d+:\d+: |\.$/g, "").slice(0, 150));
    throw new LineError(here(), `This is not well-formed XML (${cause}).`);
  });
  parser.on("doctype", () => {
    throw new LineError(here(), "A DOCTYPE is refused, since it can declare entities; remove it.");
  });
  parser.on("opentag", ({ local: name, attributes }) => {
    const line = here();
    count(line, open.length);
    if (open.length === 0 && fold(name) !== fold(ROOT)) {
      throw new LineError(line, `The root element must be <${ROOT}>, not ${quote(name)}.`);
    }
    const own = Object.values(attributes).filter(({ uri }) => uri === "" || uri === XMLNS);
    const entries = own.map(({ local: key, value }) => ({ key, line, tree: { line, value } }));
    open.push({ name, line, text: "", entries });
  });
  for (const event of ["text", "cdata"] as const) {
    parser.on(event, (content) => {
      const element = open.at(-1);
      if (element) element.text += content;
    });
  }
  parser.on("closetag", () => {
    const element = open.pop();
    if (!element) return;
    root = { line: element.line, value: valueOf(element) };
    open.at(-1)?.entries.push({ key: element.name, line: element.line, tree: root });
  });
  parser.write(text).close();
  return root;
}

function valueOf({ name, line, text, entries }: OpenElement): Tree["value"] {
  if (entries.length === 0) return text;
  if (text.trim() !== "") {
    throw new LineError(
      line,
      `The element ${quote(name)} has text beside its elements or attributes.`,
    );
  }
  const lists = new Map<string, Tree[]>();
  const grouped: Entries["entries"] = [];
  for (const entry of entries) {
    const key = fold(entry.key);
    const list = lists.get(key);
    if (!REPEATED.includes(key)) {
      grouped.push(entry);
    } else if (list) {
      list.push(entry.tree);
    } else {
      // The first item's entry holds the list, to which the later ones are added.
      const items = [entry.tree];
      lists.set(key, items);
      grouped.push({ ...entry, tree: { line: entry.line, value: items } });
    }
  }
  const [only, other] = grouped;
  const isList = LISTS.includes(fold(name)) && only && !other && lists.size === 1;
  return isList ? only.tree.value : { entries: grouped };
}

export function writeXml({ version, rules, ...heading }: PlainPolicy): string {
  const body = rules.flatMap((rule) => element(RULE, "", RULE_FIELDS, rule));
  const attributes = ` xmlns="${XMLNS}" version="${version}"`;
  const lines = element(ROOT, attributes, HEADING_FIELDS, heading, body);
  return `<?xml version="1.0" encoding="UTF-8"?>\n${lines.join("\n")}\n`;
}

function element(
  tag: string,
  fixed: string,
  fields: Record<string, { key: string; xml: XmlName }>,
  values: Record<string, PlainValue | undefined>,
  body: string[] = [],
): string[] {
  let attributes = fixed;
  const children: string[] = [];
  for (const { key, xml } of Object.values(fields)) {
    const value = values[key];
    if (value === undefined) continue;
    if (xml.attribute) attributes += ` ${xml.attribute}="${escape(String(value))}"`;
    else children.push(...fieldLines(xml, value));
  }
  return [`<${tag}${attributes}>`, ...indent([...children, ...body]), `</${tag}>`];
}

function fieldLines({ name = "", item, inCapitals }: XmlName, value: PlainValue): string[] {
  const leaf = (tag: string, text: string): string => `<${tag}>${escape(text)}</${tag}>`;
  if (item && (Array.isArray(value) || !name)) {
    const items = [value].flat().map((it) => leaf(item, String(it)));
    return name ? [`<${name}>`, ...indent(items), `</${name}>`] : items;
  }
  if (typeof value === "boolean") return [leaf(name, value ? "YES" : "NO")];
  const text = String(value);
  return [leaf(name, inCapitals ? text.toUpperCase() : text)];
}

function indent(lines: string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

/** No text of a policy has control characters, so these are all that XML needs. */
function escape(text: string): string {
  const names: Record<string, string> = { "&": "amp", "<": "lt", ">": "gt", '"': "quot" };
  return text.replace(/[&<>"]/g, (character) => `&${names[character] ?? ""};`);
}
