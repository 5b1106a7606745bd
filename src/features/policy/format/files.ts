/** Policies and ontologies from files and from text. */
import { statSync } from "node:fs";
import { resolve } from "node:path";
import { TextDecoder } from "node:util";
import { ForgetbondError, badFile } from "../../../base/errors";
import { quote } from "../../../base/text";
import { decoderFor, fileError, readBytes } from "../../../infrastructure/files/files";
import type { PolicyDocument } from "../document";
import { type Ontology, extendOntology } from "../ontology/ontology";
import { interpret } from "./interpret";
import { readXml } from "./xml";
import { readYaml } from "./yaml";

/** For a policy, and for all of its ontologies together. */
const MAX_BYTES = 16 * 2 ** 20;

export interface Origin {
  /** Stands for the policy in messages. */
  name: string;
  /** Where the ontologies that it names are. Without it, it can name none. */
  folder?: string;
  /** More Turtle files, from the working folder. */
  ontology?: string[];
}

export function parseDocument(text: string, origin: Origin): PolicyDocument {
  const { name } = origin;
  if (text.length > MAX_BYTES) throw tooLarge(name);
  const bare = text.replace(/^\ufeff/, "");
  const isXml = /^\s*(?:```[a-z]*\s*)?<(?!<)/i.test(bare.slice(0, 10_000));
  return interpret(
    () => (isXml ? readXml(bare) : readYaml(bare)),
    name,
    (files) => ontologyNamedIn(origin, files),
  );
}

/** The built-in ontology, with the files that a document names and those of its origin. */
export function ontologyNamedIn(
  { name, folder, ontology = [] }: Origin,
  files: string[],
): Ontology {
  return readOntology([...files.map((file) => pathOf(file, name, folder)), ...ontology]);
}

/** The built-in ontology with these files added. */
export function readOntology(paths: string[]): Ontology {
  let size = 0;
  const distinct = new Map(paths.map((path) => [resolve(path), path]));
  const sources = [...distinct.values()].map((path) => {
    const text = readSource(path);
    size += text.length;
    if (size > MAX_BYTES) throw tooLarge("The ontology");
    return { name: quote(path), text };
  });
  return extendOntology(sources);
}

/** UTF-8 or UTF-16, or the encoding that an XML file declares. */
export function readSource(path: string): string {
  const bytes = readBytes(path, MAX_BYTES);
  const head = bytes.toString("latin1", 0, 200);
  const declared = /^\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w-]+)/i.exec(head)?.[1];
  try {
    const decoder = declared ? new TextDecoder(declared, { fatal: true }) : decoderFor(bytes);
    return decoder.decode(bytes);
  } catch (error) {
    const lenient = bytes.toString();
    const line = lenient.slice(0, Math.max(lenient.indexOf("\ufffd"), 0)).split("\n").length;
    throw new ForgetbondError(
      "BAD_FILE",
      `${quote(path)}, line ${line}: This is not text in ${declared ?? "UTF-8 or UTF-16"}; save the file as UTF-8.`,
      { reason: "policy-text-encoding", details: { line }, cause: error },
    );
  }
}

/** A policy may come from a stranger, so it cannot have just any file read, or quoted in an error. */
function pathOf(file: string, name: string, folder: string | undefined): string {
  const refuse = (cause: string): ForgetbondError =>
    badFile("ontology-file-unusable", `${name} names the ontology ${quote(file)}, ${cause}.`);
  if (folder === undefined) throw refuse("but is no file, and so has no folder to find that in");
  if (/^[a-z]{2,}:\/\//i.test(file)) {
    throw refuse("but nothing is fetched; save it beside this file");
  }
  if (!/\.(ttl|turtle|owl)$/i.test(file)) throw refuse("whose name does not end in .ttl");
  const path = resolve(folder, file);
  try {
    if (statSync(path).isFile()) return path;
  } catch (error) {
    throw fileError("read the ontology", path, error);
  }
  throw refuse("which is not a file");
}

function tooLarge(name: string): ForgetbondError {
  return badFile("policy-or-ontology-too-large", `${name} is larger than the limit of 16 MB.`, {
    limit: MAX_BYTES,
  });
}
