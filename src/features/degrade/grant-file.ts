/** A grant: location keys, sealed to one reader. It is not signed, since that would name the author. */
import { hash } from "node:crypto";
import { decodeBase58, encodeBase58, toBeArray } from "ethers";
import { z } from "zod";
import { ForgetbondError, invalidInput } from "../../base/errors";
import { type KeyPair, deriveKeyPair, seal } from "../../protocol/crypto/hpke";
import { bytes32Schema, parseWith, versionSchema } from "../../protocol/schema";
import type { Signer } from "../../protocol/signer";
import {
  type Placement,
  type State,
  listOfStates,
  placementSchema,
  stateSchema,
} from "./publication";

export interface GrantedRecord {
  id: string;
  /** Each attribute's finest state comes first. */
  states: State[];
}

/** Records that lie with the same host and key holders. */
export interface GrantedGroup extends Placement {
  records: GrantedRecord[];
}

export const MAX_GRANT_BYTES = 256 * 2 ** 20;

const GRANT_FORMAT = "forgetbond-grant";
const BINDING = { info: Buffer.from("forgetbond grant 1") };
/** It cannot be taken for a private key or an address, and a typo in it is noticed. */
const KEY_PREFIX = "reader1";
const KEY_LENGTH = 32;
const CHECK_LENGTH = 4;

const fileSchema = z.object({
  format: z.literal(GRANT_FORMAT),
  version: versionSchema(1),
  reader: z.string().regex(/^\w{1,100}$/, "expected a reader's key"),
  sealed: z.string(),
});

const groupsSchema: z.ZodType<GrantedGroup[]> = z.array(
  placementSchema.safeExtend({
    records: z.array(z.strictObject({ id: bytes32Schema, states: listOfStates(stateSchema) })),
  }),
);

/** The public key to which grants for this signing key are sealed. */
export async function readerKey(signer: Pick<Signer, "privateKey">): Promise<string> {
  return formatKey((await keyPairOf(signer)).publicKey);
}

export function parseReaderKey(text: string): Uint8Array {
  const digits = /^reader1([1-9A-HJ-NP-Za-km-z]{32,50})$/.exec(text.trim())?.[1];
  const bytes = toBeArray(digits === undefined ? 0 : decodeBase58(digits));
  // Leading zeros are lost in a number.
  const whole = Buffer.concat([Buffer.alloc(KEY_LENGTH + CHECK_LENGTH), bytes]);
  const key = whole.subarray(-KEY_LENGTH - CHECK_LENGTH, -CHECK_LENGTH);
  if (formatKey(key) === text.trim()) return key;
  // It is not repeated, since it may be a private key.
  throw invalidInput(
    "invalid-reader-key",
    `That is not a reader's key, or it has a typo; the reader has one that starts with ${KEY_PREFIX}.`,
    { prefix: KEY_PREFIX },
  );
}

/** The text of a grant's file. */
export async function sealGrant(key: Uint8Array, groups: GrantedGroup[]): Promise<string> {
  const sealed = await seal(key, Buffer.from(JSON.stringify(groups)), BINDING).catch(
    (error: unknown) => {
      throw new ForgetbondError("INVALID_INPUT", "Nothing can be sealed to that reader's key.", {
        reason: "unusable-reader-key",
        cause: error,
      });
    },
  );
  const file = { format: GRANT_FORMAT, version: 1, reader: formatKey(key) };
  return `${JSON.stringify({ ...file, sealed: sealed.toString("base64") }, null, 2)}\n`;
}

/** Takes a grant's file as parsed JSON. */
export async function openGrant(
  signer: Pick<Signer, "privateKey">,
  data: unknown,
): Promise<GrantedGroup[]> {
  const { reader, sealed } = parseWith(fileSchema, "The grant", data);
  const pair = await keyPairOf(signer);
  const plain = await pair.open(Buffer.from(sealed, "base64"), BINDING);
  if (!plain && reader !== formatKey(pair.publicKey)) {
    throw new ForgetbondError(
      "NO_KEY",
      `The grant is for ${reader}, and your key is ${formatKey(pair.publicKey)}.`,
      { reason: "grant-for-other-key", details: { reader, ownReader: formatKey(pair.publicKey) } },
    );
  }
  let groups: unknown;
  try {
    groups = JSON.parse(Buffer.from(plain ?? []).toString());
  } catch (error) {
    throw new ForgetbondError(
      "BAD_FILE",
      "The grant was altered; ask its owner for a fresh copy.",
      { reason: "grant-altered", cause: error },
    );
  }
  return parseWith(groupsSchema, "The grant's content", groups);
}

async function keyPairOf({ privateKey }: Pick<Signer, "privateKey">): Promise<KeyPair> {
  if (privateKey !== undefined) return deriveKeyPair(privateKey, "forgetbond reader key 1");
  throw new ForgetbondError(
    "NO_KEY",
    "A reader needs a signer with a privateKey, such as a Wallet.",
    { reason: "reader-needs-private-key" },
  );
}

function formatKey(key: Uint8Array): string {
  const check = hash("sha256", key, "buffer").subarray(0, CHECK_LENGTH);
  return KEY_PREFIX + encodeBase58(Buffer.concat([key, check]));
}
