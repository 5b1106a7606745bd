/** The commands that write a policy, an ontology or a schema. */
import { dirname, isAbsolute, relative, resolve, sep } from "node:path";
import { invalidInput } from "../../src/base/errors";
import { quote } from "../../src/base/text";
import type { Role } from "../../src/features/policy/document";
import { readOntology } from "../../src/features/policy/format/files";
import { schemaFor } from "../../src/features/policy/format/schema";
import { type Concept, isBuiltIn } from "../../src/features/policy/ontology/concept";
import { formatDocument, rulebookOf } from "../../src/features/policy/policy";
import { readShipped } from "../../src/features/policy/shipped";
import { ensureFolder, writeSecret } from "../../src/infrastructure/files/files";
import type { Invocation } from "../invocation";
import { table } from "../output";
import { homePreferences, isSite, loadPolicy } from "../policies";

interface Flags {
  ontology?: string[];
  out?: string;
}

export function init(run: Invocation, file: string | undefined, { role }: { role: Role }): void {
  if (file === undefined && role === "provider") {
    throw invalidInput(
      "policy-file-not-named",
      "Name a file for the provider's policy, like policy.yaml.",
    );
  }
  const out = file ?? homePreferences(run);
  ensureFolder(dirname(out));
  writeSecret(out, readShipped(`${role}.yaml`), { replace: false });
  run.output.result({ out }, [
    `Wrote an example to ${quote(out)}.`,
    "Edit it, since it speaks for you, and then run `forgetbond policy check` on it.",
  ]);
}

export async function convert(
  run: Invocation,
  source: string,
  { to, out, ontology: more = [] }: Flags & { to: string },
): Promise<void> {
  const book = rulebookOf(await loadPolicy(run, source, more));
  if (to !== "turtle" && isSite(source) && !book.ontology.concepts.every(isBuiltIn)) {
    run.output.note(
      "The site has concepts of its own; to read this file, save them with --to turtle and load that.",
    );
  }
  const folder = dirname(out ?? (isSite(source) ? "." : source));
  // The new file must find its ontologies from its own folder.
  const files = [
    ...(book.ontologyFiles ?? []).map((path) => rebase(path, dirname(source), folder)),
    ...more.map((path) => rebase(path, ".", folder)),
  ];
  const ontologyFiles = files.length > 0 ? [...new Set(files)] : undefined;
  emit(run, formatDocument({ ...book, ontologyFiles }, to), out);
}

/** Turns a path that is relative to the folder `from` into one that is relative to `to`. */
function rebase(path: string, from: string, to: string): string {
  if (isAbsolute(path) || resolve(from) === resolve(to)) return path;
  return relative(to, resolve(from, path)).replaceAll(sep, "/");
}

export function ontology(
  run: Invocation,
  files: string[],
  flags: { turtle?: boolean; out?: string },
): void {
  const loaded = readOntology(files);
  if (flags.turtle) {
    emit(run, loaded.toTurtle(), flags.out);
    return;
  }
  const names = (some: Concept[]): string[] => some.map(({ name }) => name);
  const concepts = loaded.concepts.map((it) => ({
    name: it.name,
    kind: it.kind,
    label: it.label,
    iris: it.iris,
    isSpecial: it.isSpecial,
    inheritsFrom: names(it.parents),
    lessDetailed: names(it.lessDetailed),
    contains: names(it.parts),
  }));
  const rows = concepts.map(({ name, kind, inheritsFrom, lessDetailed, contains, isSpecial }) => {
    const notes = [
      inheritsFrom.length > 0 && `inherits from ${inheritsFrom.join(", ")}`,
      lessDetailed.length > 0 && `less detailed: ${lessDetailed.join(", ")}`,
      contains.length > 0 && `contains ${contains.join(", ")}`,
      isSpecial && "special",
    ];
    return [kind, name, notes.filter(Boolean).join("; ")];
  });
  rows.sort(([a = ""], [b = ""]) => a.localeCompare(b));
  run.output.result({ concepts }, table([["KIND", "NAME", "RELATIONS"], ...rows], ""));
}

export function schema(run: Invocation, flags: Flags): void {
  const document = schemaFor(readOntology(flags.ontology ?? []));
  emit(run, `${JSON.stringify(document, null, 2)}\n`, flags.out, document);
}

function emit(run: Invocation, text: string, out?: string, document: object = { text }): void {
  if (out === undefined) {
    run.output.file(document, text);
    return;
  }
  writeSecret(out, text, { replace: false });
  run.output.result({ out }, [`Wrote ${quote(out)}.`]);
}
