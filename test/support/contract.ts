import { expect } from "chai";
import { ZeroAddress, ZeroHash, id as hashText, parseEther } from "ethers";
import { signAgreement } from "../../src/protocol/agreement";
import { batchId, unpackReceipt } from "../../src/protocol/batch";
import { committeeId, sortMembers } from "../../src/protocol/committee";
import { loadKeccak } from "../../src/protocol/crypto/keccak";
import { signReport } from "../../src/protocol/report";
import { itemId } from "../../src/protocol/terms";
import { NODE_LENGTH, buildTree, proofOf, writeLeaf } from "../../src/protocol/tree";
import {
  contractAt,
  deployContract,
  getSigners,
  provider as chain,
  rpc,
  snapshotted,
} from "./hardhat";
import { releasedCode } from "./revisions";

export const eth = (amount) => parseEther(String(amount));
export const HOUR = 3600;
export const DAY = 24 * HOUR;
export const FILING_PERIOD = 2 * DAY;
export const FEE = eth("0.001");
export const PENALTY = eth("0.05");
/** The most that one payout costs under the 2-of-3 committee. */
export const PAYOUT = PENALTY + 3n * FEE;

const payoutOf = ({ penalty }) => penalty + 3n * FEE;
const exposureOf = (terms) => payoutOf(terms) * BigInt(terms.maxPayouts);

export const State = {
  None: 0,
  Requested: 1,
  Offered: 2,
  Active: 3,
  Removed: 4,
  Paid: 5,
  Released: 6,
};
export const CheckState = { None: 0, Open: 1, Proven: 2, NotProven: 3, Superseded: 4 };
export const Mode = { Accept: 0, Reject: 1, BurnGas: 2, ReturnBomb: 3 };

export const now = async () => (await chain.getBlock("latest")).timestamp;
/** The next transaction is mined at this time. */
export const nextAt = (time) => rpc("evm_setNextBlockTimestamp", time);
export const mineAt = (time) => rpc("evm_mine", time);
export const dueAt = (terms) => terms.expiry + terms.grace;
export const quietAt = (terms) => dueAt(terms) + Math.ceil(terms.claimWindow / 3);
export const closesAt = (terms) => dueAt(terms) + terms.claimWindow;

/** When no report can be filed any more, and the item can be released. */
export const endsAt = (terms) => closesAt(terms) + FILING_PERIOD;

/** A contract with a 2-of-3 committee, and a provider that holds 1 ETH at a ratio of 10%. */
export const loadWorld = snapshotted(() => buildWorld());

/** The same on the bytecode of revision 2 or 3. */
export async function loadWorldOf(revision) {
  const current = await loadWorld();
  return revision === 3 ? current : buildWorld(releasedCode(revision));
}

