import { ZeroAddress, ZeroHash } from "ethers";
import { type Books, readBooks, readCommittee, readItem } from "../chain/reads";
import { inDebt, notAProvider } from "../chain/reverts";
import { stageOf } from "../item/standing";
import { type ItemStatus, itemStatus, warnOfTwin } from "../item/status";
import { vetFingerprint } from "../probe/vet";
import { FULL_RATIO, formatAmount } from "../protocol/amounts";
import { allFees } from "../protocol/committee";
import { refused } from "../protocol/errors";
import { shortId } from "../protocol/ids";
import { type ItemRecord, parseRequest } from "../protocol/request";
import { closesAt } from "../protocol/terms";
import { plural } from "../protocol/text";
import { DAY, formatDuration, formatTime } from "../protocol/times";
import { type Session, holdingNotes, requireDeployment } from "../session/session";
import { isTrusted } from "../store/committees";
import { saveItem } from "../store/items";
import { sitesOf } from "../store/sites";

export interface ConfirmOptions {
  /** Deposit whatever the reserve lacks for this promise, in the same transaction. */
  topUp?: boolean;
  /** Accept repeated payouts, and a claim window above two years. */
  anyTerms?: boolean;
  /** Accept text that does not look like the post itself, such as a comment. */
  anyText?: boolean;
}

const USUAL_CLAIM_WINDOW = 2 * 365 * DAY;

/** Checks a request, its opening and the live content, and only then makes the promise. */
export async function confirm(
  outer: Session,
  request: unknown,
  { topUp = false, anyTerms = false, anyText = false }: ConfirmOptions,
): Promise<ItemStatus> {
  const { session, notes } = holdingNotes(outer);
  const record = parseRequest(request);
  const { terms, opening } = record;
  requireDeployment(session, record);
  const sender = await session.sender();
  if (terms.provider !== sender.address) {
    throw refused(
      `The request is for the provider ${terms.provider}, but your key is ${sender.address}.`,
    );
  }
  const books = await readBooks(session.contract, sender.address);
  if (books.ratio === 0) throw notAProvider(sender.address);
  await checkState(session, record);
  if (books.debt > 0n) throw inDebt(books.debt);
  await checkTerms(session, record, anyTerms);
  const committee = await readCommittee(session.contract, terms.committee);
  if (committee.members.includes(terms.owner)) {
    session.notify("Warning: the owner sits on this committee, and so judges its own case.");
  }
  const payout = terms.penalty + allFees(committee);
  const exposure = payout * BigInt(terms.maxPayouts);
  const value = shortfall(books, payout, exposure);
  if (value > 0n && !topUp) {
    throw refused(
      `The reserve is ${formatAmount(value)} short for a promise that can cost ${formatAmount(exposure)}; deposit that much, or pass --top-up.`,
    );
  }
  await checkContent(session, record, anyText);
  await warnOfTwin(session, opening.url, record.id);

  const promise =
    `Promise ${terms.owner} to delete ${opening.url} by ${formatTime(terms.expiry)}, ` +
    `with ${formatDuration(terms.grace)} of grace, or pay up to ${formatAmount(exposure)} ` +
    `in ${plural(terms.maxPayouts, "payout")}; that stays at stake until ${formatTime(closesAt(terms))}`;
  await sender.send(session.contract.confirmItem.populateTransaction(terms, { value }), {
    action: promise,
    notes,
    beforeBroadcast: () => saveItem(session.db, record),
  });
  return itemStatus(session, record);
}

async function checkState(session: Session, record: ItemRecord): Promise<void> {
  const item = await readItem(session.contract, record.id);
  const stage = stageOf(record.terms, item, await session.node.now());
  const name = `Item ${shortId(record.id)}`;
  if (item.state === "offered" || item.state === "active") {
    // The promise stands, so this home should know of it even if another one made it.
    await saveItem(session.db, record);
    throw refused(`${name} is already confirmed.`);
  }
  if (stage === "void") {
    throw refused(
      `${name} expired at ${formatTime(record.terms.expiry)}; ask the owner to register again.`,
    );
  }
  if (stage !== "unsent" && stage !== "requested") {
    throw refused(`${name} has ended (${stage}) and cannot be confirmed.`);
  }
}

async function checkTerms(
  session: Session,
  { terms }: ItemRecord,
  anyTerms: boolean,
): Promise<void> {
  if (terms.condition !== ZeroAddress || terms.conditionData !== ZeroHash) {
    throw refused("The request names an expiry condition, which this release does not know.");
  }
  if (!(await isTrusted(session.db, terms.committee))) {
    throw refused(
      `The request names committee ${terms.committee}, which you have not trusted; look at it with \`forgetbond committee show\`, and accept it with \`forgetbond committee trust\`.`,
    );
  }
  if (!anyTerms && (terms.maxPayouts > 1 || terms.claimWindow > USUAL_CLAIM_WINDOW)) {
    throw refused(
      `The request asks for ${plural(terms.maxPayouts, "payout")} over a claim window of ${formatDuration(terms.claimWindow)}, which is unusual; pass --any-terms to accept that.`,
    );
  }
}

async function checkContent(
  session: Session,
  { terms, opening }: ItemRecord,
  anyText: boolean,
): Promise<void> {
  const { origins, tombstones } = await sitesOf(session.db, terms.provider);
  if (origins.length === 0) {
    session.notify("Warning: no --origin is set, so nothing checks that this URL is on your site.");
  }
  requireOwnSite(origins, opening.url, "is on");
  const options = { ...session.fetching, tombstones, anyText };
  const { covers, hops } = await vetFingerprint(opening.url, opening.fingerprint, options);
  // Through an open redirect, an owner could bind the provider to content that the owner hosts.
  for (const { url } of hops) requireOwnSite(origins, url, "redirects to");
  const last = hops.at(-1)?.url ?? opening.url;
  if (last !== opening.url) {
    session.notify(`The URL leads to ${last}; make sure that this is no placeholder.`);
  }
  session.notify(covers);
}

function requireOwnSite(origins: string[], url: string, relation: string): void {
  const { origin } = new URL(url);
  if (origins.length === 0 || origins.includes(origin)) return;
  throw refused(
    `The URL ${relation} ${origin}, but you answer only for ${origins.join(" and ")}; if that is yours too, name all your sites in \`forgetbond provider init --origin\`.`,
  );
}

/** What the reserve lacks once the promise is added. Mirrors `_required` in the contract. */
function shortfall(books: Books, payout: bigint, exposure: bigint): bigint {
  const full = BigInt(FULL_RATIO);
  const weighted = books.exposure - books.relief + exposure;
  const byRatio = (weighted * BigInt(books.ratio) + full - 1n) / full;
  const required = [byRatio, books.largestPayout, payout].reduce((a, b) => (a > b ? a : b));
  return required > books.reserve ? required - books.reserve : 0n;
}
