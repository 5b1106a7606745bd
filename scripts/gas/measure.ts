/** Gas from receipts. Keys, times and salts are fixed, so every run gives the same figures. */
import { readFileSync } from "node:fs";
import {
  Contract,
  ContractFactory,
  type InterfaceAbi,
  type TransactionResponse,
  Wallet,
  ZeroAddress,
  ZeroHash,
  concat,
  dataSlice,
  id,
  parseEther,
  solidityPackedKeccak256,
} from "ethers";
import { startLocalChain } from "../../src/app/devnet/chain";
import { DAY } from "../../src/base/time";
import { DEFAULT_FEE } from "../../src/core/committee/committees";
import { OnDemand__factory, Revocation__factory } from "../../src/infrastructure/chain/generated";
import { connectNode } from "../../src/infrastructure/chain/rpc/node";
import { signAgreement } from "../../src/protocol/agreement";
import { type Batch, unpackReceipt } from "../../src/protocol/batch";
import { committeeId, sortMembers } from "../../src/protocol/committee";
import { loadKeccak } from "../../src/protocol/crypto/keccak";
import { type KeeperShare, signMandate } from "../../src/protocol/mandate";
import { type SignedReport, signReport } from "../../src/protocol/report";
import {
  DEFAULT_CLAIM_WINDOW,
  DEFAULT_GRACE,
  type Terms,
  itemId,
  scheduleOf,
} from "../../src/protocol/terms";
import { NODE_LENGTH, buildTree, proofOf, writeLeaf } from "../../src/protocol/tree";

export const BATCH_SIZE = 10_000;

/** In 2096, so that it is ahead of the clock at which a new chain starts. */
const START = 4_000_000_000;
const PENALTY = parseEther("0.05");
/** An ordinary opening, sealed to three members. Like any ciphertext, it looks random. */
const SEALED = dataSlice(concat(Array.from({ length: 25 }, (_, n) => id(`sealed ${n}`))), 0, 770);

