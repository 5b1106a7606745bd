/** Chooses which of a picked text's shingles go into its fingerprint, and so what a match needs. */
import { LEAST_SHINGLES, MOST_SHINGLES, sampleOf } from "../../../protocol/fingerprint";
import type { Pick } from "./pick";
import { findShingles } from "./shingles";
import { LEAST_PART, type TextVersion } from "./threshold";

/** Too few to match by themselves, so that a match needs some of the other part too. */
const OF_EACH_PART = 0.75 * LEAST_PART;

export function sampleOfPick(shingles: number[], pick: Pick, version: TextVersion): number[] {
  if (version === 1) return withLead(shingles, pick.lead);
  return withBothParts(shingles, pick.firstPart) ?? withEvenParagraphs(shingles, pick.paragraphs);
}

/**
 * Gives the lead a quarter of the sample at least, so that nothing matches without it. What follows
 * a short post may be comments or a footer that no markup sets apart.
 */
function withLead(shingles: number[], lead = ""): number[] {
  const inLead = findShingles(lead, shingles);
  const count = Math.min(inLead.size, MOST_SHINGLES / 4);
  if (count < LEAST_SHINGLES / 2 || 4 * inLead.size >= shingles.length) return shingles;
  const rest = shingles.filter((shingle) => !inLead.has(shingle));
  return [...sampleOf([...inLead], count), ...sampleOf(rest, 3 * count)];
}

/** Where half is a match, more weight for the start would only let a subtitle match instead. */
function withBothParts(shingles: number[], firstPart = ""): number[] | undefined {
  const inFirst = findShingles(firstPart, shingles);
  if (inFirst.size < LEAST_SHINGLES / 2 || 2 * inFirst.size > shingles.length) return undefined;
  const rest = shingles.filter((shingle) => !inFirst.has(shingle));
  return [...sampleOf([...inFirst], OF_EACH_PART), ...sampleOf(rest, OF_EACH_PART)];
}

/**
 * Gives the longest of three or more paragraphs just half of the sample, so that the post is found
 * both without it and by it alone. Not so if the others are mere lines beside it, which may stay.
 */
function withEvenParagraphs(shingles: number[], paragraphs: string[]): number[] {
  if (paragraphs.length < 3) return shingles;
  const longest = paragraphs.reduce((most, it) => (it.length > most.length ? it : most));
  const inLongest = findShingles(longest, shingles);
  const rest = shingles.filter((shingle) => !inLongest.has(shingle));
  // A sample can tip a paragraph that is just under half over it.
  const isHeavy = inLongest.size > 0.48 * shingles.length && inLongest.size <= 2.5 * rest.length;
  const count = Math.min(rest.length, inLongest.size, MOST_SHINGLES / 2);
  if (!isHeavy || count < LEAST_PART) return shingles;
  return [...sampleOf([...inLongest], count), ...sampleOf(rest, count)];
}
