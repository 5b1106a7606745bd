/** What to do at a terminal about providers, oracles, probes and daemons. */
import { type Advice, endWith, suggest } from "../../src/base/advice";
import type { Details } from "../../src/base/errors";

function receiptsCommand({ shortId }: Details): string {
  return `\`forgetbond provider receipts ${String(shortId)}\``;
}

const PROBES: Advice = {
  "private-address": endWith(" without --allow-private"),
  "post-text-unclear": () =>
    'It is not clear which text is the post; pass a sentence or more of it with --quote "…". A post that is a photo is covered with --with-copies.',
  "page-has-no-distinctive-text": () =>
    "The page has no distinctive text, and its bytes could outlive the pictures or scripts that it loads; pass --quote if the text is in the page's data, or --with-copies to cover the post through its pictures, or register the pictures by their URLs.",
  "content-changes-each-load": () =>
    "The content changes with every load and has no distinctive text; pass a passage that stays with --quote.",
  "quote-needs-text": () =>
    "A quote needs a page, JSON or plain text within the limits; leave out --quote.",
  "quote-outside-post": () =>
    "It does not look like the post itself, so a provider must accept it with --any-text.",
  "any-text-needs-webhook": () =>
    "Only the site can take a comment off a page, so --any-text needs --delete-webhook.",
  "text-outside-post": suggest("pass --any-text if you will delete it too"),
};

const PROMISES: Advice = {
  "confirm-options-conflict": () =>
    "--deadline and --out need --sign, and --top-up cannot go with it.",
  "unusual-terms": suggest("pass --any-terms to accept that"),
  "privacy-rule-unchecked": suggest(
    "pass --policy to hold it against yours, or --any-terms to accept it",
  ),
  "site-wide-not-accepted": suggest(
    "to take that on, name the prefix in `forgetbond provider init --site-wide`",
  ),
  "url-on-other-site": suggest(
    "if that is yours too, name all your sites in `forgetbond provider init --origin`",
  ),
  "no-origin-set": () =>
    "Warning: no --origin is set, so nothing checks that this URL is on your site.",
  "reserve-short-for-promise": endWith(", or pass --top-up"),
  "amount-not-withdrawable": (message, details) =>
    details.required === 0n
      ? message
      : suggest("`forgetbond provider release` frees those that have ended")(message, details),
};

const BATCHES: Advice = {
  "url-already-promised": suggest("to promise both, use `forgetbond provider confirm`"),
  "batch-already-promised": (message, details) =>
    details.batch === undefined
      ? message
      : suggest(`${receiptsCommand(details)} writes that batch's receipts`)(message, details),
  "batch-items-can-expire-early": () =>
    "Some items can expire early: run `forgetbond provider serve`, or `forgetbond provider takedowns` well within their grace.",
  "sending-batch": (_message, details) =>
    `Sending the batch. If this is interrupted: once it is on chain, ${receiptsCommand(details)} writes its receipts.`,
  "batch-saved": (_message, details) =>
    `The batch is saved: once it is on chain, ${receiptsCommand(details)} writes its receipts.`,
  "batch-not-on-chain-for-receipts": suggest(
    "if its transaction is not waiting to be mined, run `forgetbond provider batch` again",
  ),
};

const DAEMONS: Advice = {
  "listen-address-in-use": endWith(" with --listen"),
  "listen-address-unusable": endWith(" with --listen"),
  "budget-too-low": endWith(", or raise --budget"),
  "gas-budget-low": suggest("raise --gas-budget or --batch-interval"),
  "no-committee-to-offer": endWith(" with `forgetbond committee trust`"),
  "agent-not-initialised": suggest("run `forgetbond provider init` with --origin first"),
  "require-type-needs-policy": () => "--require-type needs --policy.",
  "no-way-to-delete": () =>
    "The agent needs a way to delete content; pass --directory or --delete-webhook.",
  "base-url-needed": () =>
    "You have several origins; say with --base-url where the directory is served.",
  "base-url-on-other-site": () =>
    "A base URL must be on one of the origins from `forgetbond provider init`.",
  "hidden-directory-is-served": () =>
    "The folder for hidden files is inside the one that the site serves; name another with --hidden-directory, and keep the home out of it too.",
  "agent-cannot-hide-files": (message) =>
    `${message}; name a --hidden-directory on the same disk and mount as the served one`,
  "hidden-file-missing": (_message, { shortId }) =>
    `The file of item ${String(shortId)} should be online again, and is missing. Unless you deleted it, it lies in the --hidden-directory of an earlier run or of another worker.`,
};

const ORACLES: Advice = {
  "own-oracle-not-listed": suggest("run `forgetbond oracle init` first"),
  "fee-below-oracle-minimum": suggest("see --min-fee"),
  "debt-search-incomplete": suggest(
    ({ beforeBlock }) => `--before-block ${String(beforeBlock)} goes on from there`,
  ),
  "debt-logs-pruned": endWith(" with --provider"),
};

export const PROVIDER_ADVICE: Advice = {
  ...PROBES,
  ...PROMISES,
  ...BATCHES,
  ...DAEMONS,
  ...ORACLES,
};
