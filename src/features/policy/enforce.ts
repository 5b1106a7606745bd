/** A provider's policy, held against the requests that it gets. */
import { inContext, refused } from "../../base/errors";
import { plural } from "../../base/text";
import { formatExactly } from "../../base/time";
import type { Ceiling } from "../../core/batching/limits";
import { formatAmount, greater } from "../../protocol/amounts";
import type { Figures } from "../../protocol/draft";
import { outlasts } from "../../protocol/rule";
import type { Enforcer } from "../../roles/provider/enforcer";
import { requireAccepted } from "./accept";
import type { Conditions } from "./conditions";
import { type Policy, rulebookOf } from "./policy";
import { dealsOf } from "./practice";
import { publish } from "./published";

const enforcers = new WeakMap<Policy, Enforcer>();

/** Refuses a policy that falls short of the baseline, since its owner may believe it to be in force. */
export function enforcerOf(policy: Policy): Enforcer {
  const known = enforcers.get(policy);
  if (known) return known;
  const book = rulebookOf(policy, "provider");
  const { findings } = policy.check();
  if (findings[0]) {
    const error = refused(
      "policy-has-findings",
      `The policy has ${plural(findings.length, "finding")}.`,
      { findings: findings.length },
    );
    throw inContext(error, { after: findings[0].message });
  }
  const offered = dealsOf(book).map(({ conditions }) => conditions);
  if (offered.length === 0) {
    throw refused("policy-permits-nothing", "The policy permits nothing.");
  }
  const enforcer: Enforcer = {
    ceiling: ceilingOf(offered),
    publish: () => publish(book),
    requireAllowed({ terms, rule }, now) {
      if (rule) requireAccepted(book, rule);
      else requireOffered(offered, terms, now);
    },
  };
  enforcers.set(policy, enforcer);
  return enforcer;
}

function ceilingOf(offered: Conditions[]): Ceiling {
  const retention = Math.max(...offered.map((it) => it.retention));
  const stated = offered.flatMap(({ penalty }) => penalty ?? []);
  if (stated.length < offered.length) return { retention, penalty: undefined };
  return { retention, penalty: stated.reduce(greater) };
}

function requireOffered(offered: Conditions[], terms: Figures, now: number): void {
  const lasting = offered.filter(({ retention }) => !outlasts(terms.expiry, retention, now));
  if (lasting.length === 0) {
    const longest = formatExactly(ceilingOf(offered).retention);
    throw refused(
      "expiry-beyond-provider-policy",
      `The provider's policy keeps nothing for more than ${longest}.`,
      { maxRetention: ceilingOf(offered).retention },
    );
  }
  const { penalty: most = terms.penalty } = ceilingOf(lasting);
  if (terms.penalty <= most) return;
  throw refused(
    "penalty-above-provider-policy",
    `For that long, the provider's policy has no penalty above ${formatAmount(most)}.`,
    { maxPenalty: most },
  );
}
