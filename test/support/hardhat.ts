// The only test module that imports Hardhat.
import { artifacts, ethers, network } from "hardhat";

export const provider = ethers.provider;
export const getSigners = () => ethers.getSigners();
export const contractAt = (name, address) => ethers.getContractAt(artifactOf(name).abi, address);
export const rpc = (method, ...params) => network.provider.send(method, params);
export const setBalance = ({ address }, wei) =>
  rpc("hardhat_setBalance", address, `0x${wei.toString(16)}`);

/** Sends the transactions in order, and mines them with one timestamp. */
export async function inOneBlock(...sends) {
  await rpc("evm_setAutomine", false);
  try {
    for (const send of sends) await send();
    await rpc("evm_mine");
  } finally {
    await rpc("evm_setAutomine", true);
  }
}

/** Set by scripts/mutate.ts, which runs these tests on one faulty contract after another. */
const mutant = () => process.env.MUTANT_BYTECODE;

const artifactsRead = {};
export const artifactOf = (name) => (artifactsRead[name] ??= artifacts.readArtifactSync(name));

/** With `released`, it deploys that creation code behind today's ABI. */
export async function deployContract(name, released) {
  const { abi, bytecode } = artifactOf(name);
  const code = released || (name === "Revocation" && mutant()) || bytecode;
  const factory = await ethers.getContractFactory(abi, code);
  return code === mutant() ? deployLarge(factory) : factory.deploy();
}

/** Hardhat keeps every step of a call, so a mutant's endless loop must run out of gas soon. */
async function deployLarge(factory) {
  const setLimit = (gas) => rpc("evm_setBlockGasLimit", `0x${gas.toString(16)}`);
  const gasLimit = 40_000_000;
  await setLimit(gasLimit);
  try {
    return await factory.deploy({ gasLimit });
  } finally {
    await setLimit(network.config.blockGasLimit);
  }
}

/** What a contract's constructor returns, without a transaction. */
export async function runCreation(name, ...values) {
  const factory = await ethers.getContractFactory(name);
  return provider.call(await factory.getDeployTransaction(...values));
}

/** Runs `build` once, and restores the chain to the state that it left on every later call. */
export function snapshotted(build) {
  let value, empty, snapshot, builtFor;
  return async () => {
    if (value && builtFor === mutant()) {
      await rpc("evm_revert", snapshot);
    } else {
      if (empty) await rpc("evm_revert", empty);
      empty = await rpc("evm_snapshot");
      [value, builtFor] = [undefined, mutant()];
      value = await build();
    }
    snapshot = await rpc("evm_snapshot");
    return value;
  };
}
