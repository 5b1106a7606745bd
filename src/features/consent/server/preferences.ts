/** An owner's signed preferences, and what they do to its requests and consents. */
import { refused } from "../../../base/errors";
import { type Answer, type Asked, type Stated, answerOf, statedOf } from "../answer";
import type { Consent } from "../formats/consent";
import { preferencesStatement } from "../formats/statements";
import type { InputOf, OWNER_ROUTES } from "../routes";
import { type ServerContext, timeAt } from "./context";
import { requireSigned } from "./decisions";
import { recordEnding, recordGrant } from "./deeds";
import { requireService } from "./services";
import { selectConsents, updateConsent } from "./tables/consents";
import type { ConsentFile } from "./tables/file";
import { type Link, linksOf, setHeld } from "./tables/links";
import { appendEntry, preferenceEntries, setPreferenceEntry } from "./tables/register";

/** One owner's preferences, within one transaction. */
export interface Answering {
  now: number;
  /** When the newest of them were set. */
  statedAt: number;
  /** Those for the service go before the general ones. */
  answer(service: string, asked: Omit<Asked, "serviceType">): Promise<Answer>;
}

const HELD_REASON = "You have said no to this service before, so it waits for your own answer.";

export async function loadAnswering(
  on: ConsentFile,
  owner: string,
  now: number,
): Promise<Answering> {
  const entries = await preferenceEntries(on, owner);
  const parsed = new Map<string | undefined, Stated[]>();

  function statedFor(service: string | undefined): Stated[] {
    const stated =
      parsed.get(service) ??
      entries.flatMap(({ entry, backing: { preferences } }) =>
        preferences && preferences.service === service ? [statedOf(entry.number, preferences)] : [],
      );
    parsed.set(service, stated);
    return stated;
  }

  return {
    now,
    statedAt: entries.at(-1)?.entry.time ?? 0,
    async answer(service, asked) {
      const { type: serviceType } = await requireService(on, service);
      return answerOf([...statedFor(service), ...statedFor(undefined)], { ...asked, serviceType });
    },
  };
}

export async function answerRequest(
  on: ConsentFile,
  consent: Consent,
  { owner, isHeld }: Link,
  answering: Answering,
): Promise<Consent> {
  const answer = await answering.answer(consent.service, consent);
  if (answer.kind === "wait" || (answer.kind === "grant" && isHeld)) {
    return updateConsent(on, consent, {
      reason: answer.kind === "wait" ? answer.reason : HELD_REASON,
    });
  }
  const { under, reason } = answer;
  const authority = { owner, under, reason, basis: "preferences", now: answering.now } as const;
  return answer.kind === "grant"
    ? recordGrant(on, consent, answer, authority)
    : recordEnding(on, consent, { kind: "refusal" }, authority);
}

/** Returns the consents whose state they have changed. */
export async function setPreferences(
  context: ServerContext,
  owner: string,
  { time, signature, ...preferences }: InputOf<typeof OWNER_ROUTES.prefer>,
): Promise<Consent[]> {
  const { service, revision } = preferences;
  const now = await timeAt(context);
  const signed = { time, signature };
  requireSigned(context, owner, preferencesStatement(preferences, time), { signed, now });
  statedOf(0, preferences);

  return context.file.transaction().execute(async (on) => {
    if (service !== undefined) await requireService(on, service);
    const all = (await preferenceEntries(on, owner)).map(({ backing }) => backing.preferences);
    const next = (all.find((it) => it?.service === service)?.revision ?? 0) + 1;
    if (revision !== next) {
      throw refused(
        "preferences-revision-wrong",
        `The next revision of these preferences is ${next}.`,
        { next },
      );
    }
    const deed = { kind: "preferences" } as const;
    const { number } = await appendEntry(on, { deed, now, owner, signed, preferences });
    await setPreferenceEntry(on, { owner, service: service ?? "", entry: number });
    if (service !== undefined) await setHeld(on, { owner, service }, false);

    const answering = await loadAnswering(on, owner, now);
    const changed: Consent[] = [];
    for (const link of await linksOf(on, owner)) {
      if (service !== undefined && link.service !== service) continue;
      for (const consent of await openAt(on, link, now)) {
        const after = await reconsider(on, consent, link, { ...answering, under: number });
        if (after.state !== consent.state) changed.push(after);
      }
    }
    return changed;
  });
}

/** What the owner granted by hand stays. What preferences granted lasts only while they permit it. */
async function reconsider(
  on: ConsentFile,
  consent: Consent,
  link: Link,
  answering: Answering & { under: number },
): Promise<Consent> {
  const { state, basis, precision = consent.data, until } = consent;
  if (state === "waiting") return answerRequest(on, consent, link, answering);
  if (basis !== "preferences") return consent;
  const { now, under } = answering;
  // A price that is still owed must not go to a payee whom the owner has dropped.
  const isOwed = state === "unpaid" && consent.payment === undefined;
  const rest = { data: precision, retention: until - now, price: isOwed ? consent.price : 0n };
  const answer = await answering.answer(consent.service, { ...consent, ...rest });
  const isTheSame =
    answer.kind === "grant" &&
    answer.precision === precision &&
    answer.retention === rest.retention &&
    (!isOwed || answer.payee === consent.payee);
  if (isTheSame) return consent;
  const reason = `Your new preferences no longer grant it. ${answer.reason}`;
  const authority = { owner: link.owner, basis, under, now, reason };
  return recordEnding(on, consent, { kind: "withdrawal" }, authority);
}

async function openAt(
  on: ConsentFile,
  { service, pseudonym }: Link,
  now: number,
): Promise<Consent[]> {
  const open: Consent[] = [];
  let before: number | undefined;
  do {
    const page = await selectConsents(on, { service }, { pseudonym, open: true, before }, now);
    open.push(...page.consents);
    before = page.next;
  } while (before !== undefined);
  return open;
}
