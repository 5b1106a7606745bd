/**
 * A shop publishes a review with its owner's consent, and pays for the copy that it leaves online.
 */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import type { RequestListener } from "node:http";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Wallet } from "ethers";
import { type Consent, type DataUse, type ServiceClient, connectService } from "../../src";
import { messageWith } from "../../src/base/advice";
import { hasCode } from "../../src/base/errors";
import { DAY } from "../../src/base/time";
import type { Receipt } from "../../src/features/consent/receipt";
import { formatAmount, parseAmount } from "../../src/protocol/amounts";
import { shortId } from "../../src/protocol/ids";
import { TERMINAL_ADVICE } from "../advice";
import type { Output } from "../output";
import {
  type Demo,
  copyExample,
  measureEarnings,
  showCommand,
  unexpectedEnding,
  withDemo,
} from "./demo-runner";
import { startExchange } from "./exchange";
import { withServer } from "./server";

/** It serves the files of a folder, and some copies that no folder holds. */
interface Site {
  origin: string;
  folder: string;
  copies: Map<string, string>;
}

const PENALTY = "0.05";
const PRICE = parseAmount("0.002");

export function playConsentDemo(output: Output): Promise<void> {
  return withDemo(output, (demo) => {
    const folder = join(demo.devnet.folder, "site");
    const copies = new Map<string, string>();
    mkdirSync(folder);
    const listener: RequestListener = ({ url = "" }, response) => {
      const path = join(folder, basename(url));
      const page = url.endsWith(".txt") && existsSync(path) ? readFileSync(path) : copies.get(url);
      response
        .writeHead(page ? 200 : 404, { "content-type": "text/plain" })
        .end(page ?? "Not found\n");
    };
    return withServer(listener, (origin) => play(demo, { origin, folder, copies }));
  });
}

async function play(demo: Demo, site: Site): Promise<void> {
  const { output, devnet } = demo;
  const { owner } = devnet;
  const step = (text: string): void => output.narrate("", text);
  output.narrate(
    "1. A local chain, three oracles, a storage host, a consent server, and a shop's site.",
  );
  const shop = await setUp(demo, site);

  step("2. The owner imports an export, signs its preferences, and gives the shop a pseudonym.");
  copyExample(demo, "consent");
  await showCommand(demo, owner, "consent import export.json");
  await showCommand(demo, owner, "consent prefer preferences.yaml");
  const [pseudonym = ""] = await showCommand(demo, owner, "consent link shop");

  step("3. The shop asks three times. The preferences answer twice, and one request waits.");
  const position = { pseudonym, data: "coordinates", purpose: "personalisation" } as const;
  const review = { pseudonym, data: "review", purpose: "marketing" } as const;
  await ask(demo, shop, position);
  await ask(demo, shop, { pseudonym, data: "email", purpose: "resale" });
  const { id } = await ask(demo, shop, review, {
    recipients: ["provider", "public"],
    price: PRICE,
  });
  await showCommand(demo, owner, "consent list");

  step("4. The owner grants it. The shop pays, and reads.");
  await showCommand(demo, owner, `consent grant ${shortId(id)} --pay-to me --yes`);
  await pay(demo, shop, id);
  const [cell] = (await read(demo, shop, position)) ?? [];
  const [text] = (await read(demo, shop, review)) ?? [];

  step(`5. The shop publishes the review twice, and promises ${PENALTY} ETH for each copy.`);
  writeFileSync(join(site.folder, "review.txt"), String(text));
  site.copies.set("/newsletter", String(text));
  await registerCopy(demo, id, `${site.origin}/review.txt`);
  await registerCopy(demo, id, `${site.origin}/newsletter`);

  step(
    "6. The owner withdraws. The shop is refused, and its agent deletes the copy that it can reach.",
  );
  await showCommand(demo, owner, `consent withdraw ${shortId(id)}`);
  const isRefused = (await read(demo, shop, review)) === undefined;
  const isDeleted = await waitUntil(() => !existsSync(join(site.folder, "review.txt")));
  if (isDeleted) {
    output.narrate(
      "   /review.txt is gone. /newsletter is outside the agent's folder, and stays online.",
    );
  }

  step("7. The grace passes, and the owner's watcher looks at both.");
  await showCommand(demo, owner, "devnet advance 3d");
  const balanceChange = await measureEarnings(demo, "watch --once --allow-private");

  step("8. The register shows what happened, and the chain shows that it was not rewritten.");
  await waitUntil(() => isAnchored(shop, id));
  await showCommand(demo, owner, `consent receipt ${shortId(id)} --out receipt.jsonld`);
  await showCommand(demo, owner, "consent verify receipt.jsonld");

  if (!cell || !isRefused || !isDeleted || balanceChange !== parseAmount(PENALTY)) {
    throw unexpectedEnding();
  }
  output.result(
    { consent: id, position: cell, review: text, isRefused, isDeleted, balanceChange },
    [
      "",
      "The shop got data only while consent stood, and the position only as a city-sized cell.",
      `One copy outlived the withdrawal: the owner's balance rose by the penalty, ${formatAmount(balanceChange)}.`,
    ],
  );
}

