/** Tells a post from what surrounds it, by the names that authors give to elements and fields. */
import type { Place, Role } from "./document";

type Attributes = Partial<Record<string, string>>;

const set = (words: string): Set<string> => new Set(words.split(" "));

export const HEADING = /^h[1-6]$/;
const GROUPS = set("body div section article main td center ul ol dl");
const HIDDEN_TAGS = set("template noscript textarea select svg dialog");
const FRAME_TAGS = set("header footer button label time");
const FRAME_WORDS = set(
  "header footer masthead sidebar nav navbar navigation menu breadcrumb breadcrumbs banner widget toolbar pagination contentinfo " +
    "tagline slogan motto",
);
const ASIDE_WORDS = set(
  "related recommended trending popular complementary " +
    "ad ads advert adverts advertisement sponsor sponsored promo share sharing social cookie cookies consent " +
    "newsletter subscribe meta byline tags stats views likes counter",
);
/** Wrappers around a whole post have these too, as in "ad-wallpaper" or "share-target". */
const LOOSE_WORDS = set("ad ads share sharing social meta tags stats");
/** These say what an element is only as the last word: "author-anna" can be her post. */
const ASIDE_NOUNS = set("author disclaimer licence license copyright");
const FRAME_NOUNS = set("credit credits subtitle alert error");
const TEXT_NAME = /body|content|story|article|entry|post|text|copy/i;
const BRAND_NAME = /^((site|blog)(title|name|branding)|logo|brand|branding)$/;
const COMMENT_WORDS = set(
  "comment comments commentlist reply replies responses answer answers bio signature",
);
const TITLE_WORDS = set("title headline subject");
const LABEL_NOUNS = new Set([...TITLE_WORDS, "breadcrumb", "breadcrumbs"]);
/** After a noun, these name a part of it or a box around it. */
const CONTAINERS = set(
  "area block body box container content entry html inner item list section text thread tree wrap wrapper",
);
const POST_NAME =
  /^((entry|post|article|story|status|note|message|wiki)(content|body|text)|econtent|mwparseroutput)$/;
/** A class like "has-comments" or "tag-social" describes an element, and does not say what it is. */
const DESCRIPTION =
  /^(has|with|no|is|tag|category|show|hide)[-_]|[-_](with|and)[-_]|[-_](open|closed|enabled)$|^comments-\d+$/i;
/** The whole of a heading, less its numbers: "Comment faire du pain" announces no comments. */
const COMMENTS_HEADING = new RegExp(
  "^((all|user|reader|readers|top|one|no) )?(" +
    "comments?|repl(y|ies)|responses?|answers?|discussion|guestbook|" +
    '(thoughts?|responses?|comments?|repl(y|ies)) (on|to) [“"«].*|leave a (comment|reply)|' +
    "kommentare?|antworten|commentaires?|réponses?|coment[aá]rios?|respuestas?|commenti|reacties|" +
    "komentarze|yorumlar|комментари(и|й|я|ев)|ответы|коментарі|条?(评论|留言|回复)|則?(評論|留言|回覆)|" +
    "(件の)?コメント|댓글|التعليقات|تعليقات|ความคิดเห็น)$",
  "i",
);

const RELATED_HEADING = /^related( (posts|articles|stories))?$/i;

const BODY_KEYS =
  /^(content|text|body|selftext|message|html|rendered|articlebody|fulltext|markdown|caption|post)(html|text)?$/;
const ASIDE_KEYS = set(
  "author about account user profile owner actor card parent quoted error errors",
);
const LABEL_KEYS = set("title headline subject name slug id url uri href");

/** A class, an id or a role. It is split once, since many rules look at its words. */
interface Name {
  text: string;
  words: string[];
  /** What it says that the thing is: "comment" for "user-comment" and for "comment-body". */
  noun: string;
}

export function placeOfElement(name: string, attributes: Attributes, parent: Place): Place {
  const names = [attributes.class, attributes.id, attributes.role, attributes.itemprop]
    .flatMap((value) => value?.slice(0, 500).split(/\s+/) ?? [])
    .filter((value) => !DESCRIPTION.test(value))
    .map(readName);
  const joined = names.map(({ words }) => words.join(""));
  const isNamedComment = namesComment(name) || names.some(({ noun }) => COMMENT_WORDS.has(noun));
  // In a footer, "post-content" is what comes after the content.
  const isPost = !parent.isInFooter && joined.some((it) => POST_NAME.test(it));
  const isMain = name === "main" || attributes.role === "main";
  const isArticle = name === "article" || attributes.role === "article";

  const isPage = isMain || name === "html" || name === "body";

  let role = isPost || isMain ? undefined : roleOfElement(name, attributes, names, parent);
  // Layout and its names can enclose the whole page, so the marks of a post lift them.
  const isLifted =
    isMain ||
    (parent.role === "frame" && (isPost || isArticle)) ||
    (isPost && parent.isLooseAside === true && !parent.post) ||
    (attributes.itemprop === "articleBody" && parent.role === "aside" && !parent.isComment);
  const isLoose = role !== "aside" || isLooseAside(name, names, parent);
  if (parent.role !== "body" && !isLifted && (parent.role !== "frame" || !role)) role = parent.role;

  // Every field is set at once: a page can have 200,000 of these, and one shape keeps them small.
  const { group, post, article } = parent;
  const place: Place = {
    parent,
    role: role ?? "body",
    group,
    post,
    article,
    isInMain: isMain || parent.isInMain,
    isComment: !isPage && (parent.isComment === true || (!isPost && isNamedComment)),
    isLabel: !isPage && !isPost && !isArticle && (parent.isLabel === true || isLabel(name, names)),
    isTitle: name === "h1" || parent.isTitle,
    isBrand: !isPage && (parent.isBrand === true || joined.some((it) => BRAND_NAME.test(it))),
    isInFooter: !isMain && !isArticle && (name === "footer" || parent.isInFooter),
    isCaption: !isPage && !isPost && (parent.isCaption === true || isCaption(name, names)),
    isList: name === "ul" || name === "ol",
    isLooseAside: role === "aside" && isLoose && (parent.role !== "aside" || parent.isLooseAside),
    isNamedAsText: names.some((it) => TEXT_NAME.test(it.text)),
    isSummary: parent.isSummary,
    link: (name === "a" ? attributes.href : undefined) ?? parent.link,
  };
  if (GROUPS.has(name)) place.group = place;
  if (isPost) place.post ??= place;
  if (isArticle) place.article ??= place;
  // A post can itself be styled as a quote, but one inside a post is somebody else's words.
  const isQuote = (parent.post ?? name === "aside") && names.some((it) => it.noun === "quote");
  return isQuote ? asComment(place) : place;
}

