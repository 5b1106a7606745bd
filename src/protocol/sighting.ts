/** What oracles are given: one place of an item, and what ties it to the item's subject. */
import { keccak256 } from "ethers";
import { z } from "zod";
import { fingerprintSchema } from "./fingerprint";
import {
  type Bindings,
  type Leaf,
  type Opening,
  digestOfLeaf,
  leavesOf,
  openingSchema,
  rootPreimage,
  subjectOf,
} from "./opening";
import { MAX_PROOF_LENGTH, levelsOver, proofIn, rootFrom } from "./place-tree";
import { entrySchema } from "./places";
import { bytes32Schema, parseWith } from "./schema";
import { storedUrlSchema } from "./url";

interface Shown extends Leaf, Bindings {
  /** Under a prefix: where the claimant saw the content. */
  place?: string;
}

/** Up to version 3, the opening is shown whole. */
type WholeSighting = Shown & Opening;

interface LeafSighting extends Shown {
  version: 4;
  proof: string[];
}

export type Sighting = WholeSighting | LeafSighting;

const NAME = "The opening";

const headSchema = z.looseObject({ version: z.unknown(), place: storedUrlSchema.optional() });

/** It has no `onlyPlaces`, so a page that is not judged cannot be shown. */
const leafSightingSchema: z.ZodType<LeafSighting> = z.strictObject({
  version: z.literal(4),
  salt: bytes32Schema,
  url: storedUrlSchema,
  prefix: storedUrlSchema.optional(),
  fingerprint: fingerprintSchema,
  quoteHash: bytes32Schema.optional(),
  shared: z.literal(true).optional(),
  entry: entrySchema.optional(),
  rule: bytes32Schema.optional(),
  replaces: bytes32Schema.optional(),
  proof: z.array(z.string().regex(/^[0-9a-f]{64}$/)).max(MAX_PROOF_LENGTH),
  place: storedUrlSchema.optional(),
});

export function parseSighting(data: unknown): Sighting {
  const { place, ...opening } = parseWith(headSchema, NAME, data);
  if (opening.version === 4) return parseWith(leafSightingSchema, NAME, data);
  return { ...parseWith(openingSchema, NAME, opening), ...(place !== undefined && { place }) };
}

/** One for each of `judgedPlaces`, in that order. */
export function sightingsOf(opening: Opening): Sighting[] {
  if (opening.version < 4) return [opening];
  const { rule, replaces } = opening;
  const leaves = leavesOf(opening);
  const levels = levelsOver(leaves.map(digestOfLeaf));
  const sightings = leaves.map((leaf, index): LeafSighting => ({
    ...leaf,
    version: 4,
    rule,
    replaces,
    proof: proofIn(levels, index),
  }));
  return sightings.filter(({ onlyPlaces }) => !onlyPlaces);
}

export function subjectOfSighting(sighting: Sighting): string {
  if (!("proof" in sighting)) {
    const whole: WholeSighting = { ...sighting, place: undefined };
    return subjectOf(whole);
  }
  const { salt, url, prefix, fingerprint, onlyPlaces, quoteHash, shared, entry } = sighting;
  const leaf = { salt, url, prefix, fingerprint, onlyPlaces, quoteHash, shared, entry };
  return keccak256(rootPreimage(rootFrom(digestOfLeaf(leaf), sighting.proof), sighting));
}
