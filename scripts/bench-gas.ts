/** Prints the gas of each step, from receipts, with a 2-of-3 committee and accounts used before. */
import {
  type ContractTransactionResponse,
  Wallet,
  ZeroAddress,
  ZeroHash,
  id,
  parseEther,
} from "ethers";
import { Revocation__factory } from "../src/chain/generated";
import { connectNode } from "../src/chain/node";
import { startDevnet } from "../src/devnet/devnet";
import { DEFAULT_FEE } from "../src/committee/committees";
import { createOpening, subjectOf } from "../src/protocol/opening";
import { type SignedReport, signReport } from "../src/protocol/report";
import { sealOpening } from "../src/protocol/sealing";
import { DEFAULT_CLAIM_WINDOW, type Terms, itemId } from "../src/protocol/terms";

async function main(): Promise<void> {
  const devnet = await startDevnet(0);
  const node = await connectNode(devnet.rpcUrl);
  const wallet = ({ privateKey }: { privateKey: string }): Wallet =>
    new Wallet(privateKey, node.rpc);
  const contract = Revocation__factory.connect(devnet.contract, node.rpc);
  const [owner, provider] = [
    contract.connect(wallet(devnet.owner)),
    contract.connect(wallet(devnet.provider)),
  ];
  const signers = devnet.oracles.slice(0, 2).map(wallet);
  const keys = await Promise.all(
    devnet.oracles.map(async ({ address }) => (await contract.getOracle(address)).encryptionKey),
  );
  const gas: Record<string, number> = {};

  async function measure(
    step: string,
    sending: Promise<ContractTransactionResponse>,
  ): Promise<void> {
    gas[step] = Number((await (await sending).wait())?.gasUsed);
  }

  async function dueItem(): Promise<{ terms: Terms; sealed: string }> {
    const fingerprint = { version: 1, sha256: id("content").slice(2), size: 100_000 } as const;
    const opening = createOpening("https://example.org/photos/party.jpg", fingerprint);
    const terms: Terms = {
      owner: devnet.owner.address,
      provider: devnet.provider.address,
      subject: subjectOf(opening),
      expiry: (await node.now()) + 60,
      condition: ZeroAddress,
      conditionData: ZeroHash,
      grace: 60,
      claimWindow: DEFAULT_CLAIM_WINDOW,
      penalty: parseEther("0.05"),
      maxPayouts: 1,
      repeatInterval: 0,
      committee: devnet.committee,
    };
    await measure("addItem", owner.addItem(terms));
    await measure("confirmItem", provider.confirmItem(terms));
    await node.rpc.send("evm_mine", [terms.expiry + terms.grace]);
    return { terms, sealed: await sealOpening(itemId(devnet, terms), opening, keys) };
  }

  async function report(signer: Wallet, terms: Terms): Promise<SignedReport> {
    const { timestamp: observedAt } = await node.block("latest");
    const fields = { verdict: "found", observedAt, contentHash: id("salted") } as const;
    return signReport(signer, devnet, { item: itemId(devnet, terms), ...fields });
  }

  try {
    await provider.setRatio(1000, { value: parseEther("1") });
    await dueItem();
    // The first round warms the accounts up, and the second overwrites its figures.
    for (let round = 0; round < 2; round++) {
      const { terms: quiet } = await dueItem();
      const reports = await Promise.all(signers.map((signer) => report(signer, quiet)));
      await measure("itemFound, two reports", owner.itemFound(quiet, reports));

      const { terms, sealed } = await dueItem();
      await measure("verifyAccess", owner.verifyAccess(terms, sealed, { value: 3n * DEFAULT_FEE }));
      for (const [index, signer] of signers.entries()) {
        const posting = contract
          .connect(signer)
          .postReport(terms, terms.owner, await report(signer, terms));
        await measure(index === 0 ? "postReport, first" : "postReport, settling", posting);
      }
    }
    for (const [step, used] of Object.entries(gas)) {
      process.stdout.write(`${step.padEnd(24)}${used.toLocaleString("en").padStart(8)}\n`);
    }
  } finally {
    node.rpc.destroy();
    await devnet.stop();
  }
}

void main();
