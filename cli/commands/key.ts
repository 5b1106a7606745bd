import type { Command } from "commander";
import { define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/key.js"));

export function addKeyCommands(program: Command): void {
  const key = define(program, "key", "keys, kept as encrypted JSON keystores", "key new");

  define(key, "new [name]", 'make a key (default name: "default")', "key new").action(
    action("newKey"),
  );

  define(
    key,
    "import [name]",
    "bring in a private key or a keystore, from a file, a prompt or stdin",
    "key import site --file keystore.json",
  )
    .option("--file <path>", "a file that holds the key or the keystore")
    .action(action("importKey"));

  define(key, "list", "list this home's keys", "key list").action(action("listKeys"));
}
