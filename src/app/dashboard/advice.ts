/** The pages' wordings, by reason. They name the forms' fields, or how to start the dashboard. */
import { type Advice, type Wording, endWith, suggest } from "../../base/advice";
import { formatAmount } from "../../protocol/amounts";
import { ITEM_LABELS, REGISTER_LABELS } from "./labels";

const PROVIDER = field(REGISTER_LABELS.provider);
const PENALTY = field(REGISTER_LABELS.penalty);
const TOKEN = field(REGISTER_LABELS.token);
const QUOTE = field(REGISTER_LABELS.quote);
const OTHER_COMMITTEE = field(REGISTER_LABELS["other-committee"]);
const TIP = field(ITEM_LABELS.tip);

const acceptGuarantee: Wording = (message, { guaranteed }) => {
  const ether = formatAmount(BigInt(String(guaranteed))).replace(" ETH", "");
  return `${message} To accept that, enter ${ether} under ${field(REGISTER_LABELS["min-guarantee"])}.`;
};

const REGISTERING: Advice = {
  "site-has-no-offer": suggest(`if you have its address, fill in ${PROVIDER} and ${PENALTY}`),
  "penalty-needed": () => `With ${PROVIDER}, ${PENALTY} is needed too.`,
  "site-options-with-provider": () => `${TOKEN} is for a site's own API; leave ${PROVIDER} empty.`,
  "site-wants-long-grace": acceptUnder(REGISTER_LABELS.grace),
  "site-wants-short-claim-window": acceptUnder(REGISTER_LABELS["claim-window"]),
  "guarantee-below-minimum": acceptGuarantee,
  "guarantee-lowered": acceptGuarantee,
  "site-wants-token": (message) => `${message} Enter the token under ${TOKEN}.`,
  "site-does-not-know-owner": (message) =>
    `${message} If the site gives you a token, enter it under ${TOKEN}.`,
  "site-needs-content-type": () =>
    "The site makes promises only under its privacy policy, which this form cannot use; in a terminal, run `forgetbond register <url> --type`.",
  "committee-needed": () =>
    `Choose one under ${field(REGISTER_LABELS.committee)}, or enter its id under ${OTHER_COMMITTEE}.`,
  "provider-on-site-committee": suggest(
    ({ committee }) => `to accept that, enter ${String(committee)} under ${OTHER_COMMITTEE}`,
  ),
  "site-committee-not-trusted": suggest("register again if you want to accept it"),
  "too-few-oracles-listed": suggest("choose another committee"),
  "committee-cannot-judge": suggest("choose another committee"),
  "copies-left-out": suggest("to cover them, tick “Also cover its pictures” when you register"),
  "post-covered-through-files": (message) => `${message} To cover its text too, fill in ${QUOTE}.`,
  "site-does-not-vouch-for-copies": (message) =>
    `${message} Ask the site for a token that includes them.`,
  "request-not-acknowledged": suggest("register it again"),
  "receipt-not-yet-issued": suggest("the item's page collects the receipt when it comes"),
};

const QUOTING: Advice = {
  "post-text-unclear": () =>
    `It is not clear which text is the post; enter a sentence or more of it under ${QUOTE}. For a post that is a photo, tick “Also cover its pictures”.`,
  "page-has-no-distinctive-text": () =>
    `The page has no distinctive text, and its bytes could outlive the pictures or scripts that it loads; use ${QUOTE} if the text is in the page's data, or tick “Also cover its pictures”.`,
  "content-changes-each-load": () =>
    `The content changes with every load and has no distinctive text; enter a passage that stays under ${QUOTE}.`,
  "quote-needs-text": () =>
    `A quote needs a page, JSON or plain text within the limits; leave ${QUOTE} empty.`,
};

const CLAIMING: Advice = {
  "tip-needed": suggest(
    ({ suggested }) => `enter ${String(suggested)} under ${TIP}, or 0 to try anyway`,
  ),
  "recipient-rejects-ether": endWith(` under ${field(ITEM_LABELS.to)}`),
  "check-still-open": suggest("reload the item's page to see their answer"),
  "consent-grace-started": suggest("`forgetbond watch` claims for what stays online"),
  "unknown-item": suggest("“My items” lists the ones in this home"),
  "item-expires-with-consent": suggest("withdraw that on the page “Consents”"),
};

/** What only another start of the dashboard can change. */
const SETTINGS: Advice = {
  "private-address": endWith(" unless the dashboard is started with --allow-private"),
  "node-unreachable": suggest("check that it is running"),
  "item-not-in-home": suggest("start the dashboard with the --home that registered it"),
  "site-on-other-chain": suggest("start the dashboard with --rpc-url for that chain"),
  "site-in-other-contract": suggest("start the dashboard with --contract if you trust that one"),
  "item-in-other-contract": suggest("start the dashboard with --contract if you trust that one"),
  "index-skipped-blocks": (_, { firstRead }) =>
    `--from-block left out the blocks before ${String(firstRead)}, so violations may be missing. Give it the contract's first block, or 0, to read them.`,
};

export const PAGE_ADVICE: Advice = { ...REGISTERING, ...QUOTING, ...CLAIMING, ...SETTINGS };

function field(label: string): string {
  return `“${label}”`;
}

function acceptUnder(label: string): Wording {
  return suggest(
    ({ suggested }) => `to accept that, enter ${String(suggested)} under ${field(label)}`,
  );
}
