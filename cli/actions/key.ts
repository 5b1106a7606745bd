import type { Wallet } from "ethers";
import { readText } from "../../src/infrastructure/files/files";
import { parseJson } from "../../src/infrastructure/files/json";
import {
  findKey,
  keyNames,
  parsePrivateKey,
  randomKey,
  requireRoomFor,
  saveKey,
  unlockKeystore,
} from "../../src/infrastructure/keys/keystores";
import { askNewPassword, askPassword } from "../account";
import type { Invocation } from "../invocation";
import { table } from "../output";
import { askSecret, canAsk } from "../prompt";

export async function newKey(run: Invocation, name: string | undefined): Promise<void> {
  await store(run, name, () => Promise.resolve(randomKey()));
}

export async function importKey(
  run: Invocation,
  name: string | undefined,
  { file }: { file?: string },
): Promise<void> {
  await store(run, name, () => readKey(file));
}

export function listKeys(run: Invocation): void {
  const { home } = run.settings();
  const keys = keyNames(home).map((name) => findKey(home, name));
  const rows = table(
    keys.map(({ name, address }) => [name, address]),
    "",
  );
  run.output.result({ keys }, keys.length > 0 ? rows : ["No keys yet; see `forgetbond key new`."]);
}

async function store(
  run: Invocation,
  chosenName: string | undefined,
  obtain: () => Promise<Wallet>,
): Promise<void> {
  const { home } = run.settings();
  const name = chosenName ?? "default";
  requireRoomFor(home, name);
  const wallet = await obtain();
  const stored = await saveKey(home, name, wallet, await askNewPassword());
  run.output.result(stored, [
    `Saved the key ${name}, with the address ${stored.address}.`,
    `Keep a copy of ${stored.path} and of its password: nobody can restore them for you.`,
  ]);
}

async function readKey(file: string | undefined): Promise<Wallet> {
  const source =
    file === undefined && canAsk() ? await askSecret("Private key") : readText(file ?? "-");
  if (!source.trimStart().startsWith("{")) return parsePrivateKey("The input", source);
  const keystore = parseJson(source, "The keystore");
  return unlockKeystore(keystore, () => askPassword("The keystore's password"));
}
