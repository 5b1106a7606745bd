/** Reads as much of a page as it takes to tell a wall from a page with a banner on it. */
import { Parser } from "htmlparser2";

type Attributes = Partial<Record<string, string>>;

/** An element, with what it and the elements around it are marked as. */
export interface Box {
  parent?: Box;
  depth: number;
  /** Menus, sidebars, comments and what is hidden. */
  isFrame: boolean;
  /** A banner or a dialog, which lies over a page that has its own content. */
  isBanner: boolean;
  isPost: boolean;
  isInMain: boolean;
  isHeading: boolean;
  control?: Control;
  form?: Form;
}

export interface Form {
  /** Its action, and the names and values of its hidden fields. */
  targets: string[];
  /** Whether it has a field to type in, other than for a password. */
  hasText: boolean;
}

/** A button or a link. */
export interface Control {
  box: Box;
  label: string;
  href?: string;
}

/** A paragraph or a heading, in lower case. */
export interface Line {
  box: Box;
  text: string;
}

/** It holds nothing from the page's frame. */
export interface Outline {
  title: string;
  lines: Line[];
  controls: Control[];
  /** Pictures and players, other than icons and logos. */
  media: Box[];
  passwordFields: Box[];
}

/** A page that has more of anything than this is no wall. */
const MOST = { depth: 200, elements: 20_000, characters: 20_000, lines: 400, controls: 400 };
const PIECE = 8_192;

const INLINE = /^(a|abbr|b|br|button|code|em|font|i|img|input|mark|small|span|strong|sub|sup|u)$/;
const UNREAD = /^(script|style|template|svg|select|textarea|title)$/;
const FRAME_NAME =
  /(^|\s)((site|page|main)[-_]?)?(footer|sidebar|navbar|nav|navigation|menu|masthead|widget|comments?|related|newsletter)([-_](area|list|box|form|signup))?(\s|$)/;
const BANNER_NAME = /banner|[-_]bar\b|cookie[-_]?(bar|notice|law)|toast|pop-?up|modal|dialog/;
const WALL_NAME = /wall\b|gate\b/;
const POST_NAME = /(entry|post|article|story|status)[-_]?(content|body|text)|\be-content/;

/** Gives nothing for a page that is too large to be a wall. */
export function outlineOf(html: string): Outline | undefined {
  const outline: Outline = { title: "", lines: [], controls: [], media: [], passwordFields: [] };
  const root: Box = {
    depth: 0,
    isFrame: false,
    isBanner: false,
    isPost: false,
    isInMain: false,
    isHeading: false,
  };
  let box = root;
  let line: Line | undefined;
  let hasProse = false;
  let unread: Box | undefined;
  let isInTitle = false;
  let elements = 0;
  let characters = 0;

  function endLine(): void {
    // What has only links and buttons is a menu.
    if (line && hasProse) outline.lines.push({ box: line.box, text: tidy(line.text) });
    line = undefined;
    hasProse = false;
  }

  const parser = new Parser({
    onopentag(name, attributes: Attributes) {
      elements++;
      if (!INLINE.test(name)) endLine();
      box = boxOf(name, attributes, box);
      isInTitle = name === "title" && !unread;
      if (UNREAD.test(name)) unread ??= box;
      if (!unread && !box.isFrame) addElement(outline, name, attributes, box);
      if (name === "br" && line) line.text += " ";
    },
    ontext(text) {
      if (isInTitle) outline.title = tidy(outline.title + text).slice(0, 300);
      if (unread || box.isFrame) return;
      const { length } = text.trim();
      if (length === 0 && !line) return;
      characters += length;
      if (box.control) box.control.label += text;
      else if (length > 1) hasProse = true;
      line ??= { box, text: "" };
      line.text += text;
    },
    onclosetag(name) {
      if (!INLINE.test(name)) endLine();
      if (box === unread) unread = undefined;
      isInTitle = false;
      box = box.parent ?? root;
    },
  });

  for (let at = 0; at < html.length; at += PIECE) {
    parser.write(html.slice(at, at + PIECE));
    const isTooLarge =
      box.depth > MOST.depth ||
      elements > MOST.elements ||
      characters > MOST.characters ||
      outline.lines.length > MOST.lines ||
      outline.controls.length > MOST.controls;
    if (isTooLarge) return undefined;
  }
  parser.end();
  endLine();
  for (const control of outline.controls) control.label = tidy(control.label);
  return outline;
}

function boxOf(name: string, attributes: Attributes, parent: Box): Box {
  const { class: classes = "", id = "", role = "", style = "" } = attributes;
  const isMain = name === "main" || role === "main";
  const isPage = isMain || name === "html" || name === "body";
  const names = isPage ? "" : `${classes} ${id} ${role}`.slice(0, 500).toLowerCase();
  const isFrame =
    /^(nav|footer|aside)$/.test(name) ||
    (name === "header" && parent.depth <= 3 && !parent.isPost && !parent.isInMain) ||
    FRAME_NAME.test(names) ||
    (!isPage && (attributes.hidden !== undefined || /display:\s?none/.test(style)));
  const isBanner = name === "dialog" || BANNER_NAME.test(names) || /position:\s?fixed/.test(style);
  const isWall = WALL_NAME.test(names);
  return {
    parent,
    depth: parent.depth + 1,
    isFrame: !isMain && (parent.isFrame || (isFrame && !isWall)),
    isBanner: !isMain && !isWall && (parent.isBanner || isBanner),
    isPost: parent.isPost || name === "article" || POST_NAME.test(names),
    isInMain: isMain || parent.isInMain,
    isHeading: parent.isHeading || /^h[1-6]$/.test(name),
    control: parent.control,
    form: parent.form,
  };
}

function addElement(outline: Outline, name: string, attributes: Attributes, box: Box): void {
  const { type = "text", value = "", href, action = "" } = attributes;
  const kind = name === "input" ? type.toLowerCase() : name;
  if (name === "form") box.form = { targets: [action], hasText: false };
  if (["a", "button", "submit"].includes(kind) || attributes.role === "button") {
    box.control = { box, label: name === "input" ? value : "", href };
    outline.controls.push(box.control);
  }
  if (kind === "password") outline.passwordFields.push(box);
  if (isMedia(name, attributes)) outline.media.push(box);

  const { form } = box;
  if (!form) return;
  if (kind === "hidden") form.targets.push(attributes.name ?? "", value);
  if (["text", "email", "search", "tel"].includes(kind)) form.hasText = true;
}

function isMedia(name: string, attributes: Attributes): boolean {
  if (name === "video" || name === "audio") return true;
  if (name !== "img" || Number(attributes.width ?? NaN) <= 100) return false;
  const names = [attributes.class, attributes.alt, attributes.src].join(" ");
  return !/logo|icon|brand|\.svg/i.test(names);
}

function tidy(text: string): string {
  return text.replace(/\s+/g, " ").replaceAll("’", "'").trim().toLowerCase();
}

export function isWithin(inner: Box, outer: Box): boolean {
  let step = inner;
  while (step.parent && step.depth > outer.depth) step = step.parent;
  return step === outer;
}

/** The smallest element that holds both. */
export function boxAround(one: Box, other: Box): Box {
  let left = one;
  let right = other;
  while (left !== right) {
    if (left.depth >= right.depth) left = left.parent ?? right;
    else right = right.parent ?? left;
  }
  return left;
}
