/** A check-in that three readers see at three precisions, while time passes. */
import { Wallet } from "ethers";
import { readerKey } from "../../src";
import type { DevnetAccount } from "../../src/app/devnet/devnet";
import { formatAmount, parseAmount } from "../../src/protocol/amounts";
import type { Output } from "../output";
import { type Cache, createCache } from "./cache";
import { withServer } from "./server";
import { type Stage, act, copyExample, earn, onStage, wrongEnding } from "./stage";

/** Each attribute's level, as a reader saw it. */
type Sight = Record<string, string>;

const PENALTY = "0.01";
const GRANTS = { friend: "exact", shop: "neighbourhood", network: "place-category" };

export function playDegradeDemo(output: Output): Promise<void> {
  const cache = createCache();
  return withServer(cache.listener, (origin) =>
    onStage(output, (stage) => tellStory(stage, cache, origin)),
  );
}

async function tellStory(stage: Stage, cache: Cache, cacheUrl: string): Promise<void> {
  const { output, devnet, processes } = stage;
  const step = (text: string): void => output.tell("", text);
  const show = (line: string): void => output.tell(`     ${line}`);
  output.tell("1. A local chain, three oracles, a host, and five key holders with a reserve each.");
  const [{ host, holders }] = await Promise.all([
    processes.startKeyHolders(show, cacheUrl),
    processes.startOracles(["--allow-private"], show),
  ]);
  cache.passTo(holders.pop() ?? "");
  output.tell("   The fifth sits behind a cache, which keeps every share that it sees.");

  step("2. The owner checks in at a cafe. Any three of the five shares give a state's key.");
  copyExample(stage, "check-in");
  const parties = `--host ${host} --holder ${[...holders, cacheUrl].join()}`;
  const terms = `--penalty ${PENALTY} --committee ${devnet.committee} --allow-private`;
  await act(
    stage,
    devnet.owner,
    `degrade publish check-in.json --ladders ladders.yaml ${parties} ${terms}`,
  );

  step("3. A friend, a shop and the network each get a grant for their own key.");
  const friend = await grantTo(stage, "friend");
  const shop = await grantTo(stage, "shop");
  const network = await grantTo(stage, "network");
  const atOnce = await readAs(stage, [friend, shop, network]);

  step(
    "4. Six hours pass. Four key holders erase the exact position's key; one share is not enough.",
  );
  await act(stage, devnet.owner, "devnet advance 6h");
  const afterHours = await readAs(stage, [friend]);

  step("5. The owner's watcher asks all five for that share, and the oracles look at the fifth.");
  const balanceChange = await earn(stage, "watch --once --allow-private");
  cache.turnOff();
  output.tell("   The fifth key holder has paid, and turns its cache off.");

  step("6. A month passes.");
  await act(stage, devnet.owner, "devnet advance 31d");
  const afterMonth = { ...(await readAs(stage, [shop], 1)), ...(await readAs(stage, [network])) };

  step("7. A year passes.");
  await act(stage, devnet.owner, "devnet advance 1y");
  const afterYear = await readAs(stage, [network], 1);

  const isRight =
    atOnce.friend?.position === "exact" &&
    afterHours.friend?.position === "neighbourhood" &&
    afterMonth.network?.place === "place-category";
  if (!isRight || balanceChange !== parseAmount(PENALTY)) throw wrongEnding();
  output.result({ atOnce, afterHours, afterMonth, afterYear, balanceChange }, [
    "",
    "Each reader saw only its level, and only until that expired. Now nobody can read anything.",
    `One key holder kept a share: the owner's balance rose by the penalty, ${formatAmount(balanceChange)}.`,
  ]);
}

async function grantTo(stage: Stage, name: keyof typeof GRANTS): Promise<DevnetAccount> {
  const { devnet } = stage;
  const reader = await devnet.addAccount(name);
  const key = await readerKey(new Wallet(reader.privateKey));
  const flags = `--to ${key} --level ${GRANTS[name]} --out ${name}.grant`;
  await act(stage, devnet.owner, `degrade grant --all ${flags}`);
  return reader;
}

async function readAs(
  stage: Stage,
  readers: DevnetAccount[],
  exitCode = 0,
): Promise<Record<string, Sight>> {
  const sights: Record<string, Sight> = {};
  for (const reader of readers) {
    const command = `degrade read ${reader.name}.grant --allow-private`;
    const rows = (await act(stage, reader, command, exitCode)).join("\n");
    const cells = [...rows.matchAll(/ {2}(position|place) +\(?([\w-]+)/g)];
    sights[reader.name] = Object.fromEntries(
      cells.map(([, name = "", level = ""]) => [name, level]),
    );
  }
  return sights;
}
