/**
 * Deploys the packaged bytecode on the devnet that devnet.json describes, and takes an item
 * through registration. It is compiled twice: as CommonJS, and as an ES module.
 */
import assert from "node:assert/strict";
import { once } from "node:events";
import { mkdtempSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import {
  Contract,
  ContractFactory,
  type InterfaceAbi,
  JsonRpcProvider,
  Wallet,
  parseEther,
} from "ethers";
import { type Client, ForgetbondError, type ItemStatus, connect } from "forgetbond";

interface Devnet {
  rpcUrl: string;
  owner: { privateKey: string };
  provider: { privateKey: string };
}

/** `State.Active` in IRevocation.sol. */
const ACTIVE = 3n;

export async function register(abi: InterfaceAbi, bytecode: string): Promise<void> {
  const devnet = JSON.parse(readFileSync("devnet.json", "utf8")) as Devnet;
  const { rpcUrl } = devnet;
  const node = new JsonRpcProvider(rpcUrl, undefined, { cacheTimeout: -1 });
  const ownerKey = new Wallet(devnet.owner.privateKey, node);
  const providerKey = new Wallet(devnet.provider.privateKey, node);

  const site = createServer((request, response) => {
    if (request.url === "/post") response.end("A post that its owner wants gone in a month.\n");
    else response.writeHead(404).end();
  });
  await once(site.listen(0, "127.0.0.1"), "listening");
  const origin = `http://127.0.0.1:${(site.address() as AddressInfo).port}`;

  const deployed = await new ContractFactory(abi, bytecode, ownerKey).deploy();
  const contract = await (await deployed.waitForDeployment()).getAddress();
  const clientOf = (signer: Wallet): Promise<Client> =>
    connect({ rpcUrl, contract, signer, home: mkdtempSync("home-"), allowPrivate: true });
  const owner = await clientOf(ownerKey);
  const provider = await clientOf(providerKey);
  const oracleKey = new Wallet(Wallet.createRandom().privateKey);
  await ownerKey.sendTransaction({ to: oracleKey.address, value: parseEther("1") });
  const oracle = await clientOf(oracleKey);

  await oracle.oracle.init();
  const { committee } = await owner.committee.create({
    members: [oracleKey.address],
    threshold: 1,
  });
  await provider.provider.init({ committee, deposit: parseEther("1"), origins: [origin] });

  const options = {
    url: `${origin}/post`,
    expires: { after: 30 * 24 * 3600 },
    penalty: parseEther("0.05"),
    provider: providerKey.address,
    committee,
  };
  const { id } = await owner.register(options);
  await provider.provider.confirm(JSON.parse(await owner.request(id)));
  const item: ItemStatus = await owner.status(id);
  assert.equal(item.state, "active");

  const onChain = await new Contract(contract, abi, node).getFunction("getItem")(id);
  assert.equal(onChain.state, ACTIVE);
  // @ts-expect-error The types are real: with `any` in their place, this line would be accepted.
  assert.equal(item.noSuchField, undefined);
  await assert.rejects(owner.status("0x12345678"), ForgetbondError);
  console.log(`Registered item ${id}.`);

  await Promise.all([owner, provider, oracle].map((client) => client.close()));
  site.close().closeAllConnections();
  node.destroy();
}
