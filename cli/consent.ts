/** What the commands that talk to a consent server share. */
import type { Consent, RegisterOptions } from "../src";
import { invalidInput, refused } from "../src/base/errors";
import { toJson } from "../src/base/json";
import { quote } from "../src/base/text";
import { formatExactly, formatTime } from "../src/base/time";
import type { Session } from "../src/core/session/session";
import { remember } from "../src/features/consent/owner/remember";
import { type Visit, findConsent, visitServer } from "../src/features/consent/owner/visit";
import { writeNewFile } from "../src/infrastructure/files/new-file";
import { formatAmount } from "../src/protocol/amounts";
import { withdrawalOf } from "../src/protocol/condition";
import { shortId } from "../src/protocol/ids";
import { recipientNames } from "../src/protocol/rule";
import type { Invocation } from "./invocation";
import { table } from "./output";

export function consentServerOf(run: Invocation): string {
  const { consentServer } = run.settings();
  if (consentServer !== undefined) return consentServer;
  throw invalidInput(
    "No consent server is set; pass --consent-server, or set FORGETBOND_CONSENT_SERVER.",
  );
}

export function withVisit<Result>(
  run: Invocation,
  work: (visit: Visit, session: Session) => Promise<Result>,
): Promise<Result> {
  const url = consentServerOf(run);
  return run.withSession(async (session) => work(await visitServer(session, url), session), {
    mayLackNode: true,
  });
}

/** What `register --consent` adds to the other options. */
export function bondOf(
  run: Invocation,
  id: string,
  { owner }: { owner?: string },
): Promise<Required<Pick<RegisterOptions, "condition" | "expires">>> {
  if (owner !== undefined) throw invalidInput("A consent is a key's own, so leave out --owner.");
  return withVisit(run, async (visit, session) => {
    const consent = await remember(session, visit, await findConsent(visit, id));
    if (consent.state !== "granted") {
      throw refused(
        `Consent ${shortId(consent.id)} is ${consent.state}; an item needs one that stands.`,
      );
    }
    const { name } = withdrawalOf(consent.id, visit.owner);
    // The id vouches for the retention, and only the server for the end.
    const at = Math.min(consent.until, (await session.node.now()) + consent.retention);
    return { condition: { kind: "event", name, attester: visit.owner }, expires: { at } };
  });
}

export function consentRows(consents: Consent[]): string[] {
  const rows = consents.map((consent) => {
    const { id, state, service, data, precision = data, purpose, until, price } = consent;
    return [
      shortId(id),
      state,
      service,
      precision === data ? data : `${data} as ${precision}`,
      purpose,
      recipientNames(consent.recipients),
      price > 0n ? formatAmount(price) : "",
      state === "waiting" ? `asks for ${formatExactly(consent.retention)}` : formatTime(until),
    ];
  });
  const headings = ["ID", "STATE", "SERVICE", "DATA", "PURPOSE", "RECIPIENTS", "PRICE", "UNTIL"];
  return table([headings, ...rows], "");
}

/** On stdout, or in a new file that only its owner can read. */
export async function showDocument(
  run: Invocation,
  document: object,
  out: string | undefined,
): Promise<void> {
  const compact = toJson(document);
  // Indented, a large one could grow beyond what is read back.
  const text = `${compact.length > 2 ** 20 ? compact : toJson(document, 2)}\n`;
  if (out === undefined) {
    run.output.file(document, text);
    return;
  }
  await writeNewFile(out, [Buffer.from(text)]);
  run.output.result({ out }, [`Wrote ${quote(out)}.`]);
}
