/** The page: it loads nothing, runs nothing, and prints on A4 or Letter. */
import type { Facts } from "../../bundle";
import { brief } from "./brief";
import { date } from "./figures";
import {
  type Content,
  type Markup,
  bold,
  code,
  element,
  list,
  pairs,
  paragraph,
  render,
  section,
} from "./markup";
import { commitments, termRows, terms } from "./promise";
import { payments, reports } from "./proof";
import { record } from "./record";

const ETHEREUM = 1;
const DEVELOPMENT_CHAINS = [31337, 1337];

const STYLE = `
body { font: 10.5pt/1.42 Georgia, "Liberation Serif", "Times New Roman", serif; color: #161616;
  background: #fff; max-width: 176mm; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere; }
h1, h2, h3, th, .aside, .confidential { font-family: Helvetica, Arial, "Liberation Sans", sans-serif; }
h1 { font-size: 19pt; line-height: 1.2; margin: 0 0 .3em; }
h2 { font-size: 12pt; margin: 1.5em 0 .4em; break-after: avoid; }
h3 { font-size: 9.5pt; margin: .9em 0 .2em; break-after: avoid; }
p, ul, ol { margin: .45em 0; } ul, ol { padding-left: 1.4em; } li { margin: .2em 0; }
code { font: 8.5pt "Liberation Mono", Menlo, Consolas, monospace; }
table { width: 100%; border-collapse: collapse; margin: .5em 0 .9em; }
tr, li, .brief, .together { break-inside: avoid; }
th, td { text-align: left; vertical-align: baseline; padding: .3em .9em .3em 0; border-bottom: .5pt solid #ccc; }
th { font-size: 8.5pt; overflow-wrap: normal; } td:last-child { padding-right: 0; }
thead th { border-bottom: 1pt solid #161616; white-space: nowrap; }
td p:first-child { margin-top: 0; } td p:last-child { margin-bottom: 0; }
.pairs th { width: 28mm; } .account td { text-align: right; }
.aside { display: block; font-size: 8pt; color: #555; } .aside code { font-size: 7.5pt; }
.whole { white-space: nowrap; }
.confidential { font-size: 8.5pt; color: #555; }
.brief { border: 1pt solid #161616; padding: .8em 1.1em .6em; margin: 1.1em 0; } .brief h2 { margin-top: 0; }
@media print { body { margin: 0; padding: 0; max-width: none; } }
@page { margin: 17mm 17mm 19mm;
  @bottom-right { content: "Page " counter(page) " of " counter(pages); font: 8pt sans-serif; }
  @bottom-left { content: "Evidence DIGEST"; font: 8pt sans-serif; } }
`;

export function renderPage(facts: Facts, digest: string): string {
  return pageOf(facts, digest, [
    [brief(facts), terms(termRows(facts)), commitments(facts), reports(facts), payments(facts)],
    [limits(facts, "the key of the oracle named"), howToVerify(facts, digest), record(facts)],
  ]);
}

export function pageOf(facts: Facts, digest: string, sections: Content): string {
  const title = "Evidence of a promise to delete content";
  const body = [
    element("h1", title),
    paragraph(
      `This summarises what a public blockchain had recorded up to ${date(facts.asOf.time)}. It says nothing of what happened later. `,
      aboutChain(facts),
    ),
    element(
      "p",
      "Confidential: this page and its bundle show the content’s web address, which the chain does not.",
      "confidential",
    ),
    sections,
  ];
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<style>${STYLE.replace("DIGEST", digest.slice(0, 16))}</style>
</head>
<body>
${render(body)}</body>
</html>
`;
}

/** A list of the public chains for testing would go out of date, and an edition cannot change. */
function aboutChain({ chainId }: Facts): Content {
  if (chainId === ETHEREUM) return null;
  return bold(
    DEVELOPMENT_CHAINS.includes(chainId)
      ? "It comes from a chain for testing, whose money has no value."
      : `It comes from chain number ${chainId}, which is not Ethereum’s main network. Its money, written here as ETH, may be another currency or have no value.`,
  );
}

export function limits({ payouts, reports, opening, standing }: Facts, keys: string): Markup {
  return section(
    "5. What this proves, and what it does not",
    element("h3", "Once verified, it proves that"),
    list("ul", [
      "the addresses above committed as section 2 says, to these terms and to no others under this item;",
      reports.length > 0 && `each report in section 3 was signed with ${keys};`,
      payouts.length > 0 && "the contract charged the amounts in section 4 to the provider;",
      "the record in section 7 leaves out no cancellation, violation or repayment up to its date;",
      "the web address and the content’s fingerprint were fixed before anyone committed.",
    ]),
    element("h3", "It does not prove"),
    list("ul", [
      "who is behind any address, that the provider runs the web site, or that the owner has rights in the content;",
      "that the oracles are independent or told the truth: only that they signed;",
      "what the content was: the bundle holds its fingerprint and no copy, though a file can be matched to that;",
      opening.prefix !== undefined && "at which of the covered web addresses an oracle looked;",
      opening.places !== undefined &&
        "at which of the copies an oracle looked, unless it saw the very bytes that were registered;",
      standing.promisedAt !== null &&
        "that the content was offline at any other time: reports that nobody put on the chain are not here;",
      "that no payment or settlement was made outside the contract;",
      "what the law makes of these facts, or what ETH, the chain’s own currency, was worth.",
    ]),
  );
}

export function howToVerify({ chainId, contract, revision, asOf }: Facts, digest: string): Markup {
  return section(
    "6. How to verify it",
    paragraph(
      "This page is no proof by itself. It belongs to a bundle, a file ending in .json, which anyone can check without a key or an account.",
    ),
    list("ol", [
      "Obtain the program forgetbond, and access to a node of the chain below, from sources that do not depend on either party.",
      [
        ["Run ", code("forgetbond evidence verify BUNDLE.json --rpc-url NODE --out checked.html")],
        ". It reads every fact from the chain again, names any difference, and lists what has happened since.",
      ],
      "It must say that the bundle is genuine, and show the digest below. Rely on checked.html, which it writes only then, or compare this page with it.",
    ]),
    pairs([
      ["Chain", `Number ${chainId}`],
      ["Contract", [code(contract), ` (revision ${revision})`]],
      ["Last block", [`Number ${asOf.block}, `, code(asOf.hash)]],
      ["Digest", code(digest)],
    ]),
  );
}
