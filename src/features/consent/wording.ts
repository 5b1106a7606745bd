/** Consents in words, for the command line and the dashboard alike. */
import { type Advice, adviseOn } from "../../base/advice";
import { plural } from "../../base/text";
import { formatDuration, formatTime } from "../../base/time";
import { formatAmount } from "../../protocol/amounts";
import { shortId } from "../../protocol/ids";
import type { Consent } from "./formats/consent";
import type { Grant } from "./formats/statements";
import type { Withdrawal } from "./owner/withdraw";
import { precisionsOf } from "./precision";

/** `service` is the name to give it, by default its id. */
export function describeGrant(consent: Consent, grant: Grant, service = consent.service): string {
  const { purpose, recipients, price } = consent;
  const { precision, retention, payee } = grant;
  const others = recipients.filter((name) => name !== "provider");
  const payment =
    payee === undefined
      ? `You waive its price of ${formatAmount(price)}.`
      : `It must first pay ${formatAmount(price)} to ${payee}, and so sees that address.`;
  return [
    `This lets ${service} use your ${dataIn(consent, precision)} for ${purpose}, for ${formatDuration(retention)}.`,
    ...(others.length > 0 ? [`It may pass that on to: ${others.join(", ")}.`] : []),
    ...(price > 0n ? [payment] : []),
  ].join(" ");
}

export function standingOf(consent: Consent, service = consent.service): string {
  const { id, state, until, purpose, data, precision = data } = consent;
  const name = `Consent ${shortId(id)}`;
  const use = `use your ${dataIn(consent, precision)} for ${purpose}`;
  if (state === "granted") {
    return `${name} stands until ${formatTime(until)}, or until you withdraw it: ${service} may ${use}.`;
  }
  if (state === "unpaid") {
    return `${name} is granted, and stands once ${service} has paid. It may then ${use}.`;
  }
  return `${name} is ${state}, so it does not let ${service} use your ${data} for ${purpose}.`;
}

function dataIn({ data }: Consent, precision: string): string {
  if (precision !== data) return `${data}, as ${precision} only,`;
  return precisionsOf(data).length > 1 ? `${data}, in full detail,` : data;
}

/** `advice` says how to claim on the caller's surface. */
export function describeWithdrawal(withdrawal: Withdrawal, advice: Advice): string {
  const { unconfirmed = [], minedAt } = withdrawal;
  const done = describeHalves(advice, withdrawal);
  if (unconfirmed.length === 0) return done;
  if (minedAt !== undefined) {
    return `${done} It also counts for ${plural(unconfirmed.length, "item")} that the service may yet turn out to have promised.`;
  }
  return `${done} The service has yet to confirm ${plural(unconfirmed.length, "item")}; if it does, withdraw again to start the clock.`;
}

function describeHalves(advice: Advice, { consent, state, minedAt, items }: Withdrawal): string {
  const atServer = state === undefined ? "" : ` is ${state}`;
  const name = `Consent ${shortId(consent)}`;
  if (minedAt === undefined) {
    const copies =
      items?.length === 0
        ? "This home has no promised item that expires with it, so nothing went on chain."
        : "The clock of its items starts only once it is withdrawn on chain too.";
    return `${name}${atServer}. ${copies}`;
  }
  const onChain = `was withdrawn on chain at ${formatTime(minedAt)}`;
  const hasOtherState = state !== undefined && state !== "withdrawn";
  const outcome = hasOtherState ? `${name}${atServer}, and ${onChain}.` : `${name} ${onChain}.`;
  if (!items?.length) return outcome;
  const grace = `The grace of ${plural(items.length, "item")} runs from then.`;
  return `${outcome} ${adviseOn(advice, grace, { reason: "consent-grace-started" })}`;
}
