/** A check-in that three readers see at three precisions, while time passes. */
import { Wallet } from "ethers";
import { readerKey } from "../../src";
import type { DevnetAccount } from "../../src/app/devnet/devnet";
import { formatAmount, parseAmount } from "../../src/protocol/amounts";
import type { Output } from "../output";
import { type Cache, createCache } from "./cache";
import {
  type Demo,
  copyExample,
  measureEarnings,
  showCommand,
  unexpectedEnding,
  withDemo,
} from "./demo-runner";
import { withServer } from "./server";

/** Each attribute's level, as a reader saw it. */
type LevelsSeen = Record<string, string>;

const PENALTY = "0.01";
const GRANTS = { friend: "exact", shop: "neighbourhood", network: "place-category" };

export function playDegradeDemo(output: Output): Promise<void> {
  const cache = createCache();
  return withServer(cache.listener, (origin) =>
    withDemo(output, (demo) => play(demo, cache, origin)),
  );
}

async function play(demo: Demo, cache: Cache, cacheUrl: string): Promise<void> {
  const { output, devnet, processes } = demo;
  const step = (text: string): void => output.narrate("", text);
  const show = (line: string): void => output.narrate(`     ${line}`);
  output.narrate(
    "1. A local chain, three oracles, a host, and five key holders with a reserve each.",
  );
  const [{ host, holders }] = await Promise.all([
    processes.startKeyHolders(show, cacheUrl),
    processes.startOracles(["--allow-private"], show),
  ]);
  cache.passTo(holders.pop() ?? "");
  output.narrate("   The fifth sits behind a cache, which keeps every share that it sees.");

  step("2. The owner checks in at a cafe. Any three of the five shares give a state's key.");
  copyExample(demo, "check-in");
  const parties = `--host ${host} --holder ${[...holders, cacheUrl].join()}`;
  const terms = `--penalty ${PENALTY} --committee ${devnet.committee} --allow-private`;
  await showCommand(
    demo,
    devnet.owner,
    `degrade publish check-in.json --ladders ladders.yaml ${parties} ${terms}`,
  );

  step("3. A friend, a shop and the network each get a grant for their own key.");
  const friend = await grantTo(demo, "friend");
  const shop = await grantTo(demo, "shop");
  const network = await grantTo(demo, "network");
  const atOnce = await readAs(demo, [friend, shop, network]);

  step(
    "4. Six hours pass. Four key holders erase the exact position's key; one share is not enough.",
  );
  await showCommand(demo, devnet.owner, "devnet advance 6h");
  const afterHours = await readAs(demo, [friend]);

  step("5. The owner's watcher asks all five for that share, and the oracles look at the fifth.");
  const balanceChange = await measureEarnings(demo, "watch --once --allow-private");
  cache.turnOff();
  output.narrate("   The fifth key holder has paid, and turns its cache off.");

  step("6. A month passes.");
  await showCommand(demo, devnet.owner, "devnet advance 31d");
  const afterMonth = { ...(await readAs(demo, [shop], 1)), ...(await readAs(demo, [network])) };

  step("7. A year passes.");
  await showCommand(demo, devnet.owner, "devnet advance 1y");
  const afterYear = await readAs(demo, [network], 1);

  const isRight =
    atOnce.friend?.position === "exact" &&
    afterHours.friend?.position === "neighbourhood" &&
    afterMonth.network?.place === "place-category";
  if (!isRight || balanceChange !== parseAmount(PENALTY)) throw unexpectedEnding();
  output.result({ atOnce, afterHours, afterMonth, afterYear, balanceChange }, [
    "",
    "Each reader saw only its level, and only until that expired. Now nobody can read anything.",
    `One key holder kept a share: the owner's balance rose by the penalty, ${formatAmount(balanceChange)}.`,
  ]);
}

async function grantTo(demo: Demo, name: keyof typeof GRANTS): Promise<DevnetAccount> {
  const { devnet } = demo;
  const reader = await devnet.addAccount(name);
  const key = await readerKey(new Wallet(reader.privateKey));
  const flags = `--to ${key} --level ${GRANTS[name]} --out ${name}.grant`;
  await showCommand(demo, devnet.owner, `degrade grant --all ${flags}`);
  return reader;
}

async function readAs(
  demo: Demo,
  readers: DevnetAccount[],
  exitCode = 0,
): Promise<Record<string, LevelsSeen>> {
  const levels: Record<string, LevelsSeen> = {};
  for (const reader of readers) {
    const command = `degrade read ${reader.name}.grant --allow-private`;
    const rows = (await showCommand(demo, reader, command, exitCode)).join("\n");
    const cells = [...rows.matchAll(/ {2}(position|place) +\(?([\w-]+)/g)];
    levels[reader.name] = Object.fromEntries(
      cells.map(([, name = "", level = ""]) => [name, level]),
    );
  }
  return levels;
}
