/** Run with `npx hardhat run scripts/deploy.ts --network NAME`. See docs/reference/deploying.md. */
import { ethers, network } from "hardhat";

const RECEIPT_TIMEOUT_MS = 300_000;
/** The constructor creates four conditions and the extension. */
const PARTS = 5;

function print(line = ""): void {
  process.stdout.write(`${line}\n`);
}

async function deploy(): Promise<string> {
  const [signer] = await ethers.getSigners();
  if (!signer) throw new Error("Set FORGETBOND_PRIVATE_KEY to the key that pays for the gas.");
  const { chainId } = await ethers.provider.getNetwork();
  if ((await ethers.provider.getBalance(signer)) === 0n) {
    throw new Error(`The account ${signer.address} has no ether on chain ${chainId}.`);
  }

  const { bytecode } = await ethers.getContractFactory("Revocation");
  const transaction = await signer.sendTransaction({ data: bytecode });
  print(`Waiting for transaction ${transaction.hash} to be mined.`);
  const address = (await transaction.wait(1, RECEIPT_TIMEOUT_MS))?.contractAddress;
  if (!address) throw new Error("The receipt names no contract. Look the transaction up.");

  print(`Deployed the contract at ${address} on chain ${chainId}.`);
  return address;
}

function printNextSteps(address: string): void {
  if (network.name === "hardhat") {
    print("That chain ends with this command. For one that stays, run `npx hardhat node`,");
    print("and deploy with --network localhost.");
    return;
  }
  print(`Others use it with: export FORGETBOND_CONTRACT=${address}`);

  const parts = Array.from({ length: PARTS }, (_, index) =>
    ethers.getCreateAddress({ from: address, nonce: index + 1 }),
  );
  print();
  print("To verify the source of the contract and its parts, set ETHERSCAN_API_KEY and run:");
  for (const each of [address, ...parts]) {
    print(`  npx hardhat verify --network ${network.name} ${each}`);
  }
}

deploy()
  .then(printNextSteps)
  .catch((error: unknown) => {
    // Errors from ethers quote the whole transaction in their long message.
    const { shortMessage, message } = error as Error & { shortMessage?: string };
    process.stderr.write(`Error: ${shortMessage ?? message}\n`);
    process.exitCode = 1;
  });
