/**
 * Seals an opening to a committee. The layout, version 1:
 *
 *   version (1) | count (1) | count × [ HPKE enc (32) | wrapped key (48) ] | body | tag (16)
 *
 * The body is encrypted once, under a fresh key that HPKE wraps for each member, so that calldata
 * grows by 80 bytes a member. Both layers take the item's id as associated data.
 */
import { randomBytes } from "node:crypto";
import { getBytes, hexlify, toUtf8Bytes } from "ethers";
import stringify from "safe-stable-stringify";
import { ForgetbondError } from "../base/errors";
import { TAG_LENGTH, decrypt, encryptOnce } from "./crypto/aead";
import { ENC_LENGTH, deriveKeyPair, seal } from "./crypto/hpke";
import type { Deployment } from "./deployment";
import { type Sighting, parseSighting } from "./sighting";

const VERSION = 1;
const HEADER_LENGTH = 2;
const SLOT_LENGTH = ENC_LENGTH + 48;
/** The body is padded with spaces to a multiple of this, to blur the URL's length. */
const PADDING = 512;
const INFO = toUtf8Bytes("forgetbond sealed opening 1");

export interface EncryptionKey {
  publicKey: string;
  unseal(item: string, sealed: string): Promise<Sighting>;
}

/** An oracle's X25519 key follows from its signing key, so it has only one secret to keep. */
export async function deriveEncryptionKey(
  privateKey: string,
  { chainId, contract }: Deployment,
): Promise<EncryptionKey> {
  const info = `forgetbond encryption key 1 ${chainId} ${contract.toLowerCase()}`;
  const pair = await deriveKeyPair(privateKey, info);

  async function unseal(item: string, sealed: string): Promise<Sighting> {
    const bytes = getBytes(sealed);
    const aad = getBytes(item);
    const bodyStart = HEADER_LENGTH + (bytes[1] ?? 0) * SLOT_LENGTH;
    if (bytes[0] !== VERSION || bytes.length < bodyStart + TAG_LENGTH) throw unreadable();

    for (let start = HEADER_LENGTH; start < bodyStart; start += SLOT_LENGTH) {
      const key = await pair.open(bytes.subarray(start, start + SLOT_LENGTH), { info: INFO, aad });
      if (key) return decryptBody(key, bytes.subarray(bodyStart), aad);
    }
    throw unreadable();
  }

  return { publicKey: hexlify(pair.publicKey), unseal };
}

/** Whether anything can be sealed to this key. An oracle can list any 32 bytes. */
export async function isUsableKey(publicKey: string): Promise<boolean> {
  return seal(getBytes(publicKey), new Uint8Array(32), { info: INFO }).then(
    () => true,
    () => false,
  );
}

export async function sealOpening(
  item: string,
  sighting: Sighting,
  publicKeys: string[],
): Promise<string> {
  const aad = getBytes(item);
  const key = randomBytes(32);
  const slots = await Promise.all(
    publicKeys.map((publicKey) => seal(getBytes(publicKey), key, { info: INFO, aad })),
  );

  const encoded = toUtf8Bytes(stringify(sighting));
  const padded = Buffer.alloc(Math.ceil(encoded.length / PADDING) * PADDING, " ");
  padded.set(encoded);
  const body = encryptOnce(key, padded, aad);
  return hexlify(Buffer.concat([Buffer.of(VERSION, slots.length), ...slots, body]));
}

function decryptBody(key: Uint8Array, body: Uint8Array, aad: Uint8Array): Sighting {
  const padded = decrypt(key, body, aad);
  if (!padded) throw unreadable();
  let data: unknown;
  try {
    data = JSON.parse(padded.toString());
  } catch (error) {
    throw unreadable(error);
  }
  return parseSighting(data);
}

function unreadable(cause?: unknown): ForgetbondError {
  return new ForgetbondError("BAD_FILE", "The sealed opening cannot be read with this key.", {
    reason: "sealed-opening-unreadable",
    cause,
  });
}
