/** What each measurement starts from: a new chain, a site, and a provider that answers for it. */
import { Wallet, parseEther } from "ethers";
import { type Client, connect } from "../../src";
import { type Devnet, type DevnetAccount, startDevnet } from "../../src/devnet/devnet";
import { databasePath, openDatabase } from "../../src/store/database";
import type { Database } from "../../src/store/tables";
import { type Running, startDaemon } from "./command";
import { type Site, startSite } from "./site";

/** Whatever is started or opened through it ends with it. */
export interface Stage {
  devnet: Devnet;
  site: Site;
  owner: Client;
  provider: Client;
  start: (
    account: DevnetAccount,
    args: string[],
    variables?: Record<string, string>,
  ) => Promise<Running>;
  databaseOf: (account: DevnetAccount) => Promise<Database>;
}

export const PENALTY = parseEther("0.001");

export async function onStage<Result>(work: (stage: Stage) => Promise<Result>): Promise<Result> {
  const endings: (() => unknown)[] = [];
  async function keep<Thing>(
    starting: Promise<Thing>,
    end: (thing: Thing) => unknown,
  ): Promise<Thing> {
    const thing = await starting;
    endings.unshift(() => end(thing));
    return thing;
  }

  try {
    const devnet = await keep(startDevnet(0), (it) => it.stop());
    const site = await keep(startSite(), (it) => it.stop());
    const clientOf = ({ home, privateKey }: DevnetAccount): Promise<Client> =>
      keep(connect({ ...devnet, home, signer: new Wallet(privateKey), allowPrivate: true }), (it) =>
        it.close(),
      );
    const [owner, provider] = [await clientOf(devnet.owner), await clientOf(devnet.provider)];
    await provider.provider.init({
      committee: devnet.committee,
      deposit: parseEther("10"),
      // In basis points: the least, so that the devnet's funds cover a million items.
      ratio: 100,
      origins: [site.origin],
    });
    return await work({
      ...{ devnet, site, owner, provider },
      start: (...args) => keep(startDaemon(devnet, ...args), (it) => it.stop()),
      databaseOf: ({ home }) => keep(openDatabase(databasePath(home)), (it) => it.destroy()),
    });
  } finally {
    for (const end of endings) await end();
  }
}
