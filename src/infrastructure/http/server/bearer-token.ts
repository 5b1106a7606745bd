import { hash, timingSafeEqual } from "node:crypto";
import { invalidInput } from "../../../base/errors";

const LEAST_TOKEN_LENGTH = 24;

/** Returns a function that says whether a header holds the token. Without a token, it always says no. */
export function createTokenCheck(
  name: string,
  token: string | undefined,
): (authorization: string | undefined) => boolean {
  if (token === undefined) return () => false;
  if (!new RegExp(`^[!-~]{${LEAST_TOKEN_LENGTH},}$`).test(token)) {
    throw invalidInput(
      "bearer-token-too-weak",
      `The ${name} must be at least ${LEAST_TOKEN_LENGTH} random characters, with no spaces.`,
      { minLength: LEAST_TOKEN_LENGTH },
    );
  }
  const expected = hash("sha256", token, "buffer");
  return (authorization) =>
    timingSafeEqual(hash("sha256", bearerIn(authorization), "buffer"), expected);
}

/** The token in an `Authorization` header, which is empty if it has none. */
export function bearerIn(authorization = ""): string {
  return /^Bearer +(\S+)$/i.exec(authorization)?.[1] ?? "";
}
