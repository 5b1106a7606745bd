/**
 * How long registering a post with 50 places takes, against downloading those places twice. Both go
 * to the same server with the same number of requests at once, and take turns.
 */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Wallet, parseEther } from "ethers";
import { request } from "undici";
import { type Client, connect, deploy } from "../src";
import { startLocalChain } from "../src/app/devnet/chain";
import { mapAtOnce } from "../src/base/lists";
import { LIMITS } from "../src/infrastructure/probe/limits";
import { type Gallery, PLACES, startGallery } from "./copies/gallery";

/** Before each answer: none, a site nearby, and one on another continent. */
const DELAYS_MS = [0, 50, 150];
const ROUNDS = 3;

type Register = (url: string) => Promise<string[]>;

async function main(): Promise<void> {
  const folder = mkdtempSync(join(tmpdir(), "forgetbond-copies-"));
  const chain = await startLocalChain({ port: 0, chainId: 31337, blockIntervalMs: 0 });
  const gallery = await startGallery();
  const clients: Client[] = [];
  try {
    const { rpcUrl } = chain;
    const keys = [Wallet.createRandom(), Wallet.createRandom(), Wallet.createRandom()] as const;
    for (const { address } of keys) await chain.fund(address, parseEther("10"));
    const { contract } = await deploy({ rpcUrl, home: folder, signer: keys[0] });
    async function clientOf(signer: (typeof keys)[number]): Promise<Client> {
      const home = join(folder, signer.address);
      const client = await connect({ rpcUrl, contract, home, signer, allowPrivate: true });
      clients.push(client);
      return client;
    }
    const owner = await clientOf(keys[0]);
    await (await clientOf(keys[1])).oracle.init();
    const { committee } = await owner.committee.create({
      members: [keys[1].address],
      threshold: 1,
    });
    await (await clientOf(keys[2])).provider.init({ committee, deposit: parseEther("1") });
    const terms = { provider: keys[2].address, committee, penalty: 1n, expires: { after: 3600 } };
    await compare(gallery, async (url) => {
      const { places = [] } = await owner.register({ ...terms, url, withCopies: true });
      return places.map((place) => place.url);
    });
  } finally {
    for (const client of clients) await client.close();
    gallery.stop();
    await chain.stop();
    rmSync(folder, { recursive: true, force: true });
  }
}

async function compare(gallery: Gallery, register: Register): Promise<void> {
  const urls = [gallery.url, ...(await register(gallery.url))];
  if (urls.length !== PLACES) throw new Error(`${urls.length} places were found, not ${PLACES}.`);
  const download = (): Promise<unknown> =>
    mapAtOnce([...urls, ...urls], LIMITS.requestsPerHost, async (url) => {
      const { body } = await request(url);
      return body.arrayBuffer();
    });
  process.stdout.write(`${PLACES} places, ${(gallery.bytes / 2 ** 20).toFixed(1)} MiB\n`);
  for (const delayMs of DELAYS_MS) {
    gallery.delayMs = delayMs;
    const downloads: number[] = [];
    const registrations: number[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      downloads.push(await timeOf(download));
      registrations.push(await timeOf(() => register(gallery.url)));
    }
    const ratio = (median(registrations) / median(downloads)).toFixed(2);
    process.stdout.write(
      `${delayMs} ms an answer: downloading twice ${median(downloads)} ms, registering ${median(registrations)} ms, ratio ${ratio}\n`,
    );
  }
}

async function timeOf(work: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await work();
  return Math.round(performance.now() - start);
}

function median(values: number[]): number {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)] ?? 0;
}

void main();
