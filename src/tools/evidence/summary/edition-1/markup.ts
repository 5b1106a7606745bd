/**
 * HTML in which every string is text. No library writes it, since a new version of one could
 * change a byte, and every summary in this edition would then fail its check.
 */
export interface Markup {
  readonly html: string;
}

export type Content = Markup | string | false | null | undefined | Content[];

export function element(tag: string, content: Content, className?: string): Markup {
  const attribute = className === undefined ? "" : ` class="${className}"`;
  const end = ["code", "b", "span", "td", "th"].includes(tag) ? "" : "\n";
  return { html: `<${tag}${attribute}>${render(content)}</${tag}>${end}` };
}

export const paragraph = (...content: Content[]): Markup => element("p", content);
export const bold = (...content: Content[]): Markup => element("b", content);
export const code = (text: string): Markup => element("code", text);
export const aside = (...content: Content[]): Markup => element("span", content, "aside");

export function section(title: string, ...content: Content[]): Markup {
  return element("section", [element("h2", title), content]);
}

export function list(tag: "ul" | "ol", items: Content[]): Markup {
  return element(
    tag,
    items.map((item) => item && element("li", item)),
  );
}

export type Pair = [string, Content] | false | undefined;

/** A table of labels and values. */
export function pairs(rows: Pair[], className = "pairs"): Markup {
  const cells = rows.map(
    (row) => row && element("tr", [element("th", row[0]), element("td", row[1])]),
  );
  return element("table", cells, className);
}

export function table(headings: string[], rows: Content[][]): Markup {
  const row = (tag: string, cells: Content[]): Markup =>
    element(
      "tr",
      cells.map((cell) => element(tag, cell)),
    );
  const body = rows.map((cells) => row("td", cells));
  return element("table", [element("thead", row("th", headings)), element("tbody", body)]);
}

export function render(content: Content): string {
  if (Array.isArray(content)) return content.map(render).join("");
  if (typeof content === "string") return content.replace(/[^ -~]|[&<>"']/gu, escape);
  return content ? content.html : "";
}

/** The result is ASCII, so no change of encoding harms it. What could hide or reorder text is shown. */
function escape(character: string): string {
  const point = character.codePointAt(0) ?? 0;
  const hidden: [number, number][] = [
    [0x00, 0x1f],
    [0x7f, 0x9f],
    [0xad, 0xad],
    [0x61c, 0x61c],
    [0x200b, 0x200f],
    [0x2028, 0x202e],
    [0x2060, 0x206f],
    [0xfeff, 0xfeff],
    [0xe0000, 0xe007f],
  ];
  const isHidden = hidden.some(([first, last]) => first <= point && point <= last);
  return isHidden ? `[U+${point.toString(16).toUpperCase().padStart(4, "0")}]` : `&#${point};`;
}
