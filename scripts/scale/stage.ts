/** What each measurement starts from: a new chain, a site, and a provider that answers for it. */
import { Wallet, parseEther } from "ethers";
import type { Client } from "../../src";
import type { Devnet, DevnetAccount } from "../../src/app/devnet/devnet";
import { type Contract, attachContract } from "../../src/infrastructure/chain/contract";
import { connectNode } from "../../src/infrastructure/chain/rpc/node";
import { databasePath, openDatabase } from "../../src/infrastructure/database/database";
import type { Database } from "../../src/infrastructure/database/schema";
import { ROOT } from "../paths";
import { type Build, loadBuild } from "./builds";
import { type Finished, type Running, runCommand, startDaemon } from "./command";
import { type Site, startSite } from "./site";

/** Whatever is started or opened through it ends with it. */
export interface Stage {
  devnet: Devnet;
  contract: Contract;
  site: Site;
  owner: Client;
  provider: Client;
  start: (
    account: DevnetAccount,
    args: string[],
    variables?: Record<string, string>,
  ) => Promise<Running>;
  run: (account: DevnetAccount, args: string[]) => Promise<Finished>;
  /** Not for the baseline, whose database this would migrate. */
  databaseOf: (account: DevnetAccount) => Promise<Database>;
}

export const PENALTY = parseEther("0.001");

export async function onStage<Result>(
  work: (stage: Stage) => Promise<Result>,
  build: Build = loadBuild(ROOT),
): Promise<Result> {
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
    const devnet = await keep(build.startDevnet(0), (it) => it.stop());
    const node = await keep(connectNode(devnet.rpcUrl), (it) => it.rpc.destroy());
    const contract = await attachContract(node, devnet.contract);
    const site = await keep(startSite(), (it) => it.stop());
    const clientOf = ({ home, privateKey }: DevnetAccount): Promise<Client> =>
      keep(
        build.connect({ ...devnet, home, signer: new Wallet(privateKey), allowPrivate: true }),
        (it) => it.close(),
      );
    const owner = await clientOf(devnet.owner);
    const provider = await clientOf(devnet.provider);
    await provider.provider.init({
      committee: devnet.committee,
      deposit: parseEther("10"),
      // In basis points: the least, so that the devnet's funds cover a million items.
      ratio: 100,
      origins: [site.origin],
    });
    const target = { ...devnet, binary: build.binary };
    return await work({
      devnet,
      contract,
      site,
      owner,
      provider,
      run: (...args) => runCommand(target, ...args),
      start: (...args) => keep(startDaemon(target, ...args), (it) => it.stop()),
      databaseOf: ({ home }) => keep(openDatabase(databasePath(home)), (it) => it.destroy()),
    });
  } finally {
    for (const end of endings) await end();
  }
}
