import { type Command, Option } from "commander";
import { define, lazyActions } from "../define";

const action = lazyActions(() => import("../actions/item.js"));

export function addItemCommands(program: Command): void {
  addLookups(program);
  addSettlement(program);
}

function addLookups(program: Command): void {
  define(program, "list", "list this home's items, newest first", "list --csv > items.csv")
    .option("--limit <count>", "how many to show (default: 100, up to 10000; with --csv, all)")
    .option("--csv", "print CSV that is safe to open in a spreadsheet")
    .option("--all", "also list the items that you have dismissed")
    .addOption(
      new Option("--needs-action", "list only the items that wait for you").conflicts([
        "csv",
        "all",
      ]),
    )
    .action(action("list"));

  define(
    program,
    "status <id>",
    "say what an item has come to, and what to do next",
    "status 0x3f9a",
  )
    .option("--wait", "first wait for an open check to be decided; this sends nothing")
    .action(action("status"));
}

function addSettlement(program: Command): void {
  define(
    program,
    "verify <id>",
    "have the oracles look at a due item; if they find the content, the owner is paid",
    "verify 0x3f9a --wait",
  )
    .option("--public", "ask on chain, where the provider can see it coming")
    .addOption(
      new Option("--quiet", "ask only over HTTP, even if too few oracles answer").conflicts(
        "public",
      ),
    )
    .option("--at <url>", "for a site-wide item: where under its prefix the content is now")
    .option("--tip <eth>", "add this to each oracle's fee, for when gas has become dear")
    .option("--wait", "wait for the answer to a public check")
    .option("--timeout <duration>", "stop waiting after this long (default: when the check ends)")
    .action(action("verify"));

  define(
    program,
    "claim <id>",
    "collect what an item left outstanding: a debt, an escrow or a rejected payment",
    "claim 0x3f9a",
  )
    .option("--to <address>", "where to send payments that your own address rejected")
    .action(action("claim"));

  define(program, "remove <id>", "cancel an item for good", "remove 0x3f9a").action(
    action("remove"),
  );

  define(
    program,
    "dismiss <id>",
    "put a refused or ended item out of your lists; nothing is sent or deleted",
    "dismiss 0x3f9a",
  )
    .option("--undo", "list it again")
    .action(action("dismiss"));
}
