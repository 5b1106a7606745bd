type Attributes = Partial<Record<string, string>>;

/** An image that is said to be this small is an icon or a counter. */
export const ICON_SIDE = 48;
/** Where scripts that load pictures lazily keep the real address. */
const LAZY_SOURCE =
  /^(data-([\w-]{1,30}[-_])?(src|original|lazy|lazyload|lazyloaded)|data-([a-z]{1,10}src|echo|url|image|img|defer)|(lazy|ng|real)[-_]?src)$/;
const LAZY_SET = /^data-([\w-]{1,30}[-_])?srcset$/;
const STAND_IN_ATTRIBUTE = /fallback|placeholder|error|low|lqip|blur|thumb|hover/;
const STAND_IN_FILE = /(loading|loader|spinner|placeholder|blank|spacer|lazy)[^/]{0,40}$/i;
/** Some of those attributes can hold a flag or an id instead. */
const ADDRESS = /^(?!data:|[[{]).*[/.]/;

/** The address of the picture that an `<img>` shows in the end, unless it is an icon. */
export function sourceOfImage(attributes: Attributes): string | undefined {
  const isIcon = [attributes.width, attributes.height].some(
    (side) => Number(side || NaN) <= ICON_SIDE,
  );
  if (isIcon || /avatar|emoji|icon|logo/i.test(attributes.class ?? "")) return undefined;

  const lazy = lazyAttributes(attributes).map((name) => {
    const value = attributes[name]?.trim() ?? "";
    return LAZY_SET.test(name) ? lastOfSet(value) : value;
  });
  const { src = "", srcset = "" } = attributes;
  const plain = isStandInName(src) ? [lastOfSet(srcset), src] : [src, lastOfSet(srcset)];
  return [attributes["data-src"], ...lazy, ...plain].find((it) => it && !it.startsWith("data:"));
}

/** The names of the attributes in which a script finds the real address: single ones, then sets. */
export function lazyAttributes(attributes: Attributes): string[] {
  const names = Object.keys(attributes).filter(
    (name) => !STAND_IN_ATTRIBUTE.test(name) && ADDRESS.test(attributes[name]?.trim() ?? ""),
  );
  return [LAZY_SOURCE, LAZY_SET].flatMap((pattern) => names.filter((name) => pattern.test(name)));
}

/** Whether a file is named like a picture that says "loading". */
export function isStandInName(address: string): boolean {
  return STAND_IN_FILE.test(address);
}

/** By custom the largest. */
function lastOfSet(srcset: string): string {
  return srcset.split(/,\s+/).at(-1)?.trim().split(/\s+/)[0] ?? "";
}
