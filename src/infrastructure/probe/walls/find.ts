/**
 * Tells a wall, behind which the content may still be, from a page that merely has a banner or a
 * login box. A wall makes a demand, offers a way to meet it, and has little else to show.
 */
import type { Answer } from "../fetch/answer";
import { LIMITS } from "../limits";
import { decodeText, formatOf } from "../text/decode";
import {
  type Box,
  type Control,
  type Line,
  type Outline,
  boxAround,
  isWithin,
  outlineOf,
} from "./outline";
import { leadsBack, namesUrl } from "./way-back";
import * as words from "./words";

interface Kind {
  name: string;
  demand: RegExp;
  /** The label of the way through. Without it, the visitor can only wait or leave. */
  way?: RegExp;
  /** Whether the start of the post may stand beside it. */
  hasTeaser?: boolean;
  /** Whether ordinary pages use its words too, so that they alone show nothing. */
  isCommon?: boolean;
}

const PASSWORD_PROMPT = "a password prompt";
const LOGIN_GATE = "a login gate";
const PAYWALL = "a paywall";
const INTERSTITIAL = "an interstitial page";

const KINDS: Kind[] = [
  { name: "a region block", demand: words.REGION },
  { name: "a waiting room or a maintenance page", demand: words.WAITING },
  { name: "an age gate", demand: words.AGE, way: words.PASS },
  { name: PASSWORD_PROMPT, demand: words.PASSWORD, way: words.PASS, hasTeaser: true },
  { name: PAYWALL, demand: words.PAYMENT, way: words.JOIN, hasTeaser: true },
  { name: LOGIN_GATE, demand: words.LOGIN, way: words.JOIN, hasTeaser: true },
  { name: INTERSTITIAL, demand: words.INTERSTITIAL, way: words.PASS },
  { name: "a cookie or consent wall", demand: words.CONSENT, way: words.PASS, isCommon: true },
];

/** In characters: a stray label, a few sentences, and the first paragraphs of a post. */
const LABEL = 25;
const NOTICE = 400;
const TEASER = 1_200;

const HOME_PATH = /^\/([a-z]{2}([-_][a-z]{2})?\/?)?(home\/?|index\.\w+)?$/i;
const ERROR_PATH = /404|410|not-?_?found|error|gone|deleted|removed|missing|search/i;
const PASSING_NAME = /confirm|agree|accept|consent|continue|proceed|adult|skip|gate|\bage/i;

/** Names the wall that stands in place of the content, if one does. */
export function wallIn(answer: Answer): string | undefined {
  const { status, url, asked = url } = answer;
  if (status === 404 || status === 410) return undefined;
  if (status === 402) return PAYWALL;
  const page = readOutline(answer);
  if (!page || saysDeleted(page)) return undefined;

  const hasMoved = !namesUrl(url.pathname, asked) && url.pathname !== asked.pathname;
  const remembers =
    namesUrl(url.search, asked) || page.controls.some((it) => leadsBack(it, url, asked));
  const isElsewhere = url.pathname !== asked.pathname || url.search !== asked.search;
  const isHome = isElsewhere && url.search === "" && HOME_PATH.test(url.pathname);
  if (isHome && !remembers) return undefined;

  const kind = KINDS.find((it) => isWallOf(it, page));
  if (kind) return kind.name;
  if (!hasMoved) return wallInPlace(page, url, asked);
  if (HOME_PATH.test(url.pathname) || ERROR_PATH.test(url.pathname)) return undefined;
  return remembers ? wallOnDetour(page) : passwordPromptIn(page);
}

function readOutline(answer: Answer): Outline | undefined {
  const bytes = answer.size <= LIMITS.wallBytes ? answer.bytes() : undefined;
  const type = answer.headers["content-type"];
  const format = bytes && formatOf(bytes, type);
  // Plain text with status 200 is a file, whatever it says.
  const isPage = format === "html" || (format === "plain" && answer.status >= 400);
  return bytes && isPage ? outlineOf(decodeText(bytes, type)) : undefined;
}

function saysDeleted({ title, lines }: Outline): boolean {
  // The small print of a consent wall tells when cookies are deleted.
  const notices = lines.filter(({ text }) => text.length <= NOTICE && !words.CONSENT.test(text));
  return [title, ...notices.map(({ text }) => text)].some((text) => words.DELETED.test(text));
}

function isWallOf(kind: Kind, page: Outline): boolean {
  const demands = page.lines.filter((line) => makesDemand(line, kind)).slice(0, 10);
  if (demands.length === 0) return false;
  const gate = gateOf(demands, waysThrough(kind, page, demands));
  if (!gate) {
    const isInPost = demands.every(({ box }) => box.isPost || box.isBanner);
    if (kind.isCommon || isInPost || page.media.some((box) => box.isPost)) return false;
    // With no way through, it has to be what the page opens with.
    const opens = page.lines.slice(0, 3).some((line) => demands.includes(line));
    const rest = page.lines.filter((line) => !line.box.isBanner && !demands.includes(line));
    return opens && lengthOf(rest) <= (kind.way ? NOTICE / 4 : NOTICE);
  }

  const outside = page.lines.filter(({ box }) => !isWithin(box, gate) && !box.isBanner);
  const inside = page.lines.filter(({ box }) => isWithin(box, gate));
  if (gate.isBanner) return outside.length === 0 && page.media.every((box) => box.isBanner);
  if (kind.hasTeaser) return lengthOf([...outside, ...inside]) <= TEASER + NOTICE;

  const hasPost = outside.some(({ box }) => box.isPost && !box.isHeading);
  if (hasPost || page.media.some((box) => !isWithin(box, gate))) return false;
  const isPostsOwn = demands.every(({ box }) => box.isPost);
  if (isPostsOwn && (kind.isCommon || !gate.isPost)) return false;
  // Where nothing sets the demand apart from other text, it has to come first.
  const opening = inside.findIndex((line) => demands.includes(line));
  const before = inside.slice(0, opening);
  if (before.some(({ box }) => box.isPost && !gate.isPost)) return false;
  const isAnnounced = page.lines.some((line) => line.box.isHeading && demands.includes(line));
  const allowed = isAnnounced && !kind.isCommon ? NOTICE : LABEL;
  return lengthOf(outside) <= allowed && lengthOf(before) <= NOTICE / 4;
}

