import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { type ChainNode, connectNode } from "../../src/chain/node";
import { type Devnet, startDevnet } from "../../src/devnet/devnet";
import { formatAmount, parseAmount } from "../../src/protocol/amounts";
import { refused } from "../../src/protocol/errors";
import { shortId } from "../../src/protocol/ids";
import { parseRequest } from "../../src/protocol/request";
import { readJson } from "../../src/store/json";
import type { Output } from "../output";
import { stopRequested } from "../shutdown";
import { type Processes, createProcesses } from "./processes";

interface Stage {
  output: Output;
  devnet: Devnet;
  node: ChainNode;
  processes: Processes;
  origin: string;
  pages: Map<string, string>;
}

/** What one check did to the owner's balance, in wei, leaving gas aside. */
interface Outcome {
  id: string;
  balanceChange: bigint;
}

const PENALTY = "0.05";

/** Tells the story with the real commands, each in a process of its own. */
export async function playDemo(output: Output): Promise<void> {
  const interrupted = stopRequested().then(() => Promise.reject(refused("Interrupted.")));
  // It may reject before anything waits for it.
  interrupted.catch(() => {});
  const pages = new Map([
    ["/party", "A picture from a party, which its owner wants gone in a month.\n"],
    ["/rant", "A post written in anger, which its owner wants gone in a month.\n"],
  ]);
  const site = createServer((request, response) => {
    const page = pages.get(request.url ?? "");
    response
      .writeHead(page ? 200 : 404, { "content-type": "text/plain" })
      .end(page ?? "Not found\n");
  });

  const devnet = await startDevnet(0);
  const processes = createProcesses(devnet);
  try {
    await once(site.listen(0, "127.0.0.1"), "listening");
    const origin = `http://127.0.0.1:${(site.address() as AddressInfo).port}`;
    const node = await connectNode(devnet.rpcUrl);
    await Promise.race([
      tellStory({ output, devnet, node, processes, origin, pages }),
      interrupted,
    ]);
  } finally {
    await processes.stop();
    site.close().closeAllConnections();
    await devnet.stop();
  }
}

async function tellStory(stage: Stage): Promise<void> {
  const { output, devnet, processes, origin, pages } = stage;
  output.tell(
    "1. A local chain, a web site with two pages, and three oracles, of which two must agree.",
  );
  await processes.startOracles(["--allow-private"], (line) => output.tell(`     ${line}`));
  output.tell(`   The contract is at ${devnet.contract}, and the site at ${origin}.`);

  output.tell("", "2. The site puts up a reserve.");
  await act(
    stage,
    "provider",
    `provider init --committee ${devnet.committee} --deposit 1 --origin ${origin}`,
  );

  output.tell(
    "",
    `3. The owner wants both pages gone in 30 days, or ${PENALTY} ETH each. The site agrees.`,
  );
  const party = await agreeOn(stage, "party");
  const rant = await agreeOn(stage, "rant");

  output.tell("", "4. The site deletes /party on time and forgets /rant. Expiry and grace pass.");
  pages.delete("/party");
  await act(stage, "owner", "devnet advance 33d");

  output.tell("", "5. The oracles look at /party.");
  const deleted = await check(stage, party);
  output.tell("", "6. The oracles look at /rant.");
  const online = await check(stage, rant);

  output.tell("", "7. The site's books show what the broken promise cost it.");
  await act(stage, "provider", "provider status");

  if (deleted.balanceChange !== 0n || online.balanceChange !== parseAmount(PENALTY)) {
    throw refused("The demo did not end as it should; please report the output above.");
  }
  output.result({ deleted, online }, [
    "",
    "/party was deleted on time: no penalty was paid, and asking cost the owner nothing.",
    `/rant stayed online: the owner's balance rose by the penalty, ${formatAmount(online.balanceChange)}.`,
  ]);
}

async function agreeOn(stage: Stage, name: string): Promise<string> {
  const { devnet, origin } = stage;
  const terms = `--expires 30d --penalty ${PENALTY} --provider ${devnet.provider.address} --committee ${devnet.committee}`;
  await act(
    stage,
    "owner",
    `register ${origin}/${name} ${terms} --out ${name}.json --allow-private`,
  );
  await act(stage, "provider", `provider confirm ${name}.json --allow-private`);
  return parseRequest(readJson(join(devnet.folder, `${name}.json`))).id;
}

async function check(stage: Stage, id: string): Promise<Outcome> {
  const { node, devnet, output } = stage;
  const { address } = devnet.owner;
  const start = await node.block("latest");
  const before = await node.rpc.getBalance(address);
  await act(stage, "owner", `verify ${shortId(id)} --wait --timeout 30s`);
  const after = await node.rpc.getBalance(address);
  const gas = await gasPaidSince(node, address, start.number);
  output.tell(
    `   The owner's balance went from ${formatAmount(before)} to ${formatAmount(after)},`,
    `   with ${formatAmount(gas)} spent on gas.`,
  );
  return { id, balanceChange: after - before + gas };
}

async function gasPaidSince(
  node: ChainNode,
  address: string,
  blockNumber: number,
): Promise<bigint> {
  let gas = 0n;
  for (let number = (await node.block("latest")).number; number > blockNumber; number--) {
    for (const hash of (await node.rpc.getBlock(number))?.transactions ?? []) {
      const receipt = await node.rpc.getTransactionReceipt(hash);
      if (receipt?.from === address) gas += receipt.fee;
    }
  }
  return gas;
}

/** Runs one command, and shows it with its output, less the advice on what to do next. */
async function act(stage: Stage, role: "owner" | "provider", command: string): Promise<void> {
  const shorten = (line: string): string => line.replace(/(0x[0-9a-f]{10})[0-9a-f]{30,}/gi, "$1…");
  stage.output.tell(`   ${role}$ forgetbond ${shorten(command)}`);
  const lines = await stage.processes.run(stage.devnet[role], command.split(" "));
  const shown = lines.slice(0, lines.includes("Next:") ? lines.indexOf("Next:") : undefined);
  const isProgress = (line: string): boolean => line.startsWith("Waiting");
  stage.output.tell(
    ...shown.filter((line) => !isProgress(line)).map((line) => `     ${shorten(line)}`),
  );
}
