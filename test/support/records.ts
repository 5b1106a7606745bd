import { ZeroAddress, ZeroHash, getAddress, id as hashText } from "ethers";
import { createOpening, subjectOf } from "../../src/protocol/opening";
import { formatRequest, parseRequest } from "../../src/protocol/request";
import { itemId } from "../../src/protocol/terms";

export const addressOf = (name) => getAddress(hashText(name).slice(0, 42));
export const DEPLOYMENT = { chainId: 31337, contract: addressOf("contract") };
export const FINGERPRINT = { version: 1, sha256: "ab".repeat(32), size: 12 };

/** A well-formed item that is on no chain. */
export function sampleRecord({ url = "https://example.org/photo.jpg", ...overrides } = {}) {
  return withOpening(createOpening(url, FINGERPRINT), DEPLOYMENT, {
    owner: addressOf("owner"),
    provider: addressOf("provider"),
    expiry: 2_000_000_000,
    condition: ZeroAddress,
    conditionData: ZeroHash,
    grace: 0,
    claimWindow: 86_400,
    penalty: 10n ** 18n + 1n,
    maxPayouts: 1,
    repeatInterval: 0,
    committee: hashText("committee"),
    ...overrides,
  });
}

export function withOpening(opening, { chainId, contract }, partialTerms) {
  const terms = { ...partialTerms, subject: subjectOf(opening) };
  return { chainId, contract, id: itemId({ chainId, contract }, terms), terms, opening };
}

/** A well-formed request with other terms, as an owner could write it by hand. */
export function rewritten(request, terms, deployment = {}) {
  const record = { ...parseRequest(request), ...deployment };
  return JSON.parse(
    formatRequest(withOpening(record.opening, record, { ...record.terms, ...terms })),
  );
}
