import { type ErrorCode, type ErrorOptions, ForgetbondError } from "../../../base/errors";

export interface HttpRefusalOptions extends ErrorOptions {
  reason: string;
  /** Default: `SERVER_ERROR` with `retryAfter`, and `REFUSED` without it. */
  code?: ErrorCode;
  /** In seconds. It becomes the header `Retry-After`, and makes the error retryable. */
  retryAfter?: number;
}

/** An error answer that has an HTTP status of its own. */
export class HttpRefusal extends ForgetbondError {
  /** In seconds. */
  readonly retryAfter?: number;

  constructor(
    readonly status: number,
    message: string,
    { code, retryAfter, ...options }: HttpRefusalOptions,
  ) {
    const isTemporary = retryAfter !== undefined;
    super(code ?? (isTemporary ? "SERVER_ERROR" : "REFUSED"), message, {
      ...options,
      retryable: options.retryable ?? (isTemporary ? true : undefined),
    });
    this.retryAfter = retryAfter;
  }
}
