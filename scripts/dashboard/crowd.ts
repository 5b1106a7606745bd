/** Fills the chain with other people's items, each asked for and confirmed by itself. */
import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  Interface,
  type InterfaceAbi,
  JsonRpcProvider,
  ZeroAddress,
  ZeroHash,
  parseEther,
  toQuantity,
} from "ethers";
import type { Devnet } from "../../src/app/devnet/devnet";
import { DAY, wallClock } from "../../src/base/time";
import { revocationInterface } from "../../src/infrastructure/chain/reverts";
import { ROOT } from "../paths";
import { PENALTY } from "../scale/stage";

const PROVIDERS = 25;
const CALLS_AT_ONCE = 200;
const ARTIFACT = join(ROOT, "artifacts/contracts/test/MockRelay.sol/MockRelay.json");

/** Returns the providers' addresses. */
export async function addCrowd(devnet: Devnet, size: number): Promise<string[]> {
  const { abi, bytecode } = JSON.parse(readFileSync(ARTIFACT, "utf8")) as {
    abi: InterfaceAbi;
    bytecode: string;
  };
  const relay = new Interface(abi);
  const options = { staticNetwork: true, cacheTimeout: -1 };
  const node = new JsonRpcProvider(devnet.rpcUrl, devnet.chainId, options);
  const from = devnet.owner.address;
  const encode = (name: string, argument: unknown): string =>
    revocationInterface.encodeFunctionData(name as "addItem", [argument as never]);

  async function send(to: string, calls: string[], value = 0n): Promise<void> {
    const data = relay.encodeFunctionData("callAll", [devnet.contract, calls]);
    // The node mines it at once, and answers with an error if it reverts.
    const amounts = { value: toQuantity(value), gas: toQuantity(2 ** 24) };
    await node.send("eth_sendTransaction", [{ from, to, data, ...amounts }]);
  }
  async function newParty(): Promise<string> {
    const hash = (await node.send("eth_sendTransaction", [{ from, data: bytecode }])) as string;
    return (await node.getTransactionReceipt(hash))?.contractAddress ?? "";
  }

  await node.send("hardhat_impersonateAccount", [from]);
  await node.send("hardhat_setBalance", [from, `0x${"f".repeat(24)}`]);
  const owner = await newParty();
  const providers: string[] = [];
  while (providers.length < PROVIDERS) {
    const provider = await newParty();
    await send(provider, [encode("setRatio", 100)], parseEther("1"));
    providers.push(provider);
  }
  for (let done = 0; done < size; done += CALLS_AT_ONCE) {
    const provider = providers[(done / CALLS_AT_ONCE) % PROVIDERS] ?? "";
    const requests = Array.from({ length: Math.min(CALLS_AT_ONCE, size - done) }, () =>
      encode("addItem", {
        owner,
        provider,
        subject: randomBytes(32),
        expiry: wallClock() + 30 * DAY,
        condition: ZeroAddress,
        conditionData: ZeroHash,
        grace: 0,
        claimWindow: 90 * DAY,
        penalty: PENALTY,
        maxPayouts: 1,
        repeatInterval: 0,
        committee: devnet.committee,
      }),
    );
    // Or full blocks would raise the fee without end.
    await node.send("hardhat_setNextBlockBaseFeePerGas", ["0x1"]);
    await send(owner, requests);
    // Both calls take the terms alone.
    const { selector } = revocationInterface.getFunction("confirmItem");
    await send(
      provider,
      requests.map((data) => selector + data.slice(selector.length)),
    );
  }
  node.destroy();
  return providers;
}
