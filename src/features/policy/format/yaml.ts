import {
  type CST,
  Composer,
  Document,
  Lexer,
  LineCounter,
  type ParsedNode,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Parser,
  visit,
} from "yaml";
import { printable, quote, withoutFence } from "../../../base/text";
import type { PlainPolicy } from "./plain";
import { type Entries, MAX_DEPTH, LineError, type Tree, createLimit, tooDeep } from "./tree";

const MAX_MARKS = 4_000_000;

/** Every scalar is read as text: `no` is not false by accident, and an amount is never a float. */
export function readYaml(source: string): Tree {
  const lineCounter = new LineCounter();
  const lineAt = (offset: number): number => lineCounter.linePos(offset).line;
  // Its own search for repeated keys takes quadratic time.
  const options = { schema: "failsafe", uniqueKeys: false };
  const documents = [...new Composer(options).compose(tokensOf(asTyped(source), lineCounter))];
  for (const error of documents.flatMap(({ errors }) => errors.slice(0, 1))) {
    const cause = printable(error.message.replace(/\.$/, "").slice(0, 150));
    throw new LineError(lineAt(error.pos[0]), `This is not valid YAML (${cause}).`);
  }
  const [first, second] = documents.filter(({ contents }) => !isBlank(contents));
  if (second) {
    throw new LineError(
      lineAt(second.range[0]),
      "A second document starts; a file holds only one.",
    );
  }
  return toTree(first?.contents ?? null, lineAt);
}

/** Undoes what a chat, a web page or an editor adds, JSON's comments included. No line moves. */
function asTyped(text: string): string {
  return withoutFence(text.replace(/\r\n?/g, "\n"))
    .replace(/[\u00a0\u202f]/g, " ")
    .replace(/^[ \t]*\/\/ .*/gm, "");
}

function isBlank(node: ParsedNode | null): boolean {
  return node === null || (isScalar(node) && node.value === "");
}

/** The parser needs a kilobyte for each value, and recurses for each level, so it is stopped early. */
function* tokensOf(text: string, lines: LineCounter): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  let marks = 0;
  for (const lexeme of new Lexer().lex(text)) {
    const line = lines.lineStarts.length;
    for (const token of parser.next(lexeme)) {
      yield token;
      if (token.type === "error") return;
    }
    // The document and a scalar are on its stack too.
    if (parser.stack.length > MAX_DEPTH + 2) throw tooDeep(line);
    marks++;
    if (marks > MAX_MARKS) {
      throw new LineError(
        line,
        "It is longer than the limit of four million words, spaces and marks.",
      );
    }
  }
  yield* parser.end();
}

function toTree(root: ParsedNode | null, lineAt: (offset: number) => number): Tree {
  const count = createLimit();
  /** With its size, so that an alias counts as all that it stands for. */
  const anchors = new Map<string, { tree: Tree; size: number }>();
  let size = 0;

  function convert(node: ParsedNode | null, fallback: number, depth: number): Tree {
    const line = node ? lineAt(node.range[0]) : fallback;
    const before = size;
    size++;
    count(line, depth);
    if (node?.tag !== undefined && !node.tag.startsWith("tag:yaml.org,")) {
      throw new LineError(
        line,
        "An exclamation mark starts a YAML tag, and negates nothing; write a denial.",
      );
    }
    if (isAlias(node)) {
      const anchor = anchors.get(node.source);
      if (!anchor) {
        throw new LineError(
          line,
          `The alias ${quote(node.source)} has no anchor that ends above it.`,
        );
      }
      for (let value = 0; value < anchor.size; value++) count(line, depth);
      size += anchor.size;
      return anchor.tree;
    }
    const tree = { line, value: valueOf(node, line, depth + 1) };
    if (node?.anchor) anchors.set(node.anchor, { tree, size: size - before });
    return tree;
  }

  function valueOf(node: ParsedNode | null, line: number, depth: number): Tree["value"] {
    if (isSeq<ParsedNode>(node)) return node.items.map((item) => convert(item, line, depth));
    if (!isMap<ParsedNode, ParsedNode | null>(node)) {
      return isScalar(node) && typeof node.value === "string" ? node.value : "";
    }
    const entries = node.items.map((pair) => {
      const key = convert(pair.key, line, depth);
      if (typeof key.value !== "string") throw new LineError(key.line, "A key must be text.");
      return { key: key.value, line: key.line, tree: convert(pair.value, key.line, depth) };
    });
    return { entries: merged(entries) };
  }
  return convert(root, 1, 0);
}

/** `<<` brings in the keys of other maps that this one lacks. */
function merged(entries: Entries["entries"]): Entries["entries"] {
  const own = entries.filter(({ key }) => key !== "<<");
  if (own.length === entries.length) return own;
  const keys = new Set(own.map(({ key }) => key));
  for (const { line, tree } of entries.filter(({ key }) => key === "<<")) {
    for (const { value } of Array.isArray(tree.value) ? tree.value : [tree]) {
      if (typeof value === "string" || Array.isArray(value)) {
        throw new LineError(line, "Only a map can be merged.");
      }
      const fresh = value.entries.filter(({ key }) => !keys.has(key));
      for (const entry of fresh) {
        keys.add(entry.key);
        own.push(entry);
      }
    }
  }
  return own;
}

export function writeYaml(policy: PlainPolicy): string {
  const document = new Document(policy, { aliasDuplicateObjects: false });
  visit(document, {
    Seq(_key, list) {
      list.flow = list.items.every(isScalar);
      if (list.flow) return;
      for (const item of list.items.slice(1)) if (isMap(item)) item.spaceBefore = true;
    },
  });
  return document.toString({ lineWidth: 0, flowCollectionPadding: false });
}
