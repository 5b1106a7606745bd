/** What the tests know of a publishing program, whichever it is. */
import type { cleanups } from "../cleanup";
import type { Story } from "./content";

export type Defer = ReturnType<typeof cleanups>;

export interface Post<Copy extends string = string> {
  url: string;
  story: Story;
  /** Where the program keeps the content besides `url`. Each is named by what it is. */
  copies: Record<Copy, string[]>;
  /** Deletes the post and its copies, but for the kind that `stays`. */
  remove(stays?: Copy): Promise<void>;
}

export interface Site<Copy extends string = string> {
  origin: string;
  /** Parts of the addresses of what is not the owner's: the logo, other posts and their photos. */
  foreign: string[];
  publish(): Promise<Post<Copy>>;
  /** Empties the cache that stands before the program. */
  purge(): void;
}

/** Whether a plain download gives one of the story's files, or some of its text. */
export async function delivers(url: string, story: Story): Promise<boolean> {
  const response = await fetch(url);
  const body = await response.text();
  const isPicture = response.headers.get("content-type")?.startsWith("image/");
  return response.ok && (isPicture || body.includes(story.mark));
}

/** The address of the first picture on a page whose `src` holds `name`. */
export async function pictureOn(page: string, name: string): Promise<string> {
  const html = await (await fetch(page)).text();
  const source = RegExp(`<img[^>]* src="([^"]*${name}[^"]*)"`).exec(html)?.[1];
  if (!source) throw new Error(`${page} does not show ${name}: ${html.slice(0, 2000)}`);
  return new URL(source.replaceAll("&amp;", "&"), page).href;
}
