/** A shop publishes a review with its owner's consent, and pays for the copy that it leaves online. */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import type { RequestListener } from "node:http";
import { basename, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Wallet } from "ethers";
import { type Consent, type DataUse, type ServiceClient, connectService } from "../../src";
import { hasCode } from "../../src/base/errors";
import { DAY } from "../../src/base/time";
import type { Receipt } from "../../src/features/consent/receipt";
import { formatAmount, parseAmount } from "../../src/protocol/amounts";
import { shortId } from "../../src/protocol/ids";
import type { Output } from "../output";
import { startExchange } from "./exchange";
import { withServer } from "./server";
import { type Stage, act, copyExample, earn, onStage, wrongEnding } from "./stage";

/** It serves the files of a folder, and some copies that no folder holds. */
interface Site {
  origin: string;
  folder: string;
  copies: Map<string, string>;
}

const PENALTY = "0.05";
const PRICE = parseAmount("0.002");

export function playConsentDemo(output: Output): Promise<void> {
  return onStage(output, (stage) => {
    const folder = join(stage.devnet.folder, "site");
    const copies = new Map<string, string>();
    mkdirSync(folder);
    const listener: RequestListener = ({ url = "" }, response) => {
      const path = join(folder, basename(url));
      const page = url.endsWith(".txt") && existsSync(path) ? readFileSync(path) : copies.get(url);
      response
        .writeHead(page ? 200 : 404, { "content-type": "text/plain" })
        .end(page ?? "Not found\n");
    };
    return withServer(listener, (origin) => tellStory(stage, { origin, folder, copies }));
  });
}

async function tellStory(stage: Stage, site: Site): Promise<void> {
  const { output, devnet } = stage;
  const { owner } = devnet;
  const step = (text: string): void => output.tell("", text);
  output.tell(
    "1. A local chain, three oracles, a storage host, a consent server, and a shop's site.",
  );
  const shop = await setUp(stage, site);

  step("2. The owner imports an export, signs its preferences, and gives the shop a pseudonym.");
  copyExample(stage, "consent");
  await act(stage, owner, "consent import export.json");
  await act(stage, owner, "consent prefer preferences.yaml");
  const [pseudonym = ""] = await act(stage, owner, "consent link shop");

  step("3. The shop asks three times. The preferences answer twice, and one request waits.");
  const position = { pseudonym, data: "coordinates", purpose: "personalisation" } as const;
  const review = { pseudonym, data: "review", purpose: "marketing" } as const;
  await ask(stage, shop, position);
  await ask(stage, shop, { pseudonym, data: "email", purpose: "resale" });
  const { id } = await ask(stage, shop, review, {
    recipients: ["provider", "public"],
    price: PRICE,
  });
  await act(stage, owner, "consent list");

  step("4. The owner grants it. The shop pays, and reads.");
  await act(stage, owner, `consent grant ${shortId(id)} --pay-to me --yes`);
  await pay(stage, shop, id);
  const [cell] = (await read(stage, shop, position)) ?? [];
  const [text] = (await read(stage, shop, review)) ?? [];

  step(`5. The shop publishes the review twice, and promises ${PENALTY} ETH for each copy.`);
  writeFileSync(join(site.folder, "review.txt"), String(text));
  site.copies.set("/newsletter", String(text));
  await bond(stage, id, `${site.origin}/review.txt`);
  await bond(stage, id, `${site.origin}/newsletter`);

  step(
    "6. The owner withdraws. The shop is refused, and its agent deletes the copy that it can reach.",
  );
  await act(stage, owner, `consent withdraw ${shortId(id)}`);
  const isRefused = (await read(stage, shop, review)) === undefined;
  const isDeleted = await comesTrue(() => !existsSync(join(site.folder, "review.txt")));
  if (isDeleted) {
    output.tell(
      "   /review.txt is gone. /newsletter is outside the agent's folder, and stays online.",
    );
  }

  step("7. The grace passes, and the owner's watcher looks at both.");
  await act(stage, owner, "devnet advance 3d");
  const balanceChange = await earn(stage, "watch --once --allow-private");

  step("8. The register shows what happened, and the chain shows that it was not rewritten.");
  await comesTrue(() => isAnchored(shop, id));
  await act(stage, owner, `consent receipt ${shortId(id)} --out receipt.jsonld`);
  await act(stage, owner, "consent verify receipt.jsonld");

  if (!cell || !isRefused || !isDeleted || balanceChange !== parseAmount(PENALTY)) {
    throw wrongEnding();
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

async function setUp(stage: Stage, { origin, folder }: Site): Promise<ServiceClient> {
  const { output, devnet, processes } = stage;
  const { provider, committee } = devnet;
  const show = (line: string): void => output.tell(`     ${line}`);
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
  { output }: Stage,
  shop: ServiceClient,
  use: DataUse,
  more?: { recipients: string[]; price: bigint },
): Promise<Consent> {
  const [consent] = await shop.ask({ ...use, data: [use.data], retention: 365 * DAY, ...more });
  if (!consent) throw wrongEnding();
  const detail = consent.precision === undefined ? "" : `, as ${consent.precision}`;
  output.tell(`   shop asks for ${use.data}, for ${use.purpose}: ${consent.state}${detail}`);
  return consent;
}

async function pay(
  { output, devnet, node }: Stage,
  shop: ServiceClient,
  id: string,
): Promise<void> {
  const { payee, price } = (await shop.list()).consents.find((it) => it.id === id) ?? {};
  const wallet = new Wallet(devnet.provider.privateKey, node.rpc);
  const { hash } = await wallet.sendTransaction({ to: payee, value: price });
  const { state } = await shop.reportPayment(id, hash);
  output.tell(`   shop pays ${formatAmount(PRICE)}: ${state}`);
}

/** Nothing, if it is refused. */
async function read(
  { output }: Stage,
  shop: ServiceClient,
  use: DataUse,
): Promise<unknown[] | undefined> {
  try {
    const { values } = await shop.read(use);
    output.tell(`   shop reads ${use.data}: ${JSON.stringify(values)}`);
    return values;
  } catch (error) {
    if (!hasCode(error, "NO_CONSENT")) throw error;
    output.tell(`   shop reads ${use.data}: ${error.message}`);
    return undefined;
  }
}

async function bond(stage: Stage, consent: string, url: string): Promise<void> {
  const { owner, provider, committee } = stage.devnet;
  const out = `${basename(url)}.json`;
  const terms = `--penalty ${PENALTY} --provider ${provider.address} --committee ${committee}`;
  await act(
    stage,
    owner,
    `register ${url} --consent ${shortId(consent)} ${terms} --out ${out} --allow-private`,
  );
  await act(stage, provider, `provider confirm ${out} --allow-private`);
}

async function isAnchored(shop: ServiceClient, id: string): Promise<boolean> {
  const { register } = JSON.parse(await shop.receipt(id)) as Receipt;
  return register.entries.every(({ path }) => path !== undefined);
}

/** Waits up to a minute for a daemon. */
async function comesTrue(isTrue: () => boolean | Promise<boolean>): Promise<boolean> {
  for (let tries = 0; tries < 300; tries++) {
    if (await isTrue()) return true;
    await sleep(200);
  }
  return false;
}
