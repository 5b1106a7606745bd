/** What a browser says in a request. Nothing here marks an oracle or an item. */

/** What a browser would be loading: a page, a picture in a page, or from a script ActivityPub or anything else. */
export type Destination = "document" | "image" | "empty" | "activity";

const VERSION = 156;

const ALWAYS = {
  "user-agent": `Mozilla/5.0 (Windows NT 10.0; Win64; x64) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/${VERSION}.0.0.0 Safari/537.36`,
  "sec-ch-ua": `"Chromium";v="${VERSION}", "Google Chrome";v="${VERSION}", "Not_A Brand";v="24"`,
  "sec-ch-ua-mobile": "?0",
  "sec-ch-ua-platform": '"Windows"',
  "accept-language": "en-US,en;q=0.9",
  "accept-encoding": "gzip, deflate, br",
};

// HTML comes first only for what is known to be a page: image hosts answer it with a viewer.
export const BROWSER_HEADERS: Record<Destination, Record<string, string>> = {
  document: {
    ...ALWAYS,
    accept:
      "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,image/apng,*/*;q=0.8",
    "upgrade-insecure-requests": "1",
    "sec-fetch-site": "none",
    "sec-fetch-mode": "navigate",
    "sec-fetch-user": "?1",
    "sec-fetch-dest": "document",
  },
  image: {
    ...ALWAYS,
    accept: "image/avif,image/webp,image/apng,image/svg+xml,image/*,*/*;q=0.8",
    "sec-fetch-site": "same-origin",
    "sec-fetch-mode": "no-cors",
    "sec-fetch-dest": "image",
  },
  activity: {
    ...ALWAYS,
    accept: "application/activity+json, application/ld+json;q=0.9",
    "sec-fetch-site": "same-origin",
    "sec-fetch-mode": "cors",
    "sec-fetch-dest": "empty",
  },
  empty: {
    ...ALWAYS,
    accept: "*/*",
    "sec-fetch-site": "same-origin",
    "sec-fetch-mode": "cors",
    "sec-fetch-dest": "empty",
  },
};
