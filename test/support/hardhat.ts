// The only test module that imports Hardhat.
import { ethers, network } from "hardhat";

export const provider = ethers.provider;
export const getSigners = () => ethers.getSigners();
export const deployContract = (name) => ethers.deployContract(name);
export const contractAt = (name, address) => ethers.getContractAt(name, address);
export const rpc = (method, ...params) => network.provider.send(method, params);
export const setBalance = ({ address }, wei) =>
  rpc("hardhat_setBalance", address, `0x${wei.toString(16)}`);

/** Runs `build` once, and restores the chain to the state that it left on every later call. */
export function snapshotted(build) {
  let value, snapshot;
  return async () => {
    if (snapshot) await rpc("evm_revert", snapshot);
    else value = await build();
    snapshot = await rpc("evm_snapshot");
    return value;
  };
}
