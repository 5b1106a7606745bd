/** What a consent server has on record. */
import { findConsent } from "../../src/consent/owner/visit";
import { OWNER_ROUTES } from "../../src/consent/routes";
import { verifyReceipt } from "../../src/consent/verify";
import { invalidInput } from "../../src/protocol/errors";
import { shortId } from "../../src/protocol/ids";
import { quote } from "../../src/protocol/text";
import { formatExactly, formatTime, readDate } from "../../src/protocol/times";
import { readText } from "../../src/store/disk/files";
import { parseJson } from "../../src/store/disk/json";
import { requireFreeName } from "../../src/store/disk/new-file";
import { consentServerOf, showDocument, withVisit } from "../consent";
import { optional } from "../define";
import type { Invocation } from "../invocation";
import { table } from "../output";
import { parseCount } from "../settings";

const MAX_RECEIPT_BYTES = 2 ** 20;
const BASES = {
  signature: "signed by the owner",
  preferences: "under the owner's preferences",
  chain: "on chain",
};

export async function log(run: Invocation, flags: { before?: string }): Promise<void> {
  const before = optional(flags.before, (text) => parseCount("number", text));
  const page = await withVisit(run, ({ call }) => call(OWNER_ROUTES.attempts, { before }));
  const rows = page.attempts.map(({ time, service, kind, data, purpose, isAllowed }) => [
    ...[formatTime(time), service, kind, data, purpose],
    isAllowed === undefined ? "not known" : isAllowed ? "yes" : "no",
  ]);
  const headings = ["TIME", "SERVICE", "TRIED TO", "DATA", "PURPOSE", "ANSWER"];
  run.output.result(page, [
    ...(rows.length > 0 ? table([headings, ...rows], "") : ["No service has tried anything."]),
    ...(page.next === undefined ? [] : [`For earlier ones, pass --before ${page.next}.`]),
  ]);
}

export async function stood(run: Invocation, id: string, typed: string): Promise<void> {
  const time = readDate(typed.trim());
  if (time === undefined || time < 0) {
    throw invalidInput(`${quote(typed)} is not a time; write it like 2031-04-03T12:00+02:00.`);
  }
  const history = await withVisit(run, async (visit) =>
    visit.call(OWNER_ROUTES.stoodAt, { consent: (await findConsent(visit, id)).id, time }),
  );
  const verdict = history.stood ? `stood, for ${history.precision ?? ""},` : "did not stand";
  run.output.result({ ...history, time }, [
    `Consent ${shortId(history.consent ?? id)} ${verdict} at ${formatTime(time)}.`,
  ]);
}

export async function receipt(
  run: Invocation,
  id: string,
  { out }: { out?: string },
): Promise<void> {
  if (out !== undefined) requireFreeName(out);
  const document = await withVisit(run, async (visit) =>
    visit.call(OWNER_ROUTES.receipt, { consent: (await findConsent(visit, id)).id }),
  );
  await showDocument(run, document, out);
}

export async function verify(run: Invocation, path: string): Promise<void> {
  const [url, data] = [
    consentServerOf(run),
    parseJson(readText(path, MAX_RECEIPT_BYTES), quote(path)),
  ];
  const verified = await run.withSession((session) => verifyReceipt(session, url, data));
  const { server, consent, request, entries, owner, anchoredAt } = verified;
  const events = entries.flatMap(({ time, deed }) => {
    if (deed.kind === "preferences") return [];
    const terms =
      deed.kind === "grant" ? ` of ${deed.precision} for ${formatExactly(deed.retention)}` : "";
    return [[formatTime(time), deed.kind + terms, BASES[deed.basis]]];
  });
  run.output.result(verified, [
    `The server ${server} has signed this receipt.`,
    `Consent ${shortId(consent)}: ${request.data} for ${request.purpose}, at ${request.service}.`,
    ...table(events),
    owner === undefined
      ? "It is a service's receipt, so it does not show the owner's signatures."
      : `The owner ${owner} stands behind each entry.`,
    anchoredAt === undefined
      ? "Its last entry is not anchored on chain yet, so verify it again later."
      : `The register that holds it was anchored on chain at ${formatTime(anchoredAt)}.`,
  ]);
}
