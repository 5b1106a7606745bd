/** What a consent server has on record. */
import { invalidInput, refused } from "../../src/base/errors";
import { quote } from "../../src/base/text";
import { formatExactly, formatTime, readDate } from "../../src/base/time";
import { endOf } from "../../src/features/consent/formats/entries";
import { findConsent } from "../../src/features/consent/owner/visit";
import { OWNER_ROUTES } from "../../src/features/consent/routes";
import { verifyReceipt } from "../../src/features/consent/verify/receipt";
import { readText } from "../../src/infrastructure/files/files";
import { parseJson } from "../../src/infrastructure/files/json";
import { requireFreeName } from "../../src/infrastructure/files/new-file";
import { shortId } from "../../src/protocol/ids";
import { showDocument, withVisit } from "../consent";
import { optional } from "../define";
import type { Invocation } from "../invocation";
import { table, wrap } from "../output";
import { parseCount } from "../settings";

const MAX_RECEIPT_BYTES = 4 * 2 ** 20;
const BASES = {
  signature: "signed by the owner",
  preferences: "under the owner's preferences",
  chain: "on chain",
};

export async function log(run: Invocation, flags: { before?: string }): Promise<void> {
  const before = optional(flags.before, (text) => parseCount("number", text));
  const page = await withVisit(run, ({ call }) => call(OWNER_ROUTES.attempts, { before }));
  const rows = page.attempts.map(({ time, service, kind, data, purpose, isAllowed }) => [
    formatTime(time),
    service,
    kind,
    data,
    purpose,
    describeAnswer(isAllowed),
  ]);
  const headings = ["TIME", "SERVICE", "TRIED TO", "DATA", "PURPOSE", "ANSWER"];
  run.output.result(page, [
    ...(rows.length > 0 ? table([headings, ...rows], "") : ["No service has tried anything."]),
    ...(page.next === undefined ? [] : [`For earlier ones, pass --before ${page.next}.`]),
  ]);
}

export async function stood(run: Invocation, id: string, typed: string): Promise<void> {
  const isNow = typed.trim().toLowerCase() === "now";
  const date = readDate(typed.trim()) ?? -1;
  if (!isNow && date < 0) {
    throw invalidInput(
      "time-malformed",
      `${quote(typed)} is not a time; write it like 2026-04-03T12:00+02:00, or now.`,
    );
  }
  const { time, ...history } = await withVisit(run, async (visit) => {
    const { id: consent } = await findConsent(visit, id);
    return visit.call(OWNER_ROUTES.stoodAt, { consent, time: isNow ? undefined : date });
  });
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
  const url = run.settings().consentServer;
  const data = parseJson(readText(path, MAX_RECEIPT_BYTES), quote(path));
  const verified = await run.withSession((session) => verifyReceipt(session, url, data));
  const { server, consent, request, entries, owner, anchoredAt, doubts, notes } = verified;
  const events = entries.flatMap(({ time, deed }) => {
    if (deed.kind === "preferences") return [];
    const terms =
      deed.kind === "grant" ? ` of ${deed.precision} for ${formatExactly(deed.retention)}` : "";
    const at = deed.kind === "withdrawal" ? endOf(deed, time) : time;
    return [[formatTime(at), deed.kind + terms, BASES[deed.basis]]];
  });
  run.output.result(verified, [
    `The server ${server} has signed this receipt.`,
    `Consent ${shortId(consent)}: ${request.data} for ${request.purpose}, at ${request.service}.`,
    ...table(events),
    owner === undefined
      ? "It is a service's receipt, so it does not show the owner's signatures."
      : `The owner ${owner} stands behind each answer.`,
    ...[...notes, ...doubts].flatMap(wrap),
    ...(anchoredAt === undefined
      ? []
      : [`Its entries were anchored on chain by ${formatTime(anchoredAt)}.`]),
  ]);
  if (doubts.length > 0) {
    throw refused(
      "consent-receipt-in-doubt",
      "The receipt is signed, but not all of it is borne out.",
      { consent },
    );
  }
}

function describeAnswer(isAllowed: boolean | undefined): string {
  if (isAllowed === undefined) return "not known";
  return isAllowed ? "yes" : "no";
}
