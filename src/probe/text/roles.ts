/** Tells a post from what surrounds it, by the names that authors give to elements and fields. */
import type { Place, Role } from "./document";

type Attributes = Partial<Record<string, string>>;

const set = (words: string): Set<string> => new Set(words.split(" "));

const GROUPS = set("body div section article main td center ul ol dl");
const HIDDEN_TAGS = set("template noscript textarea select svg dialog");
const FRAME_TAGS = set("header footer button label time");
const FRAME_WORDS = set(
  "header footer masthead sidebar nav navbar navigation menu breadcrumb breadcrumbs banner widget toolbar pagination contentinfo",
);
const ASIDE_WORDS = set(
  "related recommended trending popular complementary " +
    "ad ads advert adverts advertisement sponsor sponsored promo share sharing social cookie cookies consent " +
    "newsletter subscribe meta byline tags stats views likes counter",
);
const COMMENT_WORDS = set("comment comments commentlist reply replies responses bio signature");
const TITLE_WORDS = set("title headline subject");
const POST_NAME = /^((entry|post|article|story|status|note|message)(content|body|text)|econtent)$/;
/** A class like "has-comments" or "tag-social" describes an element, and does not say what it is. */
const DESCRIPTION = /^(has|with|no|is|tag|category|show|hide)[-_]|[-_](open|closed|enabled)$/i;
const COMMENTS_HEADING =
  /comment|kommentar|coment|replies|responses|related|коммент|评论|評論|コメント|댓글/i;

const BODY_KEYS =
  /^(content|text|body|selftext|message|html|rendered|articlebody|fulltext|markdown|caption|post)(html|text)?$/;
const ASIDE_KEYS = set("author account user profile owner actor card parent quoted error errors");
const LABEL_KEYS = set("title headline subject name slug id url uri href");

export function placeOfElement(name: string, attributes: Attributes, parent: Place): Place {
  const names = [attributes.class, attributes.id, attributes.role, attributes.itemprop]
    .flatMap((value) => value?.slice(0, 500).split(/\s+/) ?? [])
    .filter((value) => !DESCRIPTION.test(value));
  const isPost = names.some((value) => POST_NAME.test(wordsOf(value).join("")));
  const isMain = name === "main" || attributes.role === "main";
  const isArticle = name === "article" || attributes.role === "article";

  let role = isPost || isMain ? undefined : roleOfElement(name, attributes, names, parent);
  // Layout and its names can enclose the whole page, so the marks of a post lift them.
  const isLifted = isMain || (parent.role === "frame" && (isPost || isArticle));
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
    isComment:
      !isMain && (parent.isComment === true || (role === "aside" && names.some(namesComment))),
    isTitle: name === "h1" || parent.isTitle,
    link: (name === "a" ? attributes.href : undefined) ?? parent.link,
  };
  if (GROUPS.has(name)) place.group = place;
  if (isPost) place.post ??= place;
  if (isArticle) place.article ??= place;
  return place;
}

/** Whether what follows a heading is other people's words. */
export function announcesComments(heading: string): boolean {
  return heading.length < 40 && COMMENTS_HEADING.test(heading);
}

/** The place of a JSON value under `key`, inside `parent`. */
export function placeOfValue(key: string, parent: Place, isString: boolean): Place {
  const words = wordsOf(key.slice(0, 100));
  const isAside = words.some((word) =>
    [ASIDE_WORDS, ASIDE_KEYS, COMMENT_WORDS].some((it) => it.has(word)),
  );
  const own = isAside ? "aside" : words.some((word) => LABEL_KEYS.has(word)) ? "heading" : "body";
  const place: Place = {
    parent,
    role: parent.role === "body" ? own : parent.role,
    post: parent.post,
    isComment: parent.isComment === true || namesComment(key.slice(0, 100)),
  };
  place.group = place;
  // An object under "post" is the whole record, and not its text.
  if (BODY_KEYS.test(words.join("")) && (isString || key !== "post")) place.post ??= place;
  return place;
}

function roleOfElement(
  name: string,
  attributes: Attributes,
  names: string[],
  parent: Place,
): Role | undefined {
  const isHidden =
    attributes.hidden !== undefined || /display\s*:\s*none/i.test(attributes.style ?? "");
  if (HIDDEN_TAGS.has(name) || isHidden) return "hidden";
  if (/^h[1-6]$/.test(name)) return "heading";
  if (name === "aside" || name === "nav" || (name === "article" && parent.article)) return "aside";
  if (name === "html" || name === "body") return undefined;
  const words = names.flatMap(wordsOf);
  if (words.some((word) => COMMENT_WORDS.has(word))) return "aside";
  // An article's other classes tell its kind, author and tags.
  if (name === "article") return undefined;
  if (words.some((word) => ASIDE_WORDS.has(word))) return "aside";
  if (words.some((word) => TITLE_WORDS.has(word))) return "heading";
  return FRAME_TAGS.has(name) || words.some((word) => FRAME_WORDS.has(word)) ? "frame" : undefined;
}

/** Strict, since a wrapper like "post-and-replies" holds the post too. */
function namesComment(name: string): boolean {
  return COMMENT_WORDS.has(wordsOf(name)[0] ?? "");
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
