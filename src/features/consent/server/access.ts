/** A service's checks and reads. Each is on disk before it is decided, and nothing is cached. */
import { type ForgetbondError, hasCode } from "../../../base/errors";
import { causeOf } from "../../../core/daemon/log";
import { HttpRefusal } from "../../../infrastructure/http/server/http-refusal";
import { extendOntology } from "../../policy/ontology/ontology";
import type { Consent, DataUse } from "../formats/consent";
import { coarsening } from "../precision";
import type { AnswerOf, SERVICE_ROUTES } from "../routes";
import { type ServerContext, timeAt } from "./context";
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

export async function openAccess(context: ServerContext, suspendAfter?: number): Promise<Access> {
  const { file, signal } = context;
  const log = await openAttemptLog(file);
  const watch = watchForProbing(context, suspendAfter);

  /** `answer` gets the consent that stands, if one does. Unless it throws, `isYes` judges it. */
  async function attempt<Answer>(
    asked: Omit<Attempt, "time" | "service">,
    service: Service,
    answer: (consent: Consent | undefined) => Answer | Promise<Answer>,
    isYes: (answer: Answer) => boolean,
  ): Promise<Answer> {
    // The owner reads the log, so a service cannot put words of its own there.
    const data = typeIn(asked.data);
    const time = await timeAt(context);
    const tried = {
      ...asked,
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
          context.log.warn(
            { cause: causeOf(error, context.session.advice) },
            "could not log an answer",
          );
        }
      });
    }
  }

  async function decide(service: Service, use: Attempt): Promise<Consent | undefined> {
    requireNotSuspended(service);
    await requireFollowing(context);
    const consent = await grantedConsent(context, use);
    if (consent ?? (await findLink(file, use))) await watch(use, consent !== undefined);
    return consent;
  }

  return {
    check: (service, use) =>
      attempt({ ...use, kind: "check" }, service, permissionOf, ({ allowed }) => allowed),
    read: (service, use) =>
      attempt({ ...use, kind: "read" }, service, (consent) => disclose(context, consent), Boolean),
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

async function grantedConsent(
  { file, clock }: ServerContext,
  use: DataUse & { service: string },
): Promise<Consent | undefined> {
  const consent = await latestConsent(file, use, { now: clock.latest });
  return consent?.state === "granted" ? consent : undefined;
}

/** The service holds the data in full detail, so a grant of less detail does not allow its use. */
function permissionOf(consent: Consent | undefined): Permission {
  const { precision, data } = consent ?? {};
  return { allowed: precision !== undefined && precision === data, precision };
}

async function disclose(context: ServerContext, consent: Consent | undefined): Promise<Disclosure> {
  const link = consent && (await findLink(context.file, consent));
  if (!link || consent.precision === undefined) throw noConsent();
  const { id, data, precision, until } = consent;
  const values = await readValues(context, link.owner, (type) =>
    coarsening(type, { data, precision }),
  );
  // The host may have taken its time.
  if ((await grantedConsent(context, consent))?.id !== id) throw noConsent();
  return { consent: id, precision, until, values };
}

/** It says no more than that, so an unknown pseudonym looks like any other. */
function noConsent(): HttpRefusal {
  return new HttpRefusal(403, "No consent stands for that data and purpose.", {
    reason: "no-consent",
    code: "NO_CONSENT",
  });
}
