/** A service asks, and the owner's preferences answer or the request waits. */
import { isDeepStrictEqual } from "node:util";
import { ForgetbondError, refused } from "../../../base/errors";
import { DAY } from "../../../base/time";
import { HttpRefusal } from "../../../infrastructure/http/server/http-refusal";
import { eventId, withdrawalOf } from "../../../protocol/condition";
import { newSalt } from "../../../protocol/opening";
import { recipientOf } from "../../policy/decide";
import { extendOntology } from "../../policy/ontology/ontology";
import {
  type Consent,
  type ConsentRequest,
  consentId,
  isOpen,
  requestOf,
} from "../formats/consent";
import type { InputOf, SERVICE_ROUTES } from "../routes";
import { type ServerContext, timeAt } from "./context";
import { type Answering, answerRequest, loadAnswering } from "./preferences";
import * as store from "./tables/consents";
import type { ConsentFile } from "./tables/file";
import { type Link, findLink } from "./tables/links";
import type { Service } from "./tables/services";

type Terms = Omit<ConsentRequest, "salt">;

const WAITS_FOR = 30 * DAY;
/** New ones, from one service to one owner. */
const REQUESTS_A_DAY = 200;

export async function askOwner(
  context: ServerContext,
  service: Service,
  asked: InputOf<typeof SERVICE_ROUTES.ask>,
): Promise<Consent[]> {
  const { pseudonym, purpose, retention, price = 0n } = asked;
  const types = new Set(asked.data.map((name) => extendOntology([]).find("data", name).name));
  const recipients = [...new Set((asked.recipients ?? ["provider"]).map(recipientOf))].sort();
  if (price > 0n && service.wallet === undefined) {
    throw refused(
      "service-has-no-wallet",
      "The service is registered with no wallet, so it cannot offer a price.",
      { service: service.id },
    );
  }
  const now = await timeAt(context);

  return context.file.transaction().execute(async (on) => {
    const link = await findLink(on, { pseudonym, service: service.id });
    if (!link) {
      throw new ForgetbondError("UNKNOWN_ID", "No owner has that pseudonym at this service.", {
        reason: "unknown-pseudonym",
      });
    }
    const answering = await loadAnswering(on, link.owner, now);
    const terms = { service: service.id, pseudonym, purpose, recipients, retention, price };
    const consents: Consent[] = [];
    for (const data of types) consents.push(await askFor(on, { ...terms, data }, link, answering));
    return consents;
  });
}

async function askFor(
  on: ConsentFile,
  terms: Terms,
  link: Link,
  answering: Answering,
): Promise<Consent> {
  const { now } = answering;
  const last = await store.latestConsent(on, terms, { now });
  if (last && isStillTheAnswer(last, terms, answering)) return last;
  if ((await store.countAskedSince(on, link.pseudonym, now - DAY)) >= REQUESTS_A_DAY) {
    throw new HttpRefusal(
      429,
      `A service can make ${REQUESTS_A_DAY} requests a day of one owner.`,
      { reason: "too-many-consent-requests", details: { limit: REQUESTS_A_DAY } },
    );
  }
  // It never stood, so the register has nothing to say of its end.
  if (last && isOpen(last)) await store.updateConsent(on, last, { state: "expired", until: now });

  const request = { ...terms, salt: newSalt() };
  const id = consentId(request);
  const consent: Consent = {
    id,
    ...request,
    state: "waiting",
    askedAt: now,
    until: now + WAITS_FOR,
  };
  await store.insertConsent(on, consent, eventId(withdrawalOf(id, link.owner)));
  return answerRequest(on, consent, link, answering);
}

function isStillTheAnswer(last: Consent, terms: Terms, { statedAt }: Answering): boolean {
  if (last.state === "granted") return true;
  // A payment may be on its way, so only another price takes the place of one that is unpaid.
  if (last.state === "unpaid") return last.payment !== undefined || last.price === terms.price;
  if (!isDeepStrictEqual(requestOf(last), { ...terms, salt: last.salt })) return false;
  const isRefusedByThese =
    last.state === "refused" && last.basis === "preferences" && last.until > statedAt;
  return isOpen(last) || isRefusedByThese;
}
