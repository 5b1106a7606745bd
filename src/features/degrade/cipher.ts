/** The encryption of a state, and of the shares of its key. Both are AES-256-GCM. */
import { createHmac, hash, randomBytes } from "node:crypto";
import { combine, split } from "shamir-secret-sharing";
import { TAG_LENGTH, decrypt, encryptOnce } from "../../protocol/crypto/aead";
import type { Column, Holder, Placement } from "./publication";

/** Names one state. Its ciphertext and its shares are bound to this, and open nowhere else. */
export interface StateName extends Column {
  record: string;
}

/** Where one key holder keeps its share of a state's key, and what unwraps that. */
export interface Slot {
  address: string;
  key: Buffer;
}

const VERSION = 1;
const KEY_LENGTH = 32;
/** A state is padded with spaces to a multiple of this, so that its length tells little. */
const PADDING = 128;

/** A Shamir share has one byte more than its secret. */
export const WRAPPED_LENGTH = KEY_LENGTH + 1 + TAG_LENGTH;

/** Encrypts under a new key, of which nothing but the shares is left. */
export async function encryptState(
  name: StateName,
  json: string,
  { holders, threshold }: Placement,
): Promise<{ ciphertext: Buffer; shares: Uint8Array[] }> {
  // The Shamir library takes no Buffer.
  const key = new Uint8Array(randomBytes(KEY_LENGTH));
  const ciphertext = sealState(name, json, key);
  const shares = await split(key, holders.length, threshold);
  key.fill(0);
  return { ciphertext, shares };
}

/** The state's JSON. Undefined if these shares do not give its key. */
export async function decryptState(
  name: StateName,
  ciphertext: Buffer,
  shares: Uint8Array[],
): Promise<string | undefined> {
  const key = await combine(shares).catch(() => undefined);
  return key && openState(name, ciphertext, key);
}

/** The key must encrypt nothing else. */
export function sealState(name: StateName, json: string, key: Uint8Array): Buffer {
  const padded = Buffer.alloc(Math.ceil(Buffer.byteLength(json) / PADDING) * PADDING, " ");
  padded.write(json);
  return Buffer.concat([Buffer.of(VERSION), encryptOnce(key, padded, bindingOf("state", name))]);
}

export function openState(
  name: StateName,
  ciphertext: Buffer,
  key: Uint8Array,
): string | undefined {
  if (key.length !== KEY_LENGTH || ciphertext[0] !== VERSION) return undefined;
  return decrypt(key, ciphertext.subarray(1), bindingOf("state", name))?.toString();
}

export function digestOf(ciphertext: Buffer): string {
  return `0x${hash("sha256", ciphertext)}`;
}

/** No key holder can work out another's address, or its own share, from what it is given. */
export function slotOf(location: string, { address }: Holder): Slot {
  const bytes = expand(location, `forgetbond share ${VERSION} ${address.toLowerCase()}`);
  return { address: bytes.toString("hex", 0, 32), key: bytes.subarray(32) };
}

/** What a key holder stores, and an oracle may see, is of no use without the location key. */
export function wrapShare(name: StateName, { key }: Slot, share: Uint8Array): Buffer {
  return encryptOnce(key, share, bindingOf("share", name));
}

export function unwrapShare(
  name: StateName,
  { key }: Slot,
  wrapped: Buffer,
): Uint8Array | undefined {
  const share = decrypt(key, wrapped, bindingOf("share", name));
  return share && new Uint8Array(share);
}

/** A value for one `use` that follows from a publication's secret. */
export function derivedFrom(secret: string, use: string): string {
  return `0x${expand(secret, `forgetbond record ${VERSION} ${use}`).toString("hex", 0, 32)}`;
}

export function randomKey(): string {
  return `0x${randomBytes(KEY_LENGTH).toString("hex")}`;
}

/** 64 bytes. The key is uniformly random, so HMAC alone does what HKDF would, several times faster. */
function expand(key: string, label: string): Buffer {
  return createHmac("sha512", Buffer.from(key.slice(2), "hex"))
    .update(label)
    .digest();
}

function bindingOf(noun: string, { record, attribute, level }: StateName): Buffer {
  return Buffer.from(JSON.stringify([`forgetbond ${noun} ${VERSION}`, record, attribute, level]));
}
