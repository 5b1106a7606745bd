// Fails unless the devnet that devnet.json describes obeys the usual test methods.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { JsonRpcProvider, Wallet } from "ethers";

const DAY = 24 * 3600;
const { rpcUrl } = JSON.parse(readFileSync("devnet.json", "utf8"));
const node = new JsonRpcProvider(rpcUrl, undefined, { cacheTimeout: -1 });
const { address } = Wallet.createRandom();

const before = await node.getBlock("latest");
const snapshot = await node.send("evm_snapshot", []);
await node.send("evm_increaseTime", [DAY]);
await node.send("hardhat_mine", ["0x10"]);
const after = await node.getBlock("latest");
assert.ok(after.number >= before.number + 16);
assert.ok(after.timestamp >= before.timestamp + DAY);

await node.send("hardhat_setBalance", [address, "0xde0b6b3a7640000"]);
await node.send("hardhat_impersonateAccount", [address]);
const hash = await node.send("eth_sendTransaction", [{ from: address, to: address }]);
assert.equal((await node.getTransactionReceipt(hash)).status, 1);

assert.equal(await node.send("evm_revert", [snapshot]), true);
assert.equal(await node.getBalance(address), 0n);
node.destroy();
