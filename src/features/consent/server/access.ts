/** A service's checks and reads. Each is on disk before it is decided, and nothing is cached. */
import { type ForgetbondError, hasCode } from "../../../base/errors";
import { causeOf } from "../../../core/daemon/log";
import { HttpRefusal } from "../../../infrastructure/http/server/rate-limit";
import { extendOntology } from "../../policy/ontology/ontology";
import type { Consent, DataUse } from "../formats/consent";
import { coarsening } from "../precision";
import type { AnswerOf, SERVICE_ROUTES } from "../routes";
import { type Exchange, timeAt } from "./exchange";
import { watchForProbing } from "./probing";
import { requireNotSuspended } from "./services";
import { type Attempt, openAttemptLog } from "./tables/attempts";
import { latestConsent } from "./tables/consents";
import { findLink } from "./tables/links";
import type { Service } from "./tables/services";
import { readValues } from "./vault";
import { requireFollowing } from "./withdrawals";

type Permission = AnswerOf<typeof SERVICE_ROUTES.check>;
type Disclosure = AnswerOf<typeof SERVICE_ROUTES.read>;

export interface Access {
  check(service: Service, use: DataUse): Promise<Permission>;
  read(service: Service, use: DataUse): Promise<Disclosure>;
}

export async function openAccess(exchange: Exchange, suspendAfter?: number): Promise<Access> {
  const { file, signal } = exchange;
  const log = await openAttemptLog(file);
  const watch = watchForProbing(exchange, suspendAfter);

  /** `answer` gets the consent that stands, if one does. Unless it throws, `isYes` judges it. */
  async function attempt<Answer>(
    logged: Omit<Attempt, "time" | "service">,
    service: Service,
    answer: (consent: Consent | undefined) => Answer | Promise<Answer>,
    isYes: (answer: Answer) => boolean,
  ): Promise<Answer> {
    // The owner reads the log, so a service cannot put words of its own there.
    const data = typeIn(logged.data);
    const time = await timeAt(exchange);
    const tried = {
      ...logged,
      data: typeof data === "string" ? data : "no known type",
      service: service.id,
      time,
    };
    const number = await log.add(tried);
    let isAllowed = false;
    try {
      if (typeof data !== "string") throw data;
      const given = await answer(await decide(service, tried));
      isAllowed = isYes(given);
      return given;
    } finally {
      log.noteAnswer(number, isAllowed).catch((error: unknown) => {
        if (!signal.aborted) {
          exchange.log.warn({ cause: causeOf(error) }, "could not log an answer");
        }
      });
    }
  }

  async function decide(service: Service, use: Attempt): Promise<Consent | undefined> {
    requireNotSuspended(service);
    await requireFollowing(exchange);
    const consent = await standing(exchange, use);
    if (consent ?? (await findLink(file, use))) await watch(use, consent !== undefined);
    return consent;
  }

  return {
    check: (service, use) =>
      attempt({ ...use, kind: "check" }, service, permissionOf, ({ allowed }) => allowed),
    read: (service, use) =>
      attempt({ ...use, kind: "read" }, service, (consent) => disclose(exchange, consent), Boolean),
  };
}

function typeIn(typed: string): string | ForgetbondError {
  try {
    return extendOntology([]).find("data", typed).name;
  } catch (error) {
    if (hasCode(error, "INVALID_INPUT")) return error;
    throw error;
  }
}

async function standing(
  { file, clock }: Exchange,
  use: DataUse & { service: string },
): Promise<Consent | undefined> {
  const consent = await latestConsent(file, use, { now: clock.latest });
  return consent?.state === "granted" ? consent : undefined;
}

/** The service holds the data in all its detail, so a grant of less is no yes. */
function permissionOf(consent: Consent | undefined): Permission {
  const { precision, data } = consent ?? {};
  return { allowed: precision !== undefined && precision === data, precision };
}

async function disclose(exchange: Exchange, consent: Consent | undefined): Promise<Disclosure> {
  const link = consent && (await findLink(exchange.file, consent));
  if (!link || consent.precision === undefined) throw noConsent();
  const { id, data, precision, until } = consent;
  const values = await readValues(exchange, link.owner, (type) =>
    coarsening(type, { data, precision }),
  );
  // The host may have taken its time.
  if ((await standing(exchange, consent))?.id !== id) throw noConsent();
  return { consent: id, precision, until, values };
}

/** It says no more than that, so an unknown pseudonym looks like any other. */
function noConsent(): HttpRefusal {
  return new HttpRefusal(403, "No consent stands for that data and purpose.", {
    code: "NO_CONSENT",
  });
}