async function setUp(demo: Demo, { origin, folder }: Site): Promise<ServiceClient> {
  const { output, devnet, processes } = demo;
  const { provider, committee } = devnet;
  const show = (line: string): void => output.narrate(`     ${line}`);
  const init = `provider init --committee ${committee} --deposit 1 --origin ${origin}`;
  const agent = ["provider", "serve", "--directory", folder, "--allow-private"];
  const [{ consentServer: url, clientId, secret }] = await Promise.all([
    startExchange(devnet, processes, show),
    processes.startOracles(["--allow-private"], show),
    // Its alerts about the copy that it cannot reach would only interrupt the story.
    processes
      .run(provider, init.split(" "), 0)
      .then(() => processes.startDaemon(provider, agent, () => {})),
  ]);
  processes.setVariable("FORGETBOND_CONSENT_SERVER", url);
  return connectService({ url, clientId, secret });
}

async function ask(
  { output }: Demo,
  shop: ServiceClient,
  use: DataUse,
  more?: { recipients: string[]; price: bigint },
): Promise<Consent> {
  const [consent] = await shop.ask({ ...use, data: [use.data], retention: 365 * DAY, ...more });
  if (!consent) throw unexpectedEnding();
  const detail = consent.precision === undefined ? "" : `, as ${consent.precision}`;
  output.narrate(`   shop asks for ${use.data}, for ${use.purpose}: ${consent.state}${detail}`);
  return consent;
}

async function pay({ output, devnet, node }: Demo, shop: ServiceClient, id: string): Promise<void> {
  const { payee, price } = (await shop.list()).consents.find((it) => it.id === id) ?? {};
  const wallet = new Wallet(devnet.provider.privateKey, node.rpc);
  const { hash } = await wallet.sendTransaction({ to: payee, value: price });
  const { state } = await shop.reportPayment(id, hash);
  output.narrate(`   shop pays ${formatAmount(PRICE)}: ${state}`);
}

/** Undefined if the server refuses the shop. */
async function read(
  { output }: Demo,
  shop: ServiceClient,
  use: DataUse,
): Promise<unknown[] | undefined> {
  try {
    const { values } = await shop.read(use);
    output.narrate(`   shop reads ${use.data}: ${JSON.stringify(values)}`);
    return values;
  } catch (error) {
    if (!hasCode(error, "NO_CONSENT")) throw error;
    output.narrate(`   shop reads ${use.data}: ${messageWith(TERMINAL_ADVICE, error)}`);
    return undefined;
  }
}

async function registerCopy(demo: Demo, consent: string, url: string): Promise<void> {
  const { owner, provider, committee } = demo.devnet;
  const out = `${basename(url)}.json`;
  const terms = `--penalty ${PENALTY} --provider ${provider.address} --committee ${committee}`;
  await showCommand(
    demo,
    owner,
    `register ${url} --consent ${shortId(consent)} ${terms} --out ${out} --allow-private`,
  );
  await showCommand(demo, provider, `provider confirm ${out} --allow-private`);
}

async function isAnchored(shop: ServiceClient, id: string): Promise<boolean> {
  const { register } = JSON.parse(await shop.receipt(id)) as Receipt;
  return register.entries.every(({ path }) => path !== undefined);
}

/** Waits up to a minute for a daemon. */
async function waitUntil(isTrue: () => boolean | Promise<boolean>): Promise<boolean> {
  for (let tries = 0; tries < 300; tries++) {
    if (await isTrue()) return true;
    await sleep(200);
  }
  return false;
}
