/** What a URL's name says of a file: whether it is one, and which other URLs are sizes of it. */

const PICTURE = "jpe?g|jfif|png|gif|webp|avif|tiff?|heic|heif|bmp|svg|jxl";
const OTHER =
  "mp4|m4v|mov|webm|ogv|mkv|avi|mp3|m4a|aac|ogg|oga|opus|wav|flac|vtt|srt|" +
  "pdf|docx?|xlsx?|pptx?|od[tspg]|rtf|epub|txt|csv|gpx|kml|ics|vcf|zip|gz|tgz|bz2|xz|tar|7z|rar|psd|xcf|dng|cr2|nef";
const FILE_ENDING = new RegExp(`(\\.(${PICTURE}|${OTHER}))+$`, "i");
const PICTURE_ENDING = new RegExp(`\\.(${PICTURE})$`, "i");
/** What thumbnailers add to a name. A bare number is not among them: it tells two photos apart. */
const SIZE_ENDING =
  /([-_.@](\d{2,5}x\d{1,5}|\d{2,5}(w|px)|w\d{2,5}|\dx|scaled|rotated|e\d{13}|thumb(nail)?|small|medium|large|full|orig(inal)?|preview))+$/i;
const SIZE_FOLDER =
  /^(thumb(nail)?s?|\d{2,5}x\d{1,5}|[ws]\d{2,5}|small|medium|large|orig(inal)?s?)$/i;
/** These ask for a size or defeat a cache. Any other parameter may name the file. */
const INCIDENTAL =
  /^(w|h|width|height|size|resize|fit|crop|q|quality|dpr|fm|format|auto|ssl|strip|v|ver|version|t|tok|cache|_)$/i;
const URL_IN_TEXT = /(?<![\w/.:-])(?:https?:)?\/[^\s"'<>()\\]{1,2000}/g;

export function isFileUrl(url: URL): boolean {
  return FILE_ENDING.test(pathOf(url));
}

export function isPictureUrl(url: URL): boolean {
  return PICTURE_ENDING.test(pathOf(url));
}

/** The same for all sizes, crops and formats of one file, as far as their names show it. */
export function familyOf(url: URL): string {
  if (!isFileUrl(url)) {
    const naming = [...url.searchParams].filter(([name]) => !INCIDENTAL.test(name));
    return `${url.host}${url.pathname} ${JSON.stringify(naming)}`;
  }
  const parts = pathOf(url).split("/");
  // Some keep the sizes of a file in a folder that has its name.
  if (FILE_ENDING.test(parts.at(-2) ?? "")) parts.pop();
  const name = parts.pop() ?? "";
  const kind = PICTURE_ENDING.test(name) ? "picture" : name.slice(name.lastIndexOf("."));
  const stem = name.replace(FILE_ENDING, "").replace(SIZE_ENDING, "");
  const folders = parts.filter((part) => !SIZE_FOLDER.test(part));
  return `${[...folders, stem].join("/")} ${kind}`;
}

/** The URL that the file has before a size is added. Nothing says that it exists. */
export function originalOf(url: URL): URL | undefined {
  const original = new URL(url);
  const [, stem = "", ending = ""] = /^(.*)(\.\w+)$/.exec(url.pathname.slice(-1_000)) ?? [];
  const size = /(-\d{2,5}x\d{2,5}|-scaled|-rotated)+$/.exec(stem)?.[0];
  if (size) original.pathname = url.pathname.slice(0, -(size + ending).length) + ending;
  const incidental = [...url.searchParams.keys()].filter((name) => INCIDENTAL.test(name));
  for (const name of incidental) original.searchParams.delete(name);
  return size || incidental.length > 0 ? original : undefined;
}

/** A site that puts sizes into names nearly always makes this square one too, which no `srcset` lists. */
export function thumbnailOf(url: URL): URL | undefined {
  const pathname = url.pathname.replace(/-\d{2,5}x\d{2,5}(?=\.\w+$)/, "-150x150");
  return pathname === url.pathname ? undefined : new URL(url.origin + pathname);
}

/** Those that markup shows or attaches. A mere link to a picture, as in a log of uploads, is no use of it. */
export function filesUsedIn(source: string, base: URL): URL[] {
  const shown = filesNamedIn(source.replace(/href="[^"]{0,2000}"/g, ""), base);
  return [...shown, ...filesNamedIn(source, base).filter((url) => !isPictureUrl(url))];
}

/** Every URL of a file in markup, JSON or a feed, wherever it stands. */
export function filesNamedIn(source: string, base: URL): URL[] {
  const plain = source
    .replaceAll("\\/", "/")
    .replace(/&(amp|#0*38);/g, "&")
    .replace(/&quot;/g, '"');
  const names = new Set(plain.match(URL_IN_TEXT)?.map((name) => name.replace(/[,;\]]+$/, "")));
  return [...names]
    .map((name) => URL.parse(name, base.href))
    .filter((url): url is URL => url !== null && isFileUrl(url));
}

/** A script that serves files takes the path in a parameter. */
function pathOf({ pathname, searchParams }: URL): string {
  const named = [...searchParams.values()].find((value) => FILE_ENDING.test(value.slice(-30)));
  const path = FILE_ENDING.test(pathname.slice(-30)) ? pathname : (named ?? pathname);
  return path.slice(-1_000).replace(/^https?:\/\/[^/]+/, "");
}
