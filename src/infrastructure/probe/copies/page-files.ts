/** The files that a page shows or links to, each with all the URLs that its element gives for it. */
import { z } from "zod";
import { type Element, type Tree, attribute, closest, resolve, textOf } from "../dom";
import { parseOrNothing } from "../shared/listing";
import { isStandInName, lazyAttributes } from "../text/image-source";
import { familyOf, isFileUrl } from "./file-names";

export interface FileUse {
  element: Element;
  /** The one that the page shows comes first. */
  urls: URL[];
  /** What a theme shows until the real picture has loaded. */
  standIns: URL[];
  /** Where the link around it leads. */
  link?: URL;
}

const SOURCE_ATTRIBUTES: Partial<Record<string, string[]>> = {
  img: ["src", "srcset"],
  "amp-img": ["src", "srcset"],
  source: ["src", "srcset"],
  video: ["src", "poster"],
  audio: ["src"],
  track: ["src"],
  embed: ["src"],
  object: ["data"],
};
const MORE_SIZES =
  /^data-.*(full|large|medium|small|orig|zoom|hi-?res|thumb|lqip|blur|srcset|retina|file|image|img|bg|background|poster|video|audio)/;
const NO_SOURCE =
  /placeholder|fallback|error|loading|loader|spinner|permalink|title|caption|description|meta|sizes?$|id$/;
const CARD =
  /^(og:(image|video|audio)(:url|:secure_url)?|twitter:(image(:src)?|player:stream)|image|thumbnail(url)?|contenturl)$/i;
const BACKGROUND = /url\(\s*["']?([^"')]{1,2000})/g;

const ATTACHMENT = /attachment|download/i;

const imageSchema = z.union([z.string(), z.object({ url: z.string() })]);
const graphSchema = z.object({ "@graph": z.array(z.unknown()) });
const postSchema = z.object({
  "@type": z.string().regex(/(Article|Posting)$/),
  image: z.union([imageSchema, z.array(imageSchema)]),
});

export function fileUsesOf({ elements, base }: Tree): FileUse[] {
  const uses: FileUse[] = [];
  for (const element of elements) {
    const { urls, standIns } = sourcesOf(element, base);
    if (urls.length + standIns.length === 0) continue;
    const anchor = closest(element.parent, ({ name }) => name === "a");
    const link = anchor && resolve(attribute(anchor, "href"), base);
    uses.push({ element, urls, standIns, link });
  }
  return uses;
}

/** Whether it is a tag that chat apps and search engines read, such as a share card's. */
export function isCard({ element }: FileUse): boolean {
  return ["meta", "link", "script"].includes(element.name);
}

function sourcesOf(element: Element, base: URL): Pick<FileUse, "urls" | "standIns"> {
  if (element.name === "script") return { urls: linkedDataFiles(element, base), standIns: [] };
  const urlsIn = (names: string[]): URL[] =>
    names
      .flatMap((name) => candidatesIn(name, attribute(element, name)))
      .flatMap((it) => resolve(it, base) ?? []);
  const names = Object.keys(element.attribs).filter((name) => !NO_SOURCE.test(name));
  const plain = urlsIn(plainAttributes(element, base));
  const isMedia = Object.hasOwn(SOURCE_ATTRIBUTES, element.name);
  const lazy = urlsIn(lazyAttributes(element.attribs)).filter((url) => isMedia || isFileUrl(url));
  const sizes = urlsIn(names.filter((name) => MORE_SIZES.test(name))).filter(isFileUrl);
  const backgrounds = [...attribute(element, "style").matchAll(BACKGROUND)].flatMap(
    ([, source]) => resolve(source, base) ?? [],
  );
  const families = new Set([...lazy, ...sizes].map(familyOf));
  const hasBetter =
    sizes.length > 0 ||
    plain.some((url) => !looksLikeStandIn(url)) ||
    (element.name === "img" && closest(element, ({ name }) => name === "picture") !== undefined);
  function isStandIn(url: URL): boolean {
    if (element.name === "a" || families.has(familyOf(url))) return false;
    // A video's poster is another picture than the video.
    if (element.name === "video") return false;
    return lazy.length > 0 || (hasBetter && looksLikeStandIn(url));
  }
  const shown = [...plain, ...backgrounds];
  return {
    urls: [...lazy, ...shown.filter((url) => !isStandIn(url)), ...sizes],
    standIns: shown.filter(isStandIn),
  };
}

function looksLikeStandIn({ pathname }: URL): boolean {
  return (
    isStandInName(pathname) ||
    /\/(gr[ae]y|transparent|pixel|1x1|dummy|empty|wait)\.\w+$/i.test(pathname)
  );
}

/** The picture that JSON-LD gives for the post. Those of its author and publisher lie deeper. */
function linkedDataFiles(script: Element, base: URL): URL[] {
  if (attribute(script, "type") !== "application/ld+json") return [];
  const data = parseOrNothing(textOf(script.children));
  const things = [graphSchema.safeParse(data).data?.["@graph"] ?? data].flat();
  const images = things.flatMap((thing) => [postSchema.safeParse(thing).data?.image ?? []].flat());
  return images.flatMap(
    (image) => resolve(typeof image === "string" ? image : image.url, base) ?? [],
  );
}

function plainAttributes(element: Element, base: URL): string[] {
  const { name } = element;
  if (name === "meta") {
    const isCardTag = ["property", "name", "itemprop"].some((it) =>
      CARD.test(attribute(element, it)),
    );
    return isCardTag ? ["content"] : [];
  }
  if (name === "link") {
    return /^(image_src|enclosure)$/.test(attribute(element, "rel")) ? ["href"] : [];
  }
  if (name !== "a" && name !== "iframe") {
    return Object.hasOwn(SOURCE_ATTRIBUTES, name) ? (SOURCE_ATTRIBUTES[name] ?? []) : [];
  }
  const key = name === "a" ? "href" : "src";
  const target = resolve(attribute(element, key), base);
  if (!target) return [];
  const isAttachment =
    "download" in element.attribs || (target.search !== "" && ATTACHMENT.test(target.pathname));
  return isFileUrl(target) || isAttachment ? [key] : [];
}

/** As browsers read `srcset`: a URL can hold commas, and ends only at a space. */
function candidatesIn(name: string, value: string): string[] {
  if (!/set$/.test(name)) return [value];
  const urls: string[] = [];
  let isAfterUrl = false;
  for (const word of value.split(/\s+/).filter(Boolean)) {
    // What follows a URL is its width, up to the next comma.
    const rest: string = isAfterUrl ? word.replace(/^[^,]*,?/, "") : word.replace(/^,/, "");
    if (rest === "") isAfterUrl &&= !word.includes(",");
    else {
      urls.push(rest.replace(/,$/, ""));
      isAfterUrl = !rest.endsWith(",");
    }
  }
  return urls;
}
