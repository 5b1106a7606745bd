/** What to do at a terminal about consent. */
import { type Advice, suggest } from "../../src/base/advice";

export const CONSENT_ADVICE: Advice = {
  "anchor-needs-consent-server": () =>
    "Name the server with --consent-server, so that it can be asked.",
  "consent-export-not-alone": () =>
    "An export is imported alone, as it is: with no other data, --source or --map.",
  "consent-grace-started": suggest("`forgetbond watch` claims for what stays online"),
  "consent-host-limits-lifetime": () =>
    "The host would purge owners' data after its --max-lifetime; run it without that.",
  "consent-host-token-needed": suggest("set FORGETBOND_HOST_TOKEN"),
  "consent-server-url-needed": () =>
    "Give the server's public --url, which owners sign when they sign in.",
  "on-chain-needs-one-consent": () => "--on-chain is for one consent.",
  "payee-needed": () =>
    "The service offers a price, and will see the address that gets it; pass --pay-to with me, a cause's address, or nobody.",
  "service-flagged": (message) =>
    `${message} \`forgetbond consent service list\` counts its flags.`,
  "source-already-imported": suggest("pass --replace, or another --source"),
  "unknown-consent": suggest("`forgetbond consent list` shows yours"),
};
