/** What was promised, by whom, and from when. */
import type { Commitment, Facts } from "../../bundle";
import { amount, counted, date, duration, hourOfWeek, zone } from "./figures";
import {
  type Content,
  type Markup,
  type Pair,
  aside,
  code,
  list,
  pairs,
  paragraph,
  section,
} from "./markup";

export function terms(rows: Pair[]): Markup {
  return section("1. The terms", pairs(rows));
}

export function termRows(facts: Facts): Pair[] {
  const { terms, opening } = facts;
  const { size, mediaType, sha256 } = opening.fingerprint;
  const repeats = ` for each violation, up to ${terms.maxPayouts} times and at least ${duration(terms.repeatInterval)} apart`;
  return [
    ["Provider", [code(terms.provider), aside("Promises to delete, and pays if it does not.")]],
    ["Owner", [code(terms.owner), aside("Receives the promise, and any penalty.")]],
    ["Web address", code(opening.url)],
    opening.prefix !== undefined && [
      "Also covered",
      ["Any web address that starts with ", code(opening.prefix)],
    ],
    [
      "Content",
      [
        counted(size, "byte"),
        mediaType !== undefined && ` of ${mediaType}`,
        aside("SHA-256 ", code(sha256)),
      ],
    ],
    opening.quote !== undefined && ["Only these words", code(opening.quote)],
    opening.places !== undefined && ["Copies", copies(opening)],
    opening.replaces !== undefined && [
      "Replaces",
      [
        code(opening.replaces),
        aside("Oracles judge this item only once that one has ended unpaid."),
      ],
    ],
    ["Offline by", date(terms.expiry)],
    facts.condition !== null && ["Offline earlier", condition(facts)],
    ["Grace", terms.grace > 0 ? `${duration(terms.grace)} more, for removal` : "None"],
    ["Time for claims", `${duration(terms.claimWindow)}, until ${date(facts.standing.closesAt)}`],
    ["Penalty", amount(terms.penalty) + (terms.maxPayouts > 1 ? repeats : ", once")],
    facts.rule && ["Privacy rule", privacyRule(facts.rule, opening.rule ?? "")],
    ["Item", [code(facts.id), aside("A hash of all these terms: no other terms have it.")]],
  ];
}

function copies({ places = [], onlyPlaces }: Facts["opening"]): Content {
  const entries = places.map(({ url, shared, fingerprint }) => [
    code(url),
    shared
      ? aside("Shared with other posts, and covered for this post’s text alone.")
      : aside("SHA-256 ", code(fingerprint.sha256)),
  ]);
  return [
    paragraph(
      "The promise is broken if any of these still delivers its content. There is one penalty for all of them.",
      onlyPlaces && " The page at the web address above is covered only through these.",
    ),
    list("ul", entries),
  ];
}

function privacyRule(rule: NonNullable<Facts["rule"]>, hash: string): Content {
  const codes = (names: string[]): Content => names.map((name, at) => [at > 0 && ", ", code(name)]);
  const consent = {
    no: "The provider need not ask for consent.",
    yes: "The provider must ask for the owner’s consent.",
    explicit: "The provider must ask for the owner’s explicit consent.",
  };
  return [
    list("ul", [
      [
        "Data of the type ",
        code(rule.data),
        ", at a service of the type ",
        code(rule.service),
        ".",
      ],
      ["Purposes: ", codes(rule.purposes), ". Recipients: ", codes(rule.recipients), "."],
      ...(rule.uses ?? []).map((use) => [
        "For ",
        code(use.purpose),
        ", only to ",
        codes(use.recipients),
        ".",
      ]),
      `Kept for at most ${duration(rule.retention)} from its registration, with a penalty of ${amount(BigInt(rule.penalty))}.`,
      `The provider ${rule.modification ? "may" : "may not"} modify it, and ${rule.notification ? "must" : "need not"} notify the owner of what it does with it.`,
      consent[rule.consent],
    ]),
    aside(
      ["The terms commit to this rule by its hash, ", code(hash)],
      ". The contract enforces the date and the penalty above. Nothing here shows whether the rule’s other points were kept. The data’s type is the owner’s word, and the service’s type the provider’s. As recipients, “provider” usually means the provider itself, and “public” anyone who visits.",
    ),
  ];
}

export function commitments(facts: Facts): Markup {
  const rowOf = (party: "owner" | "provider"): Content => {
    const own = facts.commitments.filter((commitment) => commitment.party === party);
    const { agreement } = facts;
    const signed =
      agreement?.by === party &&
      `Signed the terms, with a signature good until ${date(agreement.deadline)}. The signature is in the bundle and not on the chain, so nothing shows when it was made.`;
    if (own.length > 0 || signed) return [own.map(commitment), signed && paragraph(signed)];
    const isBatched = party === "owner" && facts.commitments.some(({ way }) => way === "batch");
    return isBatched
      ? "No agreement is recorded. A promise in a batch binds the provider without one."
      : "No agreement is recorded.";
  };
  return section(
    "2. How each party committed",
    pairs([
      ["Provider", rowOf("provider")],
      ["Owner", rowOf("owner")],
    ]),
  );
}

function commitment(it: Commitment): Markup {
  return paragraph(how(it), aside("Transaction ", code(it.transaction)));
}

function how(it: Commitment): Content {
  const when = date(it.time);
  switch (it.way) {
    case "call":
      return `Agreed to the terms on ${when}, in a transaction signed with its own key.`;
    case "relayed":
      return [
        `Agreed to the terms on ${when}. The contract accepts that only from this party’s address or with its signature. It came through another contract, such as a wallet, in a transaction sent by `,
        [code(it.sender), "."],
      ];
    case "signature":
      return [
        it.signedWith === "key"
          ? "Signed the terms with its own key."
          : "Signed the terms through its contract wallet, which confirmed the signature at the time.",
        ` The other party put that signature on the chain on ${when}.`,
      ];
    case "batch":
      return `Committed on ${when} to a batch of ${counted(it.count, "promise")}. A receipt, which the contract accepts, shows that this item is among them.`;
  }
}

function condition({ condition, event, events, terms }: Facts): Content {
  switch (condition?.kind) {
    case "on-demand":
      return [
        "Once the owner asks for erasure. ",
        condition.metAt === null ? "It has not." : `It did so on ${date(condition.metAt)}.`,
      ];
    case "event":
      return [
        event
          ? [
              `Once ${event.threshold} of the following ${event.threshold === 1 ? "attests" : "attest"} to the event “`,
              [code(event.name), "”. "],
            ]
          : "Once an event is attested, of which this bundle holds only a hash. ",
        condition.metAt === null
          ? "That has not happened."
          : `That was on ${date(condition.metAt)}.`,
        event && list("ul", event.attesters.map(code)),
      ];
    case "weekly": {
      const spans = condition.offline.map((span) => span.map(hourOfWeek).join(" to "));
      return `Every week, in ${zone(condition.offset)}: ${spans.join("; ")}.`;
    }
    case "inactivity": {
      const last = events.findLast(({ name }) => name === "CheckedIn");
      const since = last ? "its last check-in, on " : "";
      return `Whenever the owner has not checked in for ${duration(condition.period)}, now counted from ${since}${date(last?.time ?? condition.start)}.`;
    }
    default:
      return [
        ["As decided by the contract at ", code(terms.condition)],
        ". That is not one of forgetbond’s, and this document cannot say what it decided.",
      ];
  }
}
