import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Wallet, parseEther } from "ethers";
import { ensureFolder, writeSecret } from "../../infrastructure/files/files";
import { TEMPORARY_MARK, randomKey } from "../../infrastructure/keys/keystores";
import type { Deployment } from "../../protocol/deployment";
import type { Client } from "../client/client";
import { connect, deploy } from "../client/connect";
import { startLocalChain } from "./chain";

/** A funded key that is worth nothing anywhere else, and a throw-away home for it. */
export interface DevnetAccount {
  name: string;
  address: string;
  privateKey: string;
  home: string;
}

export interface Devnet extends Deployment {
  rpcUrl: string;
  /** Two of its three oracles must agree. They are listed, but no daemon runs for them yet. */
  committee: string;
  owner: DevnetAccount;
  provider: DevnetAccount;
  oracles: DevnetAccount[];
  /** Holds the homes, and is deleted on `stop`. */
  folder: string;
  addAccount(name: string): Promise<DevnetAccount>;
  /** An account that trusts the committee, and has put up a reserve. */
  addProvider(name: string): Promise<DevnetAccount>;
  /** Publishes where an oracle's daemon listens, for quiet claims. */
  listEndpoint(oracle: DevnetAccount, endpoint: string): Promise<unknown>;
  stop(): Promise<void>;
}

const FUNDS = parseEther("100");

/** A local chain with the contract and a committee. Its keys are new each time. */
export async function startDevnet(port: number): Promise<Devnet> {
  const chain = await startLocalChain({ port });
  const { rpcUrl } = chain;
  const folder = mkdtempSync(join(tmpdir(), "forgetbond-"));

  async function stop(): Promise<void> {
    await chain.stop();
    rmSync(folder, { recursive: true, force: true });
  }

  async function account(name: string): Promise<DevnetAccount> {
    const { address, privateKey } = randomKey();
    await chain.fund(address, FUNDS);
    const home = join(folder, name.replaceAll(" ", "-"));
    ensureFolder(home);
    writeSecret(join(home, TEMPORARY_MARK), "");
    return { name, address, privateKey, home };
  }

  try {
    const deployer = await account("deployer");
    const optionsOf = ({
      home,
      privateKey,
    }: DevnetAccount): { rpcUrl: string; home: string; signer: Wallet } => ({
      rpcUrl,
      home,
      signer: new Wallet(privateKey),
    });
    const deployment = await deploy(optionsOf(deployer));
    const act = async <Result>(
      who: DevnetAccount,
      work: (client: Client) => Promise<Result>,
    ): Promise<Result> => {
      const client = await connect({ ...optionsOf(who), ...deployment });
      return work(client).finally(() => client.close());
    };

    const oracles = await Promise.all(["oracle 1", "oracle 2", "oracle 3"].map(account));
    for (const oracle of oracles) await act(oracle, (client) => client.oracle.init());
    const members = oracles.map(({ address }) => address);
    const { committee } = await act(deployer, (client) =>
      client.committee.create({ members, threshold: 2 }),
    );
    const owner = await account("owner");
    const provider = await account("provider");
    const listEndpoint: Devnet["listEndpoint"] = (oracle, endpoint) =>
      act(oracle, (client) => client.oracle.init({ endpoint }));
    async function addProvider(name: string): Promise<DevnetAccount> {
      const added = await account(name);
      await act(added, (client) => client.provider.init({ committee, deposit: FUNDS / 2n }));
      return added;
    }
    return {
      ...deployment,
      rpcUrl,
      committee,
      owner,
      provider,
      oracles,
      folder,
      addAccount: account,
      addProvider,
      listEndpoint,
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
