import type { Command } from "commander";
import { define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/key.js"));

export function addKeyCommands(program: Command): void {
  const key = define(
    program,
    "key",
    "make, import and list keys, which are kept as encrypted JSON keystores",
    "key new",
  ).summary("make, import and list your keys");

  define(key, "new", "make a key", "key new")
    .argument("[name]", 'the key\'s name (default: "default")')
    .action(action("newKey"));

  define(
    key,
    "import",
    "import a private key or a keystore from a file, a prompt or stdin",
    "key import site --file keystore.json",
  )
    .argument("[name]", 'the key\'s name (default: "default")')
    .option("--file <path>", "a file that holds the key or the keystore")
    .action(action("importKey"));

  define(key, "list", "list this home's keys", "key list").action(action("listKeys"));
}
