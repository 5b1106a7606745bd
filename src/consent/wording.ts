/** Consents in words, for the command line and the dashboard alike. */
import { formatAmount } from "../protocol/amounts";
import type { Consent } from "../protocol/consent/consent";
import type { Grant } from "../protocol/consent/statements";
import { shortId } from "../protocol/ids";
import { plural } from "../protocol/text";
import { formatExactly, formatTime } from "../protocol/times";
import type { Withdrawal } from "./owner/withdraw";

export function describeGrant(consent: Consent, { precision, retention, payee }: Grant): string {
  const { service, data, purpose, recipients, price } = consent;
  const what = precision === data ? data : `${data}, as ${precision} only,`;
  const others = recipients.filter((name) => name !== "provider");
  const payment =
    payee === undefined
      ? `You waive its price of ${formatAmount(price)}.`
      : `It must first pay ${formatAmount(price)} to ${payee}, and so sees that address.`;
  return [
    `This lets ${service} use your ${what} for ${purpose}, for ${formatExactly(retention)}.`,
    ...(others.length > 0 ? [`It may pass that on to: ${others.join(", ")}.`] : []),
    ...(price > 0n ? [payment] : []),
  ].join(" ");
}

export function standingOf({ id, state, service, until }: Consent): string {
  const name = `Consent ${shortId(id)}`;
  if (state === "granted") {
    return `${name} stands until ${formatTime(until)}, or until you withdraw it.`;
  }
  if (state === "unpaid") return `${name} is granted, and stands once ${service} has paid.`;
  return `${name} is ${state}.`;
}

export function describeWithdrawal({ consent, state, minedAt, items }: Withdrawal): string {
  const atServer = state === undefined ? "" : ` is ${state}`;
  const name = `Consent ${shortId(consent)}`;
  if (minedAt === undefined) {
    const none = " This home has no item that expires with it, so nothing went on chain.";
    return `${name}${atServer}.${items?.length === 0 ? none : ""}`;
  }
  const onChain = `was withdrawn on chain at ${formatTime(minedAt)}`;
  const copies = !items?.length
    ? ""
    : ` The grace of ${plural(items.length, "item")} runs from then; \`forgetbond watch\` claims for what stays online.`;
  return `${name}${state === undefined || state === "withdrawn" ? "" : `${atServer}, and`} ${onChain}.${copies}`;
}
