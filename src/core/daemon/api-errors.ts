/** How the HTTP APIs answer with an error. Their callers cannot use the operator's flags or commands. */
import { type Advice, endWith, messageWith } from "../../base/advice";
import type { ForgetbondError } from "../../base/errors";
import { toJson } from "../../base/json";

/** The `error` of an answer. It never holds the cause, which is for the operator. */
export type ApiError = Pick<
  ForgetbondError,
  "code" | "message" | "reason" | "details" | "retryable"
>;

const SEE_RETRY_AFTER = endWith(" (see Retry-After)");

export const API_ADVICE: Advice = {
  "ownership-token-needed": endWith(`, and send that in the request's field "token"`),
  "owner-not-linked": endWith(`, or send the token that it gives you in the field "token"`),
  "api-token-needed": endWith(", as `Authorization: Bearer <token>`"),
  "rate-limited": SEE_RETRY_AFTER,
  "too-many-probes": SEE_RETRY_AFTER,
  "too-many-waiting-requests": SEE_RETRY_AFTER,
  "provider-not-ready": SEE_RETRY_AFTER,
  "server-unavailable": SEE_RETRY_AFTER,
};

export function toApiError(error: ForgetbondError): ApiError {
  const { code, reason, details, retryable } = error;
  return { code, message: messageWith(API_ADVICE, error), reason, details, retryable };
}

/** A request's refusal, as the database keeps it until the requester asks. */
export function formatStoredRefusal(error: ForgetbondError): string {
  return toJson(toApiError(error));
}

/** Releases up to 0.7 stored only the code and the message. */
export function parseStoredRefusal(json: string): ApiError {
  const stored = JSON.parse(json) as Pick<ApiError, "code" | "message"> & Partial<ApiError>;
  return { reason: "reason-not-recorded", details: {}, retryable: false, ...stored };
}
