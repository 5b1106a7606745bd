/** What the buttons of a consent do. None can be taken back, so each asks first. */
import { ForgetbondError, inContext } from "../../base/errors";
import { checkDuration, formatDuration, parseDuration } from "../../base/time";
import type { Session } from "../../core/session/session";
import { type Consent, isOpen } from "../../features/consent/formats/consent";
import { type GrantOptions, draftGrant, grant, refuse } from "../../features/consent/owner/decide";
import { remember } from "../../features/consent/owner/remember";
import { type SeenConsent, findSeen } from "../../features/consent/owner/seen-consents";
import { type Visit, findConsent } from "../../features/consent/owner/visit";
import { withdraw } from "../../features/consent/owner/withdraw";
import { parsePrecision } from "../../features/consent/precision";
import { describeGrant, describeWithdrawal, standingOf } from "../../features/consent/wording";
import { parseAddress } from "../../protocol/addresses";
import { shortId } from "../../protocol/ids";
import { openForm } from "./form";
import { type Asking, type Result, type Work, explain } from "./tasks";

interface Pressed {
  session: Session;
  visit: () => Promise<Visit>;
  id: string;
  fields: Work["fields"];
  asking: Asking;
}

const NO_CLOCK = "No clock starts, so it does not have to delete bonded copies any sooner.";

const ACTIONS = new Map<string, [verb: string, (pressed: Pressed) => Promise<Result>]>([
  ["grant", ["Granting", grantRequest]],
  ["refuse", ["Refusing", refuseRequest]],
  ["withdraw", ["Withdrawing", (pressed) => withdrawConsent(pressed, false)]],
  ["withdraw-off-chain", ["Withdrawing", (pressed) => withdrawConsent(pressed, true)]],
]);

/** Nothing, unless the form is about a consent. */
export function consentWork(fields: Work["fields"], visit: Pressed["visit"]): Work | undefined {
  const { action = "", consent: id } = fields;
  const [verb, act] = ACTIONS.get(action) ?? [];
  if (id === undefined || !verb || !act) return undefined;
  const run: Work["run"] = (session, asking) => act({ session, visit, id, fields, asking });
  return { title: `${verb} consent ${shortId(id)}`, fields, run };
}

async function grantRequest({ session, id, fields, asking, ...pressed }: Pressed): Promise<Result> {
  const visit = await pressed.visit();
  const consent = await findConsent(visit, id);
  const draft = draftGrant(visit, consent, readGrantForm(consent, fields));
  const service = await serviceName(session, consent);
  asking.warn({
    text: `${describeGrant(consent, draft, service)} If you withdraw later, it has still seen what it read.`,
  });
  await asking.confirm();
  const granted = await remember(session, visit, await grant(visit, consent, draft));
  return { text: standingOf(granted, service) };
}

/** No field falls back to the most that the service asks for. */
function readGrantForm(consent: Consent, fields: Work["fields"]): GrantOptions {
  const form = openForm(fields);
  const asked = formatDuration(consent.retention);
  const precision = form.read(
    "precision",
    (text) => parsePrecision(consent.data, text),
    "Choose how much detail to give.",
  );
  const retention = form.read(
    "duration",
    (text) => checkDuration("duration", parseDuration(text), 1),
    `Say for how long. The service asks for ${asked}.`,
  );
  if (consent.price > 0n && !form.has("payTo")) form.reject("payTo", "Choose who gets the price.");
  const isForCause = fields.payTo === "cause";
  if (form.has("cause") && !isForCause) {
    form.reject("cause", "You have given a cause's address, but not chosen the cause to be paid.");
  }
  const cause = form.read(
    "cause",
    (text) => parseAddress("cause", text),
    isForCause ? "Give the cause's address." : undefined,
  );
  form.requireValid();
  return { precision, retention, payTo: isForCause ? cause : fields.payTo };
}

async function refuseRequest({ session, id, asking, ...pressed }: Pressed): Promise<Result> {
  const visit = await pressed.visit();
  const consent = await findConsent(visit, id);
  const service = await serviceName(session, consent);
  asking.warn({ text: `This refuses ${service} your ${consent.data}, for ${consent.purpose}.` });
  await asking.confirm();
  const refused = await remember(session, visit, await refuse(visit, consent));
  return { text: standingOf(refused, service) };
}

async function withdrawConsent(pressed: Pressed, offChain: boolean): Promise<Result> {
  const { session, visit, id, asking } = pressed;
  const seen = await findSeen(session.db, (await session.sender()).address, id);
  const use = seen
    ? `${nameOf(seen)} to use your ${seen.consent.data} for ${seen.consent.purpose}`
    : "a service to use your data";
  const hasEnded = seen !== undefined && !isOpen(seen.consent);
  const ending = `Your consent for ${use} ${hasEnded ? "has ended at the server" : "will end"}.`;
  const copies = "It must delete any bonded copies within their grace.";
  asking.warn({ text: `${ending} ${offChain ? NO_CLOCK : copies}` });

  function confirm(chainFailure?: unknown): Promise<void> {
    if (chainFailure) asking.warn({ text: `${ending} ${NO_CLOCK} ${explain(chainFailure)}` });
    return asking.confirm();
  }
  const { withdrawals, failure } = await withdraw(session, id, { visit, offChain, confirm }).catch(
    (error: unknown) => {
      if (!(error instanceof ForgetbondError) || error.code === "NOT_APPROVED") throw error;
      throw inContext(error, { before: "The consent may still stand. " });
    },
  );
  if (failure && withdrawals.length === 0) throw failure;
  const sentences = withdrawals.map((it) => describeWithdrawal(it, session.advice));
  const text = `${sentences.join(" ")} It was for ${use}.`;
  return { text, rest: failure && explain(failure) };
}

async function serviceName(session: Session, consent: Consent): Promise<string> {
  const seen = await findSeen(session.db, (await session.sender()).address, consent.id);
  return nameOf(seen ?? { consent });
}

/** A page marks up the commands and flags in a message, and a service's name must not pass for one. */
function nameOf({ consent, service }: Omit<SeenConsent, "seenAt">): string {
  return (service?.name ?? consent.service).replaceAll("`", "'").replace(/-{2,}/g, "–");
}
