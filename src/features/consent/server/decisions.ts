/** An owner's own answers: each is signed, and on disk before it is acknowledged. */
import { ForgetbondError, invalidInput, refused } from "../../../base/errors";
import { formatExactly } from "../../../base/time";
import { HttpRefusal } from "../../../infrastructure/http/server/http-refusal";
import { CLOCK_SKEW } from "../../../protocol/rule";
import { type Consent, isOpen } from "../formats/consent";
import { type Statement, endingStatement, grantStatement, signerOf } from "../formats/statements";
import { parsePrecision } from "../precision";
import type { InputOf, OWNER_ROUTES } from "../routes";
import { type ServerContext, timeAt } from "./context";
import { recordOwnersEnding, recordGrant } from "./deeds";
import { type Viewer, selectConsents } from "./tables/consents";
import type { ConsentFile } from "./tables/file";

interface Signed {
  signed: { time: number; signature: string };
  /** With this, the signature must be of about now, so that no entry can be dated far from it. */
  now?: number;
}

export function requireSigned(
  { recover, name }: ServerContext,
  owner: string,
  statement: Statement,
  { signed, now = signed.time }: Signed,
): void {
  if (signerOf(recover, name, statement, signed.signature) !== owner) {
    throw new HttpRefusal(403, "The signature is not the owner's, or is for something else.", {
      reason: "consent-signature-not-owners",
    });
  }
  if (Math.abs(now - signed.time) > CLOCK_SKEW) {
    throw refused(
      "consent-signature-misdated",
      "The signature is dated over ten minutes from the server's time; check your clock.",
      { signedAt: signed.time, now },
    );
  }
}

/** Somebody else's consent gets the same answer as one that does not exist. */
export async function requireConsent(
  file: ConsentFile,
  viewer: Viewer,
  id: string,
  now: number,
): Promise<Consent> {
  const [consent] = (await selectConsents(file, viewer, { id }, now)).consents;
  if (consent) return consent;
  throw new ForgetbondError("UNKNOWN_ID", "You have no consent with that id.", {
    reason: "unknown-consent",
  });
}

export async function grant(
  context: ServerContext,
  owner: string,
  { consent: id, time, signature, ...granted }: InputOf<typeof OWNER_ROUTES.grant>,
): Promise<Consent> {
  const now = await timeAt(context);
  const signed = { time, signature };
  return context.file.transaction().execute(async (on) => {
    const consent = requireWaiting(await requireConsent(on, { owner }, id, now));
    requireSigned(context, owner, grantStatement(consent, granted, time), { signed, now });
    if (parsePrecision(consent.data, granted.precision) !== granted.precision) {
      throw invalidInput(
        "precision-misspelled",
        "The precision must be spelled as the ontology spells it.",
      );
    }
    if (granted.retention > consent.retention) {
      throw invalidInput(
        "retention-longer-than-asked",
        `The service asks for no more than ${formatExactly(consent.retention)}.`,
        { asked: consent.retention },
      );
    }
    if (granted.payee !== undefined && consent.price === 0n) {
      throw invalidInput(
        "payee-without-price",
        "The request has no price, so there is nobody to pay.",
      );
    }
    return recordGrant(on, consent, granted, { owner, signed, now, basis: "signature" });
  });
}

/** A refusal or a withdrawal counts whatever its signed time is, and repeating it does nothing. */
export async function end(
  context: ServerContext,
  owner: string,
  kind: "refusal" | "withdrawal",
  { consent: id, ...signed }: InputOf<typeof OWNER_ROUTES.withdraw>,
): Promise<Consent> {
  requireSigned(context, owner, endingStatement(kind, id, signed.time), { signed });
  const now = await timeAt(context);
  return context.file.transaction().execute(async (on) => {
    const consent = await requireConsent(on, { owner }, id, now);
    if (kind === "refusal" && isOpen(consent)) requireWaiting(consent);
    return recordOwnersEnding(on, consent, { kind }, { owner, signed, now, basis: "signature" });
  });
}

function requireWaiting(consent: Consent): Consent {
  if (consent.state === "waiting") return consent;
  const advice = isOpen(consent) ? "; withdraw it to end it" : ", so the service must ask again";
  throw refused("consent-not-waiting", `That consent is ${consent.state} already${advice}.`, {
    consent: consent.id,
    state: consent.state,
  });
}