/** The same place, holding other people's words from here on. */
export function asComment(place: Place): Place {
  return { ...place, parent: place, role: "aside", isComment: true, isLooseAside: false };
}

/** The place of what follows a heading, which can announce comments or other posts. */
export function placeUnderHeading(heading: string, section: Place): Place {
  const words = heading
    .slice(0, 300)
    .replace(/[\d\s(),.:：（）]+/g, " ")
    .trim();
  if (COMMENTS_HEADING.test(words)) return asComment(section);
  return RELATED_HEADING.test(words) ? { ...section, parent: section, role: "aside" } : section;
}

/** The place of a JSON value under `key`, inside `parent`. */
export function placeOfValue(key: string, parent: Place, isString: boolean): Place {
  const words = wordsOf(key.slice(0, 100));
  const isAside = words.some((word) =>
    [ASIDE_WORDS, ASIDE_KEYS, COMMENT_WORDS].some((it) => it.has(word)),
  );
  let own: Role = "body";
  if (isAside) own = "aside";
  else if (words.some((word) => LABEL_KEYS.has(word))) own = "heading";
  const place: Place = {
    parent,
    role: parent.role === "body" ? own : parent.role,
    post: parent.post,
    isComment: parent.isComment === true || namesComment(key.slice(0, 100)),
    isSummary: parent.isSummary === true || (isString && words.at(-1) === "description"),
    // Only a title is known to hold nothing else when it is an object.
    isLabel:
      parent.isLabel === true ||
      (isString ? LABEL_KEYS.has(words.at(-1) ?? "") : /^(title|headline)$/.test(key)),
  };
  place.group = place;
  // An object under "post" is the whole record, and not its text.
  if (BODY_KEYS.test(words.join("")) && (isString || key !== "post")) place.post ??= place;
  return place;
}

function roleOfElement(
  name: string,
  attributes: Attributes,
  names: Name[],
  parent: Place,
): Role | undefined {
  const isHidden =
    attributes.hidden !== undefined || /display\s*:\s*none/i.test(attributes.style ?? "");
  if (HIDDEN_TAGS.has(name) || isHidden) return "hidden";
  if (HEADING.test(name)) return "heading";
  if (name === "aside" || name === "nav" || (name === "article" && parent.article)) return "aside";
  if (name === "html" || name === "body") return undefined;
  const words = names.flatMap((it) => it.words);
  if (namesComment(name) || words.some((word) => COMMENT_WORDS.has(word))) return "aside";
  // An article's other classes tell its kind, author and tags.
  if (name === "article") return undefined;
  if (words.some((word) => ASIDE_WORDS.has(word))) return "aside";
  if (names.some((it) => ASIDE_NOUNS.has(it.noun))) return "aside";
  if (words.some((word) => TITLE_WORDS.has(word))) return "heading";
  if (names.some((it) => FRAME_NOUNS.has(it.noun))) return "frame";
  return FRAME_TAGS.has(name) || words.some((word) => FRAME_WORDS.has(word)) ? "frame" : undefined;
}

/** Whether the marks of a post inside this aside are to be believed. */
function isLooseAside(tag: string, names: Name[], parent: Place): boolean {
  const words = names.flatMap((it) => it.words);
  if (["aside", "nav", "article"].includes(tag) || namesComment(tag)) return false;
  if (words.some((word) => COMMENT_WORDS.has(word))) return false;
  if (words.some((word) => ASIDE_WORDS.has(word) && !LOOSE_WORDS.has(word))) return false;
  return !parent.post && words.some((word) => LOOSE_WORDS.has(word));
}

function isCaption(tag: string, names: Name[]): boolean {
  return tag === "figcaption" || names.some((it) => it.noun === "caption" || it.text === "figure");
}

/** Strict, since a wrapper like "comments-page" holds the post too. */
function namesComment(name: string): boolean {
  return COMMENT_WORDS.has(readName(name).noun);
}

/** As strict, since text in a label does not count at all. */
function isLabel(tag: string, names: Name[]): boolean {
  return (
    HEADING.test(tag) || tag === "nav" || names.some((it) => LABEL_NOUNS.has(it.words.at(-1) ?? ""))
  );
}

function readName(text: string): Name {
  const words = wordsOf(text);
  const noun = words.findLast((word) => word !== "" && !CONTAINERS.has(word)) ?? "";
  return { text, words, noun };
}

/** Whether a JSON value is the structure of rich text, which would break up the words around it. */
export function isStructure(key: string): boolean {
  return /^[_$]?(type|kind|tag|style|marks|key|format|mode|direction|nodeType|object)$/.test(key);
}

function wordsOf(name: string): string[] {
  return name
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .toLowerCase()
    .split(/[^a-z]+/);
}
