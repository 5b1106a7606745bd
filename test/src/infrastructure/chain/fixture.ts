import { Transaction, concat, getAddress, id as hashText, toBeHex, toQuantity } from "ethers";
import { startLocalChain } from "../../../../src/app/devnet/chain";
import { connectNode } from "../../../../src/infrastructure/chain/rpc/node";
import { withLock } from "../../../../src/infrastructure/database/engine/locks";
import { createOutbox } from "../../../../src/infrastructure/database/tables/transactions";
import { randomKey } from "../../../../src/infrastructure/keys/keystores";
import { callRpc } from "../../../support/servers";

export const TOPIC = hashText("topic");
export const EMITTERS = ["e1", "e2", "e3"].map((byte) => getAddress(`0x${byte.repeat(20)}`));
/** Logs the second word of its calldata, with the first as the topic. */
const EMITTER_CODE = "0x6020355f525f3560205fa1";

/** A chain without forgetbond, which starts faster. */
export async function startBareChain(defer, chainId = 31337) {
  const chain = await startLocalChain({ port: 0, chainId, blockIntervalMs: 0 });
  defer(() => chain.stop());
  const rpc = (method, ...params) => callRpc(chain.rpcUrl, method, ...params);
  async function fundedKey() {
    const key = randomKey();
    await chain.fund(key.address, 10n ** 20n);
    return key;
  }
  const { address: from } = await fundedKey();
  await rpc("hardhat_impersonateAccount", from);
  for (const address of EMITTERS) await rpc("hardhat_setCode", address, EMITTER_CODE);

  const emit = (number, to = EMITTERS[0], topic = TOPIC) =>
    rpc("eth_sendTransaction", {
      from,
      to,
      gas: toQuantity(50_000),
      data: concat([topic, toBeHex(number, 32)]),
    });
  const mine = (blocks = 1) => rpc("hardhat_mine", toQuantity(blocks));
  const head = async () => Number(await rpc("eth_blockNumber"));
  return { url: chain.rpcUrl, fund: chain.fund, rpc, fundedKey, emit, mine, head };
}

export async function quickNode(defer, url, timings = {}) {
  const node = await connectNode(url, { backoffMs: [], ...timings });
  defer(() => node.rpc.destroy());
  return { ...node, pollMs: 10 };
}

/** What one process has of the key's stored transactions. */
export function outboxOf(db, { chainId }, { address }) {
  return createOutbox(db, { chainId, sender: address }, (work) => withLock(db, address, work));
}

/** Has the proxy handle these methods, and forward all others. */
export function handle(proxy, handlers = {}) {
  proxy.intercept = ({ method, params }, forward) =>
    handlers[method] ? handlers[method](params, forward) : forward();
}

export const callsOf = (proxy, name) => proxy.calls.filter(({ method }) => method === name);

/** The distinct transactions that were broadcast through the proxy. */
export function broadcasts(proxy) {
  const signed = callsOf(proxy, "eth_sendRawTransaction").map(({ params }) => params[0]);
  return [...new Set(signed)].map((bytes) => Transaction.from(bytes));
}

export const refuse =
  (message, code = -32000) =>
  () => ({ error: { code, message } });
export const drop = () => Promise.reject();
export const hang = () => new Promise(() => {});
