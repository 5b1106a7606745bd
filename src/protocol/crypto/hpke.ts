/** HPKE (RFC 9180) in base mode, with X25519, HKDF-SHA256 and AES-256-GCM. */
import { hkdfSync } from "node:crypto";
import type { CipherSuite } from "@hpke/core" with { "resolution-mode": "import" };
import { getBytes } from "ethers";

/** What sealed bytes are bound to. */
export interface Binding {
  info: Uint8Array;
  aad?: Uint8Array;
}

export interface KeyPair {
  publicKey: Uint8Array;
  /** Undefined if it was altered, or sealed to another key or under another binding. */
  open(sealed: Uint8Array, binding: Binding): Promise<Uint8Array | undefined>;
}

/** The length of the sender's one-time key, with which sealed bytes start. */
export const ENC_LENGTH = 32;

let loadedSuite: Promise<CipherSuite> | undefined;

/** Derives a key for one `use` from a signing key, which is then the only secret to keep. */
export async function deriveKeyPair(privateKey: string, use: string): Promise<KeyPair> {
  const suite = await loadSuite();
  const seed = hkdfSync("sha256", getBytes(privateKey), "", use, 32);
  const recipientKey = await suite.kem.deriveKeyPair(seed);
  return {
    publicKey: new Uint8Array(await suite.kem.serializePublicKey(recipientKey.publicKey)),
    open(sealed, { info, aad }) {
      const enc = new Uint8Array(sealed.subarray(0, ENC_LENGTH));
      const body = new Uint8Array(sealed.subarray(ENC_LENGTH));
      return suite.open({ recipientKey, enc, info }, body, aad).then(
        (plain) => new Uint8Array(plain),
        () => undefined,
      );
    },
  };
}

export async function seal(
  publicKey: Uint8Array,
  plain: Uint8Array,
  { info, aad }: Binding,
): Promise<Buffer> {
  const suite = await loadSuite();
  const recipientPublicKey = await suite.kem.deserializePublicKey(new Uint8Array(publicKey));
  const { enc, ct } = await suite.seal({ recipientPublicKey, info }, plain, aad);
  return Buffer.concat([new Uint8Array(enc), new Uint8Array(ct)]);
}

/** Loads HPKE on first use, since most commands seal nothing. */
function loadSuite(): Promise<CipherSuite> {
  loadedSuite ??= import("@hpke/core").then(
    (hpke) =>
      new hpke.CipherSuite({
        kem: new hpke.DhkemX25519HkdfSha256(),
        kdf: new hpke.HkdfSha256(),
        aead: new hpke.Aes256Gcm(),
      }),
  );
  return loadedSuite;
}
