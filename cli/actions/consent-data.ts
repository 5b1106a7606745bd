/** An owner's data at a consent server. */
import { ForgetbondError, invalidInput } from "../../src/base/errors";
import { groupBy } from "../../src/base/lists";
import { plural, quote } from "../../src/base/text";
import { exportAll, pullFrom, readImports } from "../../src/features/consent/owner/data";
import { listConsents } from "../../src/features/consent/owner/visit";
import { type Imported, OWNER_ROUTES } from "../../src/features/consent/routes";
import {
  type FieldMap,
  importedOf,
  parseFieldMap,
  sortDocuments,
} from "../../src/features/consent/sort";
import { requireFreeName } from "../../src/infrastructure/files/new-file";
import { showDocument, withVisit } from "../consent";
import type { Invocation } from "../invocation";
import { table, wrap } from "../output";

interface ImportFlags {
  from?: string;
  source?: string;
  replace?: boolean;
  map?: string[];
  dryRun?: boolean;
}

export async function status(run: Invocation): Promise<void> {
  const account = await withVisit(run, ({ call }) => call(OWNER_ROUTES.account, {}));
  const section = (title: string, rows: string[][]): string[] =>
    rows.length > 0 ? [`${title}:`, ...table(rows)] : [`${title}: none.`];
  const sources = [...groupBy(account.holdings, ({ source }) => source)];
  run.output.result(account, [
    ...section(
      "Data",
      sources.map(([source, held]) => [source, held.map(({ type }) => type).join(", ")]),
    ),
    ...section(
      "Preferences",
      account.preferences.map(({ service = "every service", revision, payee }) => [
        service,
        `revision ${revision}`,
        payee === undefined ? "" : `prices go to ${payee}`,
      ]),
    ),
    ...section(
      "Services",
      account.services.map(
        ({ id, name, type, notice, pseudonym = "not linked", isSuspended, isHeld }) => [
          id,
          `${name} (${type})`,
          notice,
          pseudonym,
          restrictionOf({ isSuspended, isHeld }),
        ],
      ),
    ),
  ]);
}

export async function importData(
  run: Invocation,
  file: string | undefined,
  flags: ImportFlags,
): Promise<void> {
  const map = fieldMapIn(flags.map ?? []);
  if (file === undefined) {
    const show = (url: string): void =>
      run.output.note(`Open this link to allow the import: ${url}`);
    const imported = await withVisit(run, (visit) =>
      pullFrom(visit, flags.from ?? "", { map, show }),
    );
    run.output.result({ imports: [imported] }, linesOf("Imported", imported));
    return;
  }
  const inputs = await readImports(file, { source: flags.source, map });
  // The server sorts too, but sorting here finds a bad file before anything is sent.
  const drafts = inputs.map(({ source, documents, map }) => {
    const sorted = sortDocuments(documents, map);
    return { ...importedOf(source, sorted), values: Object.fromEntries(sorted.values) };
  });
  if (flags.dryRun) {
    run.output.result(
      { imports: drafts },
      drafts.flatMap((it) => linesOf("Would import", it)),
    );
    return;
  }
  const imports = await withVisit(run, async ({ call }) => {
    const done: Imported[] = [];
    for (const input of inputs) {
      done.push(await call(OWNER_ROUTES.import, { ...input, replace: flags.replace }));
    }
    return done;
  });
  run.output.result(
    { imports },
    imports.flatMap((it) => linesOf("Imported", it)),
  );
}

export async function exportData(
  run: Invocation,
  { out, source }: { out?: string; source?: string },
): Promise<void> {
  if (out !== undefined) requireFreeName(out);
  await showDocument(run, await withVisit(run, (visit) => exportAll(visit, source)), out);
}

export async function erase(run: Invocation, { source }: { source?: string }): Promise<void> {
  const what =
    source === undefined ? "all that you have imported" : `what you imported as ${quote(source)}`;
  const { erased, open } = await withVisit(run, async (visit) => {
    if (!(await run.askApproval(`This destroys ${what}, for good.`))) {
      throw new ForgetbondError("NOT_APPROVED", "Cancelled: nothing was erased.", {
        reason: "not-approved",
      });
    }
    const { erased } = await visit.call(OWNER_ROUTES.erase, { source });
    return { erased, open: await listConsents(visit, { open: true }) };
  });
  const standing = open.filter(({ state }) => state === "granted").length;
  run.output.result({ erased, standing }, [
    `Erased ${plural(erased, "value")}.`,
    ...(standing > 0
      ? wrap(
          `Services may still use what they hold, under ${plural(standing, "consent")}; \`forgetbond consent withdraw --all\` ends that.`,
        )
      : []),
  ]);
}

function restrictionOf(service: { isSuspended?: boolean; isHeld?: boolean }): string {
  if (service.isSuspended) return "suspended";
  return service.isHeld ? "must ask you each time" : "";
}

function fieldMapIn(pairs: string[]): FieldMap {
  const entries = pairs.map((pair): [string, string] => {
    const [, field, type] = /^\s*(.+?)\s*=\s*([^=]+?)\s*$/.exec(pair) ?? [];
    if (field !== undefined && type !== undefined) return [field, type];
    throw invalidInput(
      "field-map-malformed",
      `${quote(pair)} names no field and type; write it like work.title=employment.`,
    );
  });
  return Object.fromEntries(parseFieldMap(Object.fromEntries(entries)));
}

function linesOf(verb: string, { source, types, unsorted }: Imported): string[] {
  const sorted = Object.entries(types).map(([type, count]) =>
    count > 1 ? `${type} (${count})` : type,
  );
  return [
    ...wrap(`${verb} ${quote(source)}: ${sorted.join(", ") || "no known data type"}.`),
    ...(unsorted.length > 0
      ? wrap(
          `For you alone, since no type fits for sure: ${unsorted.join(", ")}. --map <field=type> sorts one.`,
        )
      : []),
  ];
}