async function buildWorld(released) {
  const [owner, provider, stranger, rival, ...rest] = await getSigners();
  const contract = await deployContract("Revocation", released);
  const deployment = { chainId: 31337, contract: await contract.getAddress() };
  const members = sortMembers(rest.slice(0, 3).map(({ address }) => address));
  const oracles = members.map((member) => rest.find(({ address }) => address === member));
  const as = (signer) => contract.connect(signer);
  const idOf = (terms) => itemId(deployment, terms);
  const keccak = await loadKeccak();
  const [onDemand, events, weekly, inactivity] = await Promise.all(
    (await contract.getConditions()).map((address, index) =>
      contractAt(["OnDemand", "AttestedEvent", "WeeklyHours", "Inactivity"][index], address),
    ),
  );
  let counter = 0;

  async function createCommittee(threshold, fee) {
    await contract.createCommittee(members, threshold, fee);
    return committeeId({ members, threshold, fee });
  }

  const committee = await createCommittee(2, FEE);
  await as(provider).setRatio(1000, { value: eth(1) });

  async function newTerms(overrides = {}) {
    return {
      owner: owner.address,
      provider: provider.address,
      subject: hashText(`subject ${counter++}`),
      expiry: (await now()) + DAY,
      condition: ZeroAddress,
      conditionData: ZeroHash,
      grace: 2 * DAY,
      claimWindow: 90 * DAY,
      penalty: PENALTY,
      maxPayouts: 1,
      repeatInterval: 0,
      committee,
      ...overrides,
    };
  }

  /** An active item. `wallet` is a contract that owns it, or `ownedBy` a signer; `by` is its provider. */
  async function activate({ wallet, ownedBy = owner, by = provider, ...overrides } = {}) {
    const parties = { owner: wallet?.target ?? ownedBy.address, provider: by.address };
    const terms = await newTerms({ ...parties, ...overrides });
    await (wallet ? through(wallet, "addItem", [terms]) : as(ownedBy).addItem(terms));
    await as(by).confirmItem(terms);
    return terms;
  }

  /** The arguments of `countersignItem`. */
  async function signed(signer, terms, { on = deployment, deadline = terms.expiry } = {}) {
    return [terms, deadline, await signAgreement(signer, on, terms, deadline)];
  }

  /** An honest batch, unless `overrides` change it or `worth` gives its leaves other exposures. */
  function batchOf(items, { worth = exposureOf, ...overrides } = {}) {
    const leaves = Buffer.alloc(items.length * NODE_LENGTH);
    items.forEach((terms, leaf) => writeLeaf(leaves, leaf, idOf(terms), worth(terms)));
    const { nodes, root } = buildTree(leaves, keccak);
    const most = (measure) => items.map(measure).reduce((a, b) => (a > b ? a : b));
    const batch = {
      provider: provider.address,
      root: root.digest,
      count: root.count,
      exposure: root.exposure,
      largestPayout: most(payoutOf),
      quietAt: most(quietAt),
      closesAt: most(closesAt),
      ...overrides,
    };
    const receipts = items.map((_, leaf) =>
      unpackReceipt({ batch, proof: proofOf(nodes, leaf, items.length) }),
    );
    return { id: batchId(deployment, batch), batch, receipts };
  }

  async function commit(items, overrides) {
    const made = batchOf(items, overrides);
    await as(provider).commitBatch(made.batch);
    return made;
  }

  async function dueItem(overrides) {
    const terms = await activate(overrides);
    await mineAt(dueAt(terms));
    return terms;
  }

  async function report(oracle, terms, { on = deployment, ...overrides } = {}) {
    const fields = { verdict: "found", observedAt: await now(), contentHash: hashText("content") };
    return signReport(oracle, on, { item: idOf(terms), ...fields, ...overrides });
  }

  const reports = (terms, overrides) =>
    Promise.all(oracles.slice(0, 2).map((oracle) => report(oracle, terms, overrides)));
  const prove = async (terms) => as(stranger).itemFound(terms, await reports(terms));
  /** With reports from the next second, so that it can follow a payout at once. */
  const proveAgain = async (terms) =>
    as(stranger).itemFound(terms, await reports(terms, { observedAt: (await now()) + 1 }));
  const open = (terms, by = owner) => as(by).verifyAccess(terms, "0x1234", { value: 3n * FEE });

  async function post(seat, terms, verdict, requester = owner.address) {
    const signed = await report(oracles[seat], terms, { verdict });
    return as(oracles[seat]).postReport(terms, requester, signed);
  }

  function through(wallet, name, args, value = 0n) {
    const data = contract.interface.encodeFunctionData(name, args);
    return wallet.execute(contract.target, data, { value });
  }

  async function newWallet(mode = Mode.Accept) {
    const wallet = await deployContract("MockWallet");
    await wallet.setMode(mode);
    return wallet;
  }

  const books = async (who = provider) => (await contract.getBooks(who)).toObject();
  const stateOf = async (terms) => Number((await contract.getItem(idOf(terms))).state);

  async function drain(who = provider) {
    const { reserve, required } = await books(who);
    return as(who).withdraw(reserve - required, who);
  }

  function reverts(call, error, ...args) {
    const assertion = expect(call).to.be.revertedWithCustomError(contract, error);
    return args.length > 0 ? assertion.withArgs(...args) : assertion;
  }

  /** The contract holds exactly all reserves, all credits, and the escrow that is still open. */
  async function expectSolvent({ wallets = [], escrow = 0n } = {}) {
    let owed = escrow;
    for (const account of [owner, provider, stranger, rival, ...oracles, ...wallets]) {
      owed += (await books(account)).reserve + (await contract.creditOf(account));
    }
    expect(await chain.getBalance(contract)).to.equal(owed);
  }

  return {
    contract,
    deployment,
    committee,
    members,
    owner,
    provider,
    stranger,
    rival,
    oracles,
    as,
    idOf,
    createCommittee,
    newTerms,
    activate,
    dueItem,
    report,
    reports,
    prove,
    proveAgain,
    open,
    post,
    through,
    newWallet,
    books,
    stateOf,
    drain,
    reverts,
    expectSolvent,
    signed,
    batchOf,
    commit,
    onDemand,
    events,
    weekly,
    inactivity,
  };
}
