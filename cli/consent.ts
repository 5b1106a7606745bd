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
    "consent-server-not-set",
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

/** The condition and the default expiry of an item that is registered with `--consent`. */
export function consentOptions(
  run: Invocation,
  id: string,
  { owner }: { owner?: string },
): Promise<Required<Pick<RegisterOptions, "condition" | "expires">>> {
  if (owner !== undefined) {
    throw invalidInput("conflicting-flags", "A consent is a key's own, so leave out --owner.", {
      options: ["--consent", "--owner"],
    });
  }
  return withVisit(run, async (visit, session) => {
    const consent = await remember(session, visit, await findConsent(visit, id));
    if (consent.state !== "granted") {
      throw refused(
        "consent-not-granted",
        `Consent ${shortId(consent.id)} is ${consent.state}; an item needs one that stands.`,
        { consent: consent.id, state: consent.state },
      );
    }
    const { name } = withdrawalOf(consent.id, visit.owner);
    // The id commits to the retention, while `until` is only what the server says.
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

/** Prints a document, or writes it to a new file that only the user can read. */
export async function showDocument(
  run: Invocation,
  document: object,
  out: string | undefined,
): Promise<void> {
  const compact = toJson(document);
  // Indentation could make a large document too big to be read back.
  const text = `${compact.length > 2 ** 20 ? compact : toJson(document, 2)}\n`;
  if (out === undefined) {
    run.output.file(document, text);
    return;
  }
  await writeNewFile(out, [Buffer.from(text)]);
  run.output.result({ out }, [`Wrote ${quote(out)}.`]);
}
