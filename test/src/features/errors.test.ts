import { expect } from "chai";
import { TERMINAL_ADVICE } from "../../../cli/advice";
import { readGrant, readerKey } from "../../../src";
import { messageWith } from "../../../src/base/advice";
import { ForgetbondError } from "../../../src/base/errors";
import { createCall } from "../../../src/features/consent/call";
import { withdrawWithoutChain } from "../../../src/features/consent/owner/withdraw";
import { OWNER_ROUTES } from "../../../src/features/consent/routes";
import { describeWithdrawal } from "../../../src/features/consent/wording";
import { parseReaderKey, sealGrant } from "../../../src/features/degrade/grant-file";
import { enforcerOf } from "../../../src/features/policy/enforce";
import { policyTerms } from "../../../src/features/policy/policy-terms";
import { ServerRefusal } from "../../../src/infrastructure/http/json-call";
import { fails } from "../../support/assertions";
import { owner, permit, provider } from "./policy/fixture";

const FLAG_OR_COMMAND = /--[a-z]|`forgetbond /;

/** The terminal's sentence must match the pattern, and the library's must name no flag. */
async function failsFor(work, code, reason, pattern) {
  const error = await fails(work, code, pattern);
  expect(error.reason).to.equal(reason);
  expect(error.message).not.to.match(FLAG_OR_COMMAND);
  return error;
}

describe("an error about a policy", () => {
  it("keeps an unknown concept's reason and advice behind its file and line", async () => {
    const read = (data) => () => owner([permit("a", data)]);
    await failsFor(
      read("my:qqqqqq"),
      "BAD_FILE",
      "unknown-concept",
      /^The policy, line 1: "my:qqqqqq" is not a known data type; `forgetbond policy ontology` lists them\. If it is from a vocabulary/,
    );
    const typo = await failsFor(
      read("emial"),
      "BAD_FILE",
      "unknown-concept",
      /did you mean "email"\?$/,
    );
    expect(typo.details).to.eql({ kind: "data", suggestion: "email" });
  });

  it("has the advice between the number of findings and the first one", async () => {
    const policy = provider([permit("a", "email", { purposes: undefined })]);
    await failsFor(
      () => enforcerOf(policy),
      "REFUSED",
      "policy-has-findings",
      /^The policy has 1 finding; see `forgetbond policy check`\. Rule "a"/,
    );
  });

  it("names the less detailed type for which there is a deal", async () => {
    const preferences = owner([permit("a", "coordinates", { abstraction: "city" })]);
    const providerPolicy = provider([permit("b", "city")]);
    const terms = await policyTerms({ type: "coordinates", preferences, providerPolicy })(
      {},
      undefined,
      0,
    );
    const error = await failsFor(
      terms.forContent,
      "REFUSED",
      "no-deal-between-policies",
      /^There is no deal for coordinates\. .* Publish only that, and register it with --type city\.$/,
    );
    expect(error.details).to.include({ data: "coordinates", offered: "city" });
  });
});

describe("an error about a grant", () => {
  it("names both readers' keys, and is not retryable", async () => {
    const signer = { privateKey: `0x${"11".repeat(32)}` };
    const reader = await readerKey({ privateKey: `0x${"22".repeat(32)}` });
    const grant = await sealGrant(parseReaderKey(reader), []);
    const error = await failsFor(
      readGrant(grant, { signer }),
      "NO_KEY",
      "grant-for-other-key",
      /; choose the right one with --account\.$/,
    );
    expect(error.details).to.eql({ reader, ownReader: await readerKey(signer) });
    expect(error.retryable).to.equal(false);
  });
});

describe("an error about consent", () => {
  function importRefusedWith(error) {
    const refusal = new ServerRefusal(422, "The consent server refuses: No.", { error });
    const call = createCall({ url: "", send: () => Promise.reject(refusal) });
    return call(OWNER_ROUTES.import, { source: "site", documents: [] });
  }

  it("gets the terminal's advice from the server's reason", async () => {
    await failsFor(
      importRefusedWith({ code: "REFUSED", reason: "source-already-imported" }),
      "REFUSED",
      "source-already-imported",
      /^The consent server refuses: You have imported "site" before; pass --replace, or another --source\.$/,
    );
  });

  it("keeps any other reason of the server's in its details, if it is well formed", async () => {
    for (const [reason, serverReason] of [
      ["payee-needed", "payee-needed"],
      ["Not a reason", undefined],
      [undefined, undefined],
    ]) {
      const error = await failsFor(
        importRefusedWith({ code: "UNKNOWN_ID", reason }),
        "UNKNOWN_ID",
        "unknown-to-consent-server",
        /refuses: No\.$/,
      );
      expect(error.details).to.eql({ status: 422, serverReason });
    }
  });

  it("keeps the advice on both halves of a withdrawal that failed", async () => {
    const node = new ForgetbondError("NODE_ERROR", "No node.", { reason: "node" });
    const server = new ForgetbondError("SERVER_ERROR", "No server.", { reason: "server" });
    const { failure } = await withdrawWithoutChain(() => Promise.reject(server), undefined, node);
    expect(failure).to.include({ code: "NODE_ERROR", reason: "node", retryable: true });
    expect(messageWith({ node: () => "A.", server: () => "B." }, failure)).to.equal(
      "This did not start the clock of any items. A. The server was not told of everything, and will learn only of what went on chain. B. Withdrawing again is safe.",
    );
  });
});

describe("a withdrawal in words", () => {
  it("names the command that claims only at a terminal", () => {
    const withdrawal = { consent: `0x${"ab".repeat(32)}`, minedAt: 0, items: ["one"] };
    expect(describeWithdrawal(withdrawal, {})).to.match(/1 item runs from then\.$/);
    expect(describeWithdrawal(withdrawal, TERMINAL_ADVICE)).to.match(
      /1 item runs from then; `forgetbond watch` claims for what stays online\.$/,
    );
  });
});
