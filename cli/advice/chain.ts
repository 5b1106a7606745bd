/** What to do at a terminal about the node, the database, files and keys. */
import { type Advice, type Wording, endWith, suggest } from "../../src/base/advice";

const POINT_AT_CHAIN = "point --rpc-url or FORGETBOND_RPC_URL at the right chain";
const CHECK_DATABASE_URL = "check FORGETBOND_DATABASE_URL";

function postgresAdvice(step: string): Wording {
  return (_, { problem, systemCode }) => {
    const code = systemCode === undefined ? "" : ` (code ${String(systemCode)})`;
    return `The PostgreSQL database failed: ${String(problem)}; ${step}${code}.`;
  };
}

export const CHAIN_ADVICE: Advice = {
  "node-unreachable": suggest(
    "check that it is running and that --rpc-url or FORGETBOND_RPC_URL is right",
  ),
  "node-on-other-chain": suggest(POINT_AT_CHAIN),
  "contract-used-on-other-chain": suggest(
    ({ chainId }) =>
      `${POINT_AT_CHAIN}, or pass --chain-id ${String(chainId)} if you mean this one`,
  ),
  "item-on-other-chain": (_, { chainId, itemChainId }) =>
    `The node is on chain ${String(chainId)}, but the item is on chain ${String(itemChainId)}; ${POINT_AT_CHAIN}.`,
  "item-in-other-contract": suggest("pass --contract if you trust that one"),

  "contract-not-found": endWith(", or run `forgetbond deploy`"),
  "contract-revision-too-old": (_, { feature, revision }) =>
    `This contract is of revision ${String(revision)}, which has no ${String(feature)}; its items keep working, but for this use one from \`forgetbond deploy\`.`,
  "committee-not-on-chain": endWith(", or make one with `forgetbond committee create`"),
  "not-a-provider": endWith(", or have it run `forgetbond provider init`"),
  "provider-in-debt": (_, { debtText }) =>
    `The provider has debts of ${String(debtText)}; it must cover them with \`forgetbond provider deposit\` and \`forgetbond provider repay\` first, or with \`forgetbond provider repay --top-up\`.`,
  "recipient-rejects-ether": endWith(" with --to"),

  "action-can-be-signed": suggest("add --sign, and give the file to them for `forgetbond relay`"),
  "signed-for-other-contract": suggest("pass --contract and --rpc-url if you trust that one"),
  "oracle-has-signing-key": suggest(
    "use that key, or end it with `forgetbond oracle set-key --clear`",
  ),
  "signing-key-not-listed": suggest(
    ({ member }) => `run \`forgetbond oracle init --for ${String(member)}\` with that key first`,
  ),
  "key-consent-invalid": suggest(
    ({ member }) => `\`forgetbond oracle init --for ${String(member)}\` with that key prints it`,
  ),

  "database-login-refused": postgresAdvice(CHECK_DATABASE_URL),
  "database-missing": postgresAdvice(`create it, or ${CHECK_DATABASE_URL}`),
  "database-unreachable": postgresAdvice(`start it, or ${CHECK_DATABASE_URL}`),
  "database-host-unknown": postgresAdvice(CHECK_DATABASE_URL),
  "database-url-file-unreadable": postgresAdvice(CHECK_DATABASE_URL),
  "database-password-missing": postgresAdvice(CHECK_DATABASE_URL),
  "database-tls-unavailable": postgresAdvice(CHECK_DATABASE_URL),
  "database-url-malformed": postgresAdvice(CHECK_DATABASE_URL),

  "output-needs-file": endWith(" with --out"),
  "output-file-exists": endWith(" with --out"),

  "home-is-temporary": suggest("make the key in a new terminal"),
  "unknown-key-name": suggest("see `forgetbond key list`"),
  "keystore-lacks-address": suggest("move it away and bring it in with `forgetbond key import`"),
};
