import type { RequestListener } from "node:http";
import { join } from "node:path";
import { readJson } from "../../src/infrastructure/files/json";
import { formatAmount, parseAmount } from "../../src/protocol/amounts";
import { shortId } from "../../src/protocol/ids";
import { parseRequest } from "../../src/protocol/request";
import type { Output } from "../output";
import { type Demo, measureEarnings, showCommand, unexpectedEnding, withDemo } from "./demo-runner";
import { withServer } from "./server";

/** What one check did to the owner's balance, in wei, leaving gas aside. */
interface Outcome {
  id: string;
  balanceChange: bigint;
}

const PENALTY = "0.05";

/** Tells the story with the real commands, each in a process of its own. */
export function playDemo(output: Output): Promise<void> {
  const pages = new Map([
    ["/party", "A picture from a party, which its owner wants gone in a month.\n"],
    ["/rant", "A post written in anger, which its owner wants gone in a month.\n"],
  ]);
  const site: RequestListener = (request, response) => {
    const page = pages.get(request.url ?? "");
    response
      .writeHead(page ? 200 : 404, { "content-type": "text/plain" })
      .end(page ?? "Not found\n");
  };
  return withServer(site, (origin) => withDemo(output, (demo) => play(demo, origin, pages)));
}

async function play(demo: Demo, origin: string, pages: Map<string, string>): Promise<void> {
  const { output, devnet, processes } = demo;
  output.narrate(
    "1. A local chain, a web site with two pages, and three oracles, of which two must agree.",
  );
  await processes.startOracles(["--allow-private"], (line) => output.narrate(`     ${line}`));
  output.narrate(`   The contract is at ${devnet.contract}, and the site at ${origin}.`);

  output.narrate("", "2. The site puts up a reserve.");
  await showCommand(
    demo,
    devnet.provider,
    `provider init --committee ${devnet.committee} --deposit 1 --origin ${origin}`,
  );

  output.narrate(
    "",
    `3. The owner wants both pages gone in 30 days, or ${PENALTY} ETH each. The site agrees.`,
  );
  const party = await agreeOn(demo, origin, "party");
  const rant = await agreeOn(demo, origin, "rant");

  output.narrate(
    "",
    "4. The site deletes /party on time and forgets /rant. Expiry and grace pass.",
  );
  pages.delete("/party");
  await showCommand(demo, devnet.owner, "devnet advance 33d");

  output.narrate("", "5. The oracles look at /party.");
  const deleted = await check(demo, party);
  output.narrate("", "6. The oracles look at /rant.");
  const online = await check(demo, rant);

  output.narrate("", "7. The site's books show what the broken promise cost it.");
  await showCommand(demo, devnet.provider, "provider status");

  if (deleted.balanceChange !== 0n || online.balanceChange !== parseAmount(PENALTY)) {
    throw unexpectedEnding();
  }
  output.result({ deleted, online }, [
    "",
    "/party was deleted on time: no penalty was paid, and asking cost the owner nothing.",
    `/rant stayed online: the owner's balance rose by the penalty, ${formatAmount(online.balanceChange)}.`,
  ]);
}

async function agreeOn(demo: Demo, origin: string, name: string): Promise<string> {
  const { devnet } = demo;
  const terms = `--expires 30d --penalty ${PENALTY} --provider ${devnet.provider.address} --committee ${devnet.committee}`;
  await showCommand(
    demo,
    devnet.owner,
    `register ${origin}/${name} ${terms} --out ${name}.json --allow-private`,
  );
  await showCommand(demo, devnet.provider, `provider confirm ${name}.json --allow-private`);
  return parseRequest(readJson(join(devnet.folder, `${name}.json`))).id;
}

async function check(demo: Demo, id: string): Promise<Outcome> {
  return {
    id,
    balanceChange: await measureEarnings(demo, `verify ${shortId(id)} --wait --timeout 30s`),
  };
}