/** A post that tells of a wall quotes it, or says much more in the same paragraph. */
function makesDemand({ text }: Line, { demand, isCommon }: Kind): boolean {
  if (text.length > (isCommon ? 2 * TEASER : NOTICE)) return false;
  return demand.test(text.replace(/["“„«「][^"“”»」]{0,200}["“”»」]/g, ""));
}

function waysThrough(kind: Kind, page: Outline, demands: Line[]): Box[] {
  if (!kind.way) return [];
  const labelled = page.controls.filter((it) => isWayThrough(it, kind)).map(({ box }) => box);
  const ways = [...labelled, ...(kind.hasTeaser ? page.passwordFields : [])].slice(0, 20);
  // A button that is nearer to a note on cookies belongs to that.
  const notes = page.lines.filter(({ text }) => words.CONSENT.test(text)).slice(0, 10);
  const nearness = (box: Box, lines: Line[]): number =>
    Math.max(...lines.map((line) => boxAround(box, line.box).depth));
  return ways.filter((box) => nearness(box, demands) >= nearness(box, notes));
}

function isWayThrough({ label, href, box }: Control, { way, isCommon }: Kind): boolean {
  if (label.length > 80 || !way?.test(label)) return false;
  // Under a post on cookies, "continue" leads to its second page and "submit" sends a comment.
  return !isCommon || words.AGREE.test(label) || (href === undefined && !box.form?.hasText);
}

/** The smallest element that holds both a demand and a way to meet it. */
function gateOf(demands: Line[], ways: Box[]): Box | undefined {
  const boxes = demands.flatMap(({ box }) =>
    // A banner's button meets no demand but the banner's own.
    ways.filter((way) => way.isBanner === box.isBanner).map((way) => boxAround(box, way)),
  );
  return boxes.sort((a, b) => b.depth - a.depth)[0];
}

/** At the asked URL, in words that are not known: a page that is little more than a way on. */
function wallInPlace(page: Outline, url: URL, asked: URL): string | undefined {
  if (!isBare(page, NOTICE) || page.media.length > 0) return undefined;
  const prompt = passwordPromptIn(page);
  if (prompt) return prompt;
  const besideForms = page.lines.filter(({ box }) => !box.form && !box.isBanner);
  const hasLogin = page.passwordFields.some((box) => !box.isBanner);
  if (hasLogin && besideForms.every(({ text }) => words.JOIN.test(text))) return LOGIN_GATE;

  // A demand that was not taken for a wall above is a banner, and the button is its own.
  if (page.lines.some(({ text }) => words.CONSENT.test(text))) return undefined;
  const hasWayOn = page.controls.some((control) => {
    const { form, isBanner } = control.box;
    if (isBanner || form?.hasText || !leadsBack(control, url, asked)) return false;
    const targets = control.href ?? form?.targets.join(" ") ?? "";
    const isNamed = PASSING_NAME.test(targets.replaceAll(asked.pathname, ""));
    return isNamed || (control.href === undefined && words.PASS.test(control.label));
  });
  return hasWayOn ? INTERSTITIAL : undefined;
}

/** The site sent the visitor to another page, and that page leads back. */
function wallOnDetour(page: Outline): string | undefined {
  if (!isBare(page, 2 * TEASER)) return undefined;
  const texts = page.lines.filter(({ box }) => !box.isBanner).map(({ text }) => text);
  if (page.passwordFields.length > 0) return passwordPromptIn(page) ?? LOGIN_GATE;
  const kind = KINDS.find(({ demand }) => texts.some((text) => demand.test(text)));
  return kind?.name ?? INTERSTITIAL;
}

/** A password without a user name opens one page, and no account. */
function passwordPromptIn(page: Outline): string | undefined {
  const isPrompt = page.passwordFields.some(
    ({ form, isBanner }) => form && !form.hasText && !isBanner,
  );
  return isPrompt && isBare(page, NOTICE) ? PASSWORD_PROMPT : undefined;
}

function isBare({ lines }: Outline, most: number): boolean {
  const own = lines.filter(({ box }) => !box.isBanner && !box.form);
  return lengthOf(own) <= most && !own.some(({ box }) => box.isPost && !box.isHeading);
}

/** Headings do not count: a wall has one too, and often the post's own. */
function lengthOf(lines: Line[]): number {
  return lines.reduce((sum, { box, text }) => sum + (box.isHeading ? 0 : text.length), 0);
}
