import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { Wallet, getAddress, hexlify, isError, randomBytes } from "ethers";
import { z } from "zod";
import { ForgetbondError, badFile, invalidInput, refused } from "../../base/errors";
import { quote } from "../../base/text";
import { parseWith } from "../../protocol/schema";
import { ensureFolder, writeSecret } from "../files/files";
import { readJson } from "../files/json";

/** A key in the home, kept as a version 3 JSON keystore that other Ethereum tools can open. */
export interface StoredKey {
  name: string;
  address: string;
  path: string;
}

/** Too short to be a private key that was typed in the wrong place. */
const NAME = /^[a-z0-9][a-z0-9_-]{0,39}$/i;
const SHORTEST_PASSWORD = 8;

/** Bounds the work that a keystore can ask for: at most 1 GiB of memory, and a few seconds. */
const costSchema = z.union([
  z
    .object({ n: z.int().positive(), r: z.int().positive(), p: z.int().positive() })
    .refine(({ n, r, p }) => n * r * p <= 2 ** 23, "its key derivation is too costly"),
  z.object({ c: z.int().max(10_000_000) }),
]);
const cryptoSchema = z.object({ kdfparams: costSchema });
const keystoreSchema = z
  .object({
    version: z.literal(3),
    address: z
      .string()
      .regex(/^(0x)?[0-9a-f]{40}$/i)
      .optional(),
    crypto: cryptoSchema.optional(),
    Crypto: cryptoSchema.optional(),
  })
  .refine((keystore) => keystore.crypto ?? keystore.Crypto, "it has no encrypted key");

export function randomKey(): Wallet {
  return new Wallet(hexlify(randomBytes(32)));
}

/** Reads a private key. The error never repeats it. */
export function parsePrivateKey(source: string, text: string): Wallet {
  const digits = /^(?:0x)?([0-9a-f]{64})$/i.exec(text.trim())?.[1];
  try {
    return new Wallet(`0x${digits ?? ""}`);
  } catch (error) {
    throw new ForgetbondError(
      "INVALID_INPUT",
      `${source} is not a private key, which is 64 hexadecimal digits.`,
      { reason: "invalid-private-key", cause: error },
    );
  }
}

/** A home that holds a file of this name will be deleted, and is no place for a key. */
export const TEMPORARY_MARK = "temporary";

/** Refuses a key that could not be kept under this name. Call it before asking for any secret. */
export function requireRoomFor(home: string, name: string): void {
  if (existsSync(join(home, TEMPORARY_MARK))) {
    throw refused("home-is-temporary", "This home belongs to a devnet and is deleted with it.");
  }
  if (existsSync(pathOf(home, name))) {
    throw refused(
      "key-name-taken",
      `A key named ${name} exists and was left as it is; choose another name.`,
      { name },
    );
  }
}

export function checkPassword(password: string): void {
  if (password.length < SHORTEST_PASSWORD) {
    throw invalidInput(
      "password-too-short",
      `The password must have at least ${SHORTEST_PASSWORD} characters.`,
      { minLength: SHORTEST_PASSWORD },
    );
  }
}

export async function saveKey(
  home: string,
  name: string,
  wallet: Wallet,
  password: string,
): Promise<StoredKey> {
  checkPassword(password);
  const path = pathOf(home, name);
  ensureFolder(join(home, "keys"));
  writeSecret(path, `${await wallet.encrypt(password)}\n`, { replace: false });
  return { name, address: wallet.address, path };
}

export function keyNames(home: string): string[] {
  const folder = join(home, "keys");
  const files = existsSync(folder) ? readdirSync(folder).sort() : [];
  return files
    .filter((file) => file.endsWith(".json"))
    .map((file) => file.slice(0, -".json".length))
    .filter((name) => NAME.test(name));
}

export function findKey(home: string, name: string): StoredKey {
  const path = pathOf(home, name);
  if (!existsSync(path)) {
    throw new ForgetbondError("NO_KEY", `There is no key named ${name}.`, {
      reason: "unknown-key-name",
      details: { name },
    });
  }
  const { address } = parseWith(keystoreSchema, `The keystore ${quote(path)}`, readJson(path));
  if (address === undefined) {
    throw badFile("keystore-lacks-address", `The keystore ${quote(path)} names no address.`, {
      name,
    });
  }
  return { name, address: getAddress(address.toLowerCase()), path };
}

export async function unlockKeystore(
  keystore: unknown,
  askPassword: () => Promise<string>,
): Promise<Wallet> {
  parseWith(keystoreSchema, "The keystore", keystore);
  const password = await askPassword();
  try {
    const { privateKey } = await Wallet.fromEncryptedJson(JSON.stringify(keystore), password);
    return new Wallet(privateKey);
  } catch (error) {
    if (isError(error, "INVALID_ARGUMENT") && error.argument === "password") {
      throw new ForgetbondError("WRONG_PASSWORD", "The password does not open the keystore.", {
        reason: "wrong-keystore-password",
        cause: error,
      });
    }
    throw new ForgetbondError("BAD_FILE", "The keystore is damaged; restore it from a copy.", {
      reason: "keystore-damaged",
      cause: error,
    });
  }
}

function pathOf(home: string, name: string): string {
  if (!NAME.test(name)) {
    throw invalidInput(
      "invalid-key-name",
      `${quote(name)} is not a key's name; use up to 40 letters, digits, - and _.`,
    );
  }
  return join(home, "keys", `${name}.json`);
}
