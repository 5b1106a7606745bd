/** What an oracle or a provider can judge: the latest version of the opening, and of each kind of content. */
import { z } from "zod";
import { type Fingerprint, hasImage } from "./fingerprint";
import type { Opening } from "./opening";
import { judgedPlaces } from "./places";
import { REPORTS_PATH } from "./quiet";

export interface Abilities {
  opening: number;
  bytes: number;
  image: number;
  text: number;
}

export const OWN_ABILITIES: Abilities = { opening: 4, bytes: 1, image: 2, text: 2 };

/** Whoever says nothing is taken for release 0.7. */
export const UNSTATED_ABILITIES: Abilities = { opening: 3, bytes: 1, image: 1, text: 1 };

/** The contract's limit. */
export const MAX_LISTING_LENGTH = 256;

const KINDS = ["opening", "bytes", "image", "text"] as const;

const version = z.int().min(0).max(999).default(0);

/** A kind that is left out cannot be judged. One that is unknown here is ignored. */
export const abilitiesSchema: z.ZodType<Abilities> = z.object({
  opening: version,
  bytes: version,
  image: version,
  text: version,
});

/** What it takes to judge every place of the opening. */
export function abilitiesFor(opening: Opening): Abilities {
  const needed = { opening: opening.version, bytes: 0, image: 0, text: 0 };
  for (const { fingerprint } of judgedPlaces(opening)) {
    const kind = kindOf(fingerprint);
    needed[kind] = Math.max(needed[kind], fingerprint.version);
  }
  return needed;
}

export function canJudge(abilities: Abilities, needed: Abilities): boolean {
  return KINDS.every((kind) => abilities[kind] >= needed[kind]);
}

/** What all of them can judge. */
export function commonAbilities(all: Abilities[]): Abilities {
  const common = { ...OWN_ABILITIES };
  for (const kind of KINDS) common[kind] = Math.min(common[kind], ...all.map((it) => it[kind]));
  return common;
}

/**
 * The text that an oracle lists on chain: its route for reports, if any, with the abilities as the
 * fragment. Release 0.7 appends the route to this text, and so only lengthens the fragment.
 */
export function formatListing(endpoint: string, abilities: Abilities): string {
  const route = endpoint === "" ? "" : endpoint + REPORTS_PATH;
  return `${route}#${KINDS.map((kind) => `${kind}=${abilities[kind]}`).join("&")}`;
}

export function parseListing(text: string): { endpoint?: string; abilities: Abilities } {
  const [route = "", fragment] = text.split("#");
  const stated = [...new URLSearchParams(fragment)].map(([kind, value]) => [kind, Number(value)]);
  const { data } = abilitiesSchema.safeParse(Object.fromEntries(stated));
  if (!data?.opening) return { endpoint: text || undefined, abilities: UNSTATED_ABILITIES };
  const endpoint = route.endsWith(REPORTS_PATH) ? route.slice(0, -REPORTS_PATH.length) : route;
  return { endpoint: endpoint || undefined, abilities: data };
}

function kindOf(print: Fingerprint): "bytes" | "image" | "text" {
  if (hasImage(print)) return "image";
  return print.shingles === undefined ? "bytes" : "text";
}
