/** Whether the owner stands behind an entry: by its signature, its preferences or its transaction. */
import { readTally } from "../../../core/condition/attest";
import type { Session } from "../../../core/session/session";
import { withdrawalOf } from "../../../protocol/condition";
import { jsonDigest } from "../../../protocol/crypto/digest";
import type { Recover } from "../../../protocol/crypto/recover";
import { CLOCK_SKEW } from "../../../protocol/rule";
import { answerOf, statedOf } from "../answer";
import { consentId } from "../formats/consent";
import type { BackedEntry } from "../formats/entries";
import * as statements from "../formats/statements";
import type { Receipt } from "../receipt";

interface Checking {
  session: Session;
  register: Receipt["register"];
  recover: Recover;
}

export async function isBacked(checking: Checking, backed: BackedEntry): Promise<boolean> {
  const { entry, backing } = backed;
  const { deed } = entry;
  if (jsonDigest(backing) !== entry.backing) return false;
  // The service makes a payment, which is checked against the chain.
  if (deed.kind === "payment") return true;
  if (deed.kind === "preferences") return isSigned(checking, backed);
  const minedAt = deed.kind === "withdrawal" ? deed.minedAt : undefined;
  if (minedAt === undefined) {
    if (deed.basis === "signature") return isSigned(checking, backed);
    return deed.basis === "preferences" && isUnderPreferences(checking, backed);
  }
  const event = withdrawalOf(consentId(deed.request), backing.owner);
  const { happenedAt = Infinity } = await readTally(checking.session, event);
  // A reorganisation can have moved it by a few blocks.
  return deed.basis === "chain" && Math.abs(minedAt - happenedAt) <= CLOCK_SKEW;
}

function isSigned({ recover, register }: Checking, { entry, backing }: BackedEntry): boolean {
  const { deed } = entry;
  const { signed, preferences, owner } = backing;
  if (!signed || deed.kind === "payment") return false;
  let statement: statements.Statement | undefined;
  if (deed.kind === "preferences") {
    statement = preferences && statements.preferencesStatement(preferences, signed.time);
  } else if (deed.kind === "grant") {
    statement = statements.grantStatement(deed.request, deed, signed.time);
  } else {
    statement = statements.endingStatement(deed.kind, consentId(deed.request), signed.time);
  }
  const mayBeLate = deed.kind === "refusal" || deed.kind === "withdrawal";
  if (!statement || (!mayBeLate && Math.abs(entry.time - signed.time) > CLOCK_SKEW)) return false;
  return statements.signerOf(recover, register, statement, signed.signature) === owner;
}

function isUnderPreferences({ register }: Checking, { entry, backing }: BackedEntry): boolean {
  const { deed } = entry;
  const { under = Infinity } = backing;
  const preferences = register.entries.find((it) => it.entry.number === under)?.backing
    ?.preferences;
  if (!preferences || under > entry.number || deed.kind === "preferences") return false;
  if (![undefined, deed.request.service].includes(preferences.service)) return false;
  // Only later preferences end something, and only what earlier ones granted.
  if (deed.kind === "withdrawal") {
    return register.entries.some(
      ({ entry: { deed: earlier, number } }) =>
        earlier.kind === "grant" && earlier.basis === "preferences" && number < under,
    );
  }
  const asked = { ...deed.request, serviceType: register.service.type };
  const answer = answerOf([statedOf(under, preferences)], asked);
  if (deed.kind !== "grant") return answer.kind === "refusal";
  const terms = ({ precision, retention, payee }: statements.Grant): string =>
    [precision, retention, payee].join();
  return answer.kind === "grant" && terms(answer) === terms(deed);
}