export async function measureGas(): Promise<Record<string, number>> {
  const chain = await startLocalChain({ port: 0, blockIntervalMs: 0 });
  const { rpc, chainId } = await connectNode(chain.rpcUrl);
  const gas: Record<string, number> = {};
  let now = START;
  let serial = 0;

  async function account(name: string): Promise<Wallet> {
    const wallet = new Wallet(id(`gas benchmark ${name}`), rpc);
    await chain.fund(wallet.address, parseEther("1000"));
    return wallet;
  }

  async function measure(key: string, send: () => Promise<TransactionResponse>): Promise<void> {
    now++;
    await rpc.send("evm_setNextBlockTimestamp", [now]);
    gas[key] = Number((await (await send()).wait())?.gasUsed);
  }

  async function skipTo(time: number): Promise<void> {
    now = time;
    await rpc.send("evm_mine", [now]);
  }

  try {
    const owner = await account("owner");
    const provider = await account("provider");
    const keeper = await account("keeper");
    const oracles = await Promise.all(["oracle 1", "oracle 2", "oracle 3"].map(account));
    const members = sortMembers(oracles.map(({ address }) => address));
    // The first and the last seat: finding a seat costs more the later it is.
    const signers = oracles.filter(({ address }) => address !== members[1]);
    const contract = await new Revocation__factory(await account("deployer")).deploy();
    const deployment = { chainId, contract: await contract.getAddress() };
    const asOwner = contract.connect(owner);
    const asProvider = contract.connect(provider);
    const { onDemand } = await contract.getConditions();
    await contract.createCommittee(members, 2, DEFAULT_FEE);
    await asProvider.setRatio(1000, { value: parseEther("500") });
    const attest = await deployEas(owner, provider.address);
    const keccak = await loadKeccak();
    const payout = PENALTY + 3n * DEFAULT_FEE;

    const newTerms = (condition = ZeroAddress): Terms => ({
      owner: owner.address,
      provider: provider.address,
      subject: id(`subject ${serial++}`),
      expiry: now + 30 * DAY,
      condition,
      conditionData: ZeroHash,
      grace: DEFAULT_GRACE,
      claimWindow: DEFAULT_CLAIM_WINDOW,
      penalty: PENALTY,
      maxPayouts: 1,
      repeatInterval: 0,
      committee: committeeId({ members, threshold: 2, fee: DEFAULT_FEE }),
    });

    function report(signer: Wallet, terms: Terms, keeper?: KeeperShare): Promise<SignedReport> {
      const fields = { verdict: "found", observedAt: now, contentHash: id("salted") } as const;
      return signReport(signer, deployment, { item: itemId(deployment, terms), ...fields }, keeper);
    }
    const reports = (terms: Terms, keeper?: KeeperShare): Promise<SignedReport[]> =>
      Promise.all(signers.map((signer) => report(signer, terms, keeper)));

    async function registerSigned(key: string, terms: Terms): Promise<void> {
      const signature = await signAgreement(owner, deployment, terms, terms.expiry);
      await measure(key, () => asProvider.countersignItem(terms, terms.expiry, signature));
    }

    /** Only the first leaf is ever shown, so the others need no terms behind them. */
    function batchOf(terms: Terms): { batch: Batch; proof: string } {
      const leaves = Buffer.alloc(BATCH_SIZE * NODE_LENGTH);
      for (let leaf = 0; leaf < BATCH_SIZE; leaf++) {
        const digest = leaf
          ? keccak.hex(Buffer.from(`${serial} ${leaf}`))
          : itemId(deployment, terms);
        writeLeaf(leaves, leaf, digest, payout);
      }
      const { nodes, root } = buildTree(leaves, keccak);
      const { quietAt, closesAt } = scheduleOf(terms);
      const totals = { root: root.digest, count: root.count, exposure: root.exposure };
      const limits = { largestPayout: payout, quietAt, closesAt };
      const batch = { provider: provider.address, ...totals, ...limits };
      return { batch, proof: proofOf(nodes, 0, BATCH_SIZE) };
    }

    // The first round uses the accounts, and the second overwrites its figures.
    for (let round = 0; round < 2; round++) {
      const quiet = newTerms();
      const checked = newTerms();
      const batched = newTerms();
      const revocable = newTerms(onDemand);
      const receipt = batchOf(batched);
      const kept = newTerms();
      const keptReceipt = batchOf(kept);
      await measure("batch", () => asProvider.commitBatch(keptReceipt.batch));
      await measure("addItem", () => asOwner.addItem(quiet));
      await measure("confirmItem", () => asProvider.confirmItem(quiet));
      await registerSigned("signed", revocable);
      await registerSigned("signed", checked);
      await measure("batch", () => asProvider.commitBatch(receipt.batch));
      await measure("revoke", () =>
        OnDemand__factory.connect(onDemand, owner).revoke(itemId(deployment, revocable)),
      );

      await skipTo(scheduleOf(quiet).dueAt);
      await measure("quietSettlement", async () => asOwner.itemFound(quiet, await reports(quiet)));
      await measure("batchSettlement", async () =>
        asOwner.itemFoundInBatch(batched, unpackReceipt(receipt), await reports(batched)),
      );
      const mandate = await signMandate(owner, deployment, {
        keeper: keeper.address,
        share: 1_000,
        deadline: now + 365 * DAY,
      });
      await measure("keeperSettlement", async () =>
        contract
          .connect(keeper)
          .itemFoundInBatchByKeeper(
            kept,
            unpackReceipt(keptReceipt),
            await reports(kept, mandate),
            mandate,
          ),
      );
      await measure("verifyAccess", () =>
        asOwner.verifyAccess(checked, SEALED, { value: 3n * DEFAULT_FEE }),
      );
      for (const [index, signer] of signers.entries()) {
        await measure(index === 0 ? "firstReport" : "settlingReport", async () =>
          contract.connect(signer).postReport(checked, owner, await report(signer, checked)),
        );
      }

      await skipTo(receipt.batch.closesAt + 2 * DAY);
      await measure("releaseBatch", () => asProvider.releaseBatch(receipt.batch));
      await measure("easAttest", () => attest(newTerms()));
    }
    return gas;
  } finally {
    rpc.destroy();
    await chain.stop();
  }
}

/** The peer: an attestation that records a subject and an expiry, and has no money behind it. */
async function deployEas(
  attester: Wallet,
  recipient: string,
): Promise<(terms: Terms) => Promise<TransactionResponse>> {
  async function deploy(name: string, ...args: string[]): Promise<Contract> {
    const path = `@ethereum-attestation-service/eas-contracts/artifacts/contracts/${name}.sol/${name}.json`;
    const { abi, bytecode } = JSON.parse(readFileSync(require.resolve(path), "utf8")) as {
      abi: InterfaceAbi;
      bytecode: string;
    };
    const deployed = await new ContractFactory(abi, bytecode, attester).deploy(...args);
    return new Contract(await deployed.getAddress(), abi, attester);
  }

  const registry = await deploy("SchemaRegistry");
  const eas = await deploy("EAS", await registry.getAddress());
  const definition = ["bytes32 subject", ZeroAddress, true];
  await registry.getFunction("register").send(...definition);
  const schema = solidityPackedKeccak256(["string", "address", "bool"], definition);
  return ({ subject, expiry }) => {
    const data = { recipient, expirationTime: expiry, revocable: true, refUID: ZeroHash };
    return eas.getFunction("attest").send({ schema, data: { ...data, data: subject, value: 0 } });
  };
}
