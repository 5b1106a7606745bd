import { MAX_URL_LENGTH, webUrl } from "../../protocol/url";
import { type Place, type TextDocument, isInside } from "./text/document";
import { ownImages } from "./text/outline";

const IMAGE_PATH = /\.(jpe?g|png|gif|webp|avif|tiff?)$/i;

/** The images inside a post, and the full-size files that they link to. */
export function mediaOf(
  page: TextDocument,
  scope: Place,
  pageUrl: URL,
  sibling?: TextDocument,
): string[] {
  const base = webUrl(page.base ?? "", pageUrl) ?? pageUrl;
  const resolve = (source: string): URL[] => {
    const url = webUrl(source, base);
    return url && url.href.length <= MAX_URL_LENGTH ? [url] : [];
  };
  const urls = ownImages(page, sibling)
    .filter(({ place }) => isInside(place, scope))
    .flatMap(({ source, place }) => {
      const linked = place.link === undefined ? [] : resolve(place.link);
      return [...resolve(source), ...linked.filter(({ pathname }) => IMAGE_PATH.test(pathname))];
    });
  return [...new Set(urls.map(({ href }) => href))];
}
