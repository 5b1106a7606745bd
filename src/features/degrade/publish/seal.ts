/** Encrypts one record's states, and splits their keys. Nothing here leaves the machine. */
import { derivedFrom, digestOf, encryptState, randomKey, slotOf, wrapShare } from "../cipher";
import type { Share } from "../holder/wire";
import { type HostedRecord, recordId } from "../host/wire";
import type { PlainState } from "../ladder/ladder";
import { type Publication, columnName } from "../publication";
import type { Parties } from "./parties";

export interface SealedRecord {
  /** What the owner keeps. The rest is never written to its disk. */
  publication: Publication;
  hosted: HostedRecord;
  /** For each key holder, a share of each state's key. */
  shares: Share[][];
}

export function hostTokenOf({ secret }: Pick<Publication, "secret">): string {
  return derivedFrom(secret, "host");
}

export async function sealRecord(
  states: PlainState[],
  { owner, placement, lifetimes }: Pick<Parties, "owner" | "placement" | "lifetimes">,
  now: number,
): Promise<SealedRecord> {
  const secret = randomKey();
  const token = hostTokenOf({ secret });
  const id = recordId(token);
  const sealed: SealedRecord = {
    publication: { version: 1, id, owner, secret, ...placement, states: [] },
    hosted: { token, states: [] },
    shares: placement.holders.map(() => []),
  };

  for (const { attribute, level, lifetime, json } of states) {
    const name = { record: id, attribute, level };
    const expiry = now + (lifetimes.get(columnName(name)) ?? lifetime);
    const location = randomKey();
    const { ciphertext, shares } = await encryptState(name, json, placement);
    sealed.publication.states.push({
      attribute,
      level,
      expiry,
      location,
      digest: digestOf(ciphertext),
    });
    sealed.hosted.states.push({ attribute, level, expiry, bytes: ciphertext.toString("base64") });
    for (const [index, holder] of placement.holders.entries()) {
      const slot = slotOf(location, holder);
      const wrapped = wrapShare(name, slot, shares[index] as Uint8Array).toString("base64");
      const salt = derivedFrom(secret, `salt ${slot.address}`);
      sealed.shares[index]?.push({ address: slot.address, expiry, salt, wrapped });
    }
  }
  return sealed;
}
