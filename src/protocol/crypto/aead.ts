/** AES-256-GCM under keys that each encrypt one message only. The tag follows the ciphertext. */
import { createCipheriv, createDecipheriv } from "node:crypto";

export const TAG_LENGTH = 16;
/** Each key encrypts once, so the nonce can be fixed. */
const NONCE = Buffer.alloc(12);

/** The key must encrypt nothing else. `aad` is authenticated, and is not part of the result. */
export function encryptOnce(key: Uint8Array, plain: Uint8Array, aad: Uint8Array): Buffer {
  const cipher = createCipheriv("aes-256-gcm", key, NONCE).setAAD(aad);
  return Buffer.concat([cipher.update(plain), cipher.final(), cipher.getAuthTag()]);
}

/** Undefined unless the key, the bytes and `aad` are those of the encryption. */
export function decrypt(key: Uint8Array, sealed: Uint8Array, aad: Uint8Array): Buffer | undefined {
  try {
    const decipher = createDecipheriv("aes-256-gcm", key, NONCE, { authTagLength: TAG_LENGTH });
    decipher.setAAD(aad).setAuthTag(sealed.subarray(-TAG_LENGTH));
    return Buffer.concat([decipher.update(sealed.subarray(0, -TAG_LENGTH)), decipher.final()]);
  } catch {
    return undefined;
  }
}
