/** From the fields of the Register form to the options of `register`, and from an item back. */
import { hasCode, hasReason } from "../../base/errors";
import {
  MINUTE,
  type When,
  checkDuration,
  formatExactly,
  formatTime,
  parseDuration,
  parseWhen,
} from "../../base/time";
import { resolveCommittee } from "../../core/committee/committees";
import type { ItemStatus } from "../../core/item/status";
import type { Session } from "../../core/session/session";
import { readBooks } from "../../infrastructure/chain/reads";
import { notAProvider } from "../../infrastructure/chain/reverts";
import { knownCommittees } from "../../infrastructure/database/tables/committees";
import { parseAddress } from "../../protocol/addresses";
import { checkAmount, formatAmount, parseAmount } from "../../protocol/amounts";
import { futureTime } from "../../protocol/draft";
import { parseIdPrefix } from "../../protocol/ids";
import { canonicalUrl } from "../../protocol/url";
import { fetchOffer } from "../../roles/owner/discover";
import type { RegisterOptions } from "../../roles/owner/register";
import { type Form, openForm } from "./form";
import { type Work, explain } from "./tasks";

type Fields = Work["fields"];

/** No other action can run meanwhile, and a receipt that comes later is fetched then. */
export const RECEIPT_TIMEOUT = 3 * MINUTE;

/** Throws once, with all that is wrong. */
export async function readRegisterForm(session: Session, fields: Fields): Promise<RegisterOptions> {
  const form = openForm(fields);
  const now = await session.node.now();
  const parseExpiry = (text: string): When => {
    const when = parseWhen(text);
    futureTime("expiry", when, now);
    return when;
  };
  const parseWindow = (text: string): number =>
    checkDuration("claim window", parseDuration(text), 1);

  const url = form.read("url", canonicalUrl, "Say where the content is.");
  const expires = form.read("expires", parseExpiry, "Say when it must be deleted.");
  const penalty = form.read("penalty", (text) => checkAmount("penalty", parseAmount(text)));
  const minGuarantee = form.read("min-guarantee", parseAmount);
  const grace = form.read("grace", parseDuration);
  const claimWindow = form.read("claim-window", parseWindow);
  const provider = form.read("provider", (text) => parseAddress("provider", text));
  const committee = await readCommittee(session, form);

  const isByHand = form.has("provider") || (url !== undefined && !(await hasOffer(session, url)));
  if (isByHand) await checkByHand(session, form, provider);
  form.requireValid();
  if (url === undefined || expires === undefined) throw new TypeError("The form has a fault.");

  const { token, quote } = fields;
  const condition = form.has("onDemand") ? ({ kind: "on-demand" } as const) : undefined;
  const way = isByHand ? { provider, sign: form.has("sign") } : { timeout: RECEIPT_TIMEOUT };
  const content = { url, quote, withCopies: form.has("withCopies") };
  const terms = { expires, penalty, grace, claimWindow, committee, condition };
  return { ...content, ...terms, minGuarantee, token, ...way };
}

/** Whether the form has a field for each of the item's terms, so that none would be lost unseen. */
export function fitsForm({ condition, prefix, rule, maxPayouts }: ItemStatus): boolean {
  return (!condition || condition.kind === "on-demand") && !prefix && !rule && maxPayouts === 1;
}

/** The form for registering an item's content again. An expiry that has passed is left empty. */
export function fieldsFrom(item: ItemStatus, now: number): Fields {
  const wentToSite = item.endpoint !== undefined || item.refused === true;
  return {
    url: item.url,
    ...(item.expiry > now && { expires: formatTime(item.expiry) }),
    penalty: formatAmount(item.penalty).replace(" ETH", ""),
    grace: formatExactly(item.grace),
    "claim-window": formatExactly(item.claimWindow),
    ...(item.condition?.kind === "on-demand" && { onDemand: "on" }),
    ...(item.places && { withCopies: "on" }),
    ...(!wentToSite && { provider: item.provider, committee: item.committee }),
    ...(!wentToSite && item.signed && { sign: "on" }),
  };
}

async function readCommittee(session: Session, form: Form): Promise<string | undefined> {
  const parse = (text: string): string => parseIdPrefix("committee", text);
  const chosen = form.read("committee", parse);
  const typed = form.read("other-committee", parse);
  if (typed === undefined) return chosen;
  if (chosen !== undefined) form.reject("other-committee", "You have chosen one above as well.");
  return resolveCommittee(session, typed).catch((error: unknown) => {
    if (!hasCode(error, "UNKNOWN_ID")) throw error;
    form.reject("other-committee", explain(error));
    return undefined;
  });
}

/** Any other failure is left for the registration to tell, after the faults of the form. */
function hasOffer({ fetching }: Session, url: string): Promise<boolean> {
  return fetchOffer(url, fetching).then(
    () => true,
    (error: unknown) => !hasReason(error, "site-has-no-offer"),
  );
}

/** Without an offer, nothing fills in the provider, the penalty and the committee. */
async function checkByHand(session: Session, form: Form, provider?: string): Promise<void> {
  const because = form.has("provider") ? "You have named a provider" : "The site makes no offer";
  if (!form.has("provider")) form.reject("provider", `${because}, so its address is needed.`);
  if (!form.has("penalty")) form.reject("penalty", `${because}, so a penalty is needed.`);
  if (form.has("token")) form.reject("token", `${because}, so leave this empty.`);

  const trusted = (await knownCommittees(session.db)).filter((it) => it.trusted);
  if (!form.has("committee") && !form.has("other-committee") && trusted.length !== 1) {
    form.reject("committee", `${because}, so choose who judges.`);
  }
  if (provider && (await readBooks(session.contract, provider)).ratio === 0) {
    form.reject("provider", explain(notAProvider(provider)));
  }
}
