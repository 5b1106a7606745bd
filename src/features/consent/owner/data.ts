/** An owner's data on its way in and out: from files, from a partner, and back to a file. */
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { parse } from "node:path";
import { z } from "zod";
import { ForgetbondError, badFile, invalidInput } from "../../../base/errors";
import { toJson } from "../../../base/json";
import { placed } from "../../../base/row-errors";
import { quote } from "../../../base/text";
import { readDocuments } from "../../../infrastructure/files/documents";
import { withDeadline } from "../../../infrastructure/http/json-client";
import { formatOf } from "../../../protocol/request";
import { parseWith, versionSchema } from "../../../protocol/schema";
import { type Imported, type InputOf, MAX_IMPORT_BYTES, OWNER_ROUTES } from "../routes";
import { type FieldMap, plainJson } from "../sort";
import { type Visit, listConsents } from "./visit";

export type Import = InputOf<typeof OWNER_ROUTES.import>;

const EXPORT_FORMAT = "forgetbond-consent-export";
/** In characters: all that an owner can keep, and its consents. */
const LONGEST_EXPORT = 100_000_000;
const AUTHORISATION_TIMEOUT_MS = 10 * 60_000;

const exportSchema = OWNER_ROUTES.export.answer.extend({
  format: z.literal(EXPORT_FORMAT),
  version: versionSchema(1),
});

/** A file or folder of JSON or JSON Lines is one source. An export of ours holds several. */
export async function readImports(
  path: string,
  { source, map }: { source?: string; map?: FieldMap },
): Promise<Import[]> {
  const documents: unknown[] = [];
  const exports: Import[][] = [];
  let size = 0;
  for await (const { data, place } of readDocuments([path], undefined, {
    exact: true,
    maxLength: LONGEST_EXPORT,
  })) {
    const document = plainDocument(data, place);
    if (formatOf(document) === EXPORT_FORMAT) exports.push(importsIn(document, place));
    else size += Buffer.byteLength(toJson(document)) + 1;
    if (size > MAX_IMPORT_BYTES) {
      throw badFile(
        "consent-import-too-large",
        `${quote(path)} has more than the limit of 8 MB of data.`,
        { limit: MAX_IMPORT_BYTES },
      );
    }
    documents.push(document);
  }
  const isMapped = Object.keys(map ?? {}).length > 0;
  if (exports[0] && (documents.length > 1 || source !== undefined || isMapped)) {
    throw invalidInput(
      "consent-export-not-alone",
      "An export is imported alone, as it is: with no other data, no source and no map.",
    );
  }
  if (exports[0]) return exports[0];
  return [{ source: (source ?? parse(path).name.slice(0, 64)).normalize("NFC"), documents, map }];
}

/** `show` gets the link that the owner must open. The partner then sends the browser back here. */
export async function pullFrom(
  visit: Visit,
  partner: string,
  { map, show }: { map?: FieldMap; show: (url: string) => void },
): Promise<Imported> {
  const { partners } = visit.offer;
  if (!partners.includes(partner)) {
    throw invalidInput(
      "unknown-partner",
      `${quote(partner)} is no partner of this server; it has ${partners.join(", ") || "none"}.`,
      { partner, partners },
    );
  }
  const server = createServer();
  try {
    await once(server.listen(0, "127.0.0.1"), "listening");
    const redirectUri = `http://127.0.0.1:${(server.address() as AddressInfo).port}/callback`;
    const { url, state } = await visit.call(OWNER_ROUTES.startPull, { partner, redirectUri });
    server.on("request", (request, response) => {
      const back = URL.parse(request.url ?? "", redirectUri);
      const isOurs = back?.pathname === "/callback" && back.searchParams.get("state") === state;
      response.writeHead(isOurs ? 200 : 404, {
        "content-type": "text/plain",
        "referrer-policy": "no-referrer",
      });
      response.end(
        isOurs ? "You can close this page, and go back to forgetbond.\n" : "Not found.\n",
      );
      if (isOurs) server.emit("back", back.search);
    });
    show(url);
    const [query] = (await withDeadline(AUTHORISATION_TIMEOUT_MS, visit.signal, (signal) =>
      once(server, "back", { signal }),
    ).catch(() => {
      throw new ForgetbondError(
        "TIMEOUT",
        "The partner did not send you back within ten minutes.",
        { reason: "partner-authorisation-timed-out", retryable: true },
      );
    })) as [string];
    return await visit.call(OWNER_ROUTES.finishPull, { query, map });
  } finally {
    server.close().closeAllConnections();
  }
}

/** All that the server has of the owner, but for the log of attempts and the receipts. */
export async function exportAll(visit: Visit, source?: string): Promise<object> {
  const { data } = await visit.call(OWNER_ROUTES.export, { source });
  const head = { format: EXPORT_FORMAT, version: 1, data };
  if (source !== undefined) return head;
  const { services, preferences } = await visit.call(OWNER_ROUTES.account, {});
  const consents = await listConsents(visit, { open: false });
  return { ...head, services: services.filter((it) => it.pseudonym), preferences, consents };
}

function importsIn(document: unknown, place: string): Import[] {
  return Object.entries(parseWith(exportSchema, place, document).data).map(([source, values]) => ({
    source,
    documents: [values],
    map: Object.fromEntries(Object.keys(values).map((type) => [type, type])),
  }));
}

function plainDocument(data: unknown, place: string): unknown {
  try {
    if (data instanceof ForgetbondError) throw data;
    return plainJson(data);
  } catch (error) {
    throw placed(error, place);
  }
}
