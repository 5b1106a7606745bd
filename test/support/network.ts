import { Contract, JsonRpcProvider, parseEther } from "ethers";
import { TERMINAL_ADVICE } from "../../cli/advice";
import { connect, deploy } from "../../src";
import { startLocalChain } from "../../src/app/devnet/chain";
import { revocationInterface } from "../../src/infrastructure/chain/reverts";
import { randomKey } from "../../src/infrastructure/keys/keystores";
import { callRpc, startSite } from "./servers";

export const eth = (amount) => parseEther(String(amount));
export const FEE = eth("0.001");
export const PENALTY = eth("0.05");

/** A chain behind real HTTP, a site, a committee, a provider with 1 ETH, and an owner. */
export async function startNetwork(
  defer,
  { chainId = 31337, threshold = 2, size = 3, bytecode = "" } = {},
) {
  const chain = await startLocalChain({ port: 0, chainId, blockIntervalMs: 0 });
  defer(() => chain.stop());
  const { rpcUrl } = chain;
  const site = await startSite(defer);
  const rpc = (method, ...params) => callRpc(rpcUrl, method, ...params);
  const node = new JsonRpcProvider(rpcUrl, chainId, { staticNetwork: true, cacheTimeout: -1 });
  defer(() => node.destroy());

  async function fundedKey(funds = eth(100)) {
    const signer = randomKey().connect(node);
    await chain.fund(signer.address, funds);
    return signer;
  }

  const deployer = await fundedKey();
  const contract = bytecode
    ? (await (await deployer.sendTransaction({ data: bytecode })).wait()).contractAddress
    : (await deploy({ rpcUrl, home: defer.folder(), signer: deployer })).contract;

  async function party(options = {}) {
    const { signer = await fundedKey(), home = defer.folder() } = options;
    const notes = [];
    const notify = (note) => notes.push(note);
    const client = await connect({
      rpcUrl,
      contract,
      allowPrivate: true,
      notify,
      advice: TERMINAL_ADVICE,
      ...options,
      home,
      signer,
    });
    defer(() => client.close());
    const raw = new Contract(contract, revocationInterface, signer);
    const balance = () => node.getBalance(signer.address);
    return { ...client, address: signer.address, signer, home, notes, raw, balance };
  }

  const oracles = [];
  for (let seat = 0; seat < size; seat++) {
    oracles.push(await party());
    await oracles[seat].oracle.init();
  }
  const owner = await party();
  const provider = await party();
  const members = oracles.map(({ address }) => address);
  const { committee } = await owner.committee.create({ members, threshold });
  await provider.provider.init({ committee, deposit: eth(1), origins: [site.url] });

  const optionsFor = (page, overrides) => ({
    url: page.url,
    expires: { after: 3600 },
    penalty: PENALTY,
    grace: 0,
    provider: provider.address,
    committee,
    ...overrides,
  });

  async function requested({ by = owner, page = site.publish(), ...overrides } = {}) {
    const { id } = await by.register(optionsFor(page, overrides));
    return { id, page, request: JSON.parse(await by.request(id)) };
  }

  async function active({ from = provider, anyTerms, ...overrides } = {}) {
    const item = await requested({ provider: from.address, ...overrides });
    await from.provider.confirm(item.request, { anyTerms });
    return item;
  }

  async function advance(seconds) {
    await rpc("evm_increaseTime", seconds);
    await rpc("evm_mine");
  }

  async function due(overrides) {
    const item = await active(overrides);
    await advance(3601);
    return item;
  }

  async function newProvider(options = {}) {
    const client = await party();
    await client.provider.init({ committee, deposit: eth(1), origins: [site.url], ...options });
    return client;
  }

  return {
    rpcUrl,
    chainId,
    contract,
    committee,
    site,
    node,
    rpc,
    owner,
    provider,
    oracles,
    fundedKey,
    party,
    newProvider,
    optionsFor,
    requested,
    active,
    due,
    advance,
  };
}

/** Runs a daemon in this process, and keeps what it logs. */
export async function runDaemon(defer, start, options = {}) {
  const lines = [];
  const write = (fields, message) => lines.push(`${message} ${JSON.stringify(fields)}`);
  const daemon = await start({ ...options, log: { info: write, warn: write } });
  defer(() => daemon.stop());
  return { ...daemon, lines, logged: (pattern) => lines.some((line) => pattern.test(line)) };
}

export const runOracle = (defer, client, options) => runDaemon(defer, client.oracle.run, options);

/** An oracle that takes quiet claims too, at the endpoint that it lists. */
export async function runQuietOracle(defer, client, options) {
  const daemon = await runOracle(defer, client, { listen: "0", ...options });
  await client.oracle.init({ endpoint: daemon.url });
  return daemon;
}
