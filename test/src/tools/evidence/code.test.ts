import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import {
  ZeroHash,
  concat,
  dataLength,
  getBytes,
  getCreate2Address,
  getCreateAddress,
  hexlify,
  keccak256,
  randomBytes,
  toBeHex,
} from "ethers";
import { describeBuild } from "../../../../scripts/evidence/built-code";
import { readConditions } from "../../../../src/infrastructure/chain/conditions";
import { readCommittee } from "../../../../src/infrastructure/chain/reads";
import { LATEST_REVISION } from "../../../../src/protocol/revisions";
import { identifyCode } from "../../../../src/tools/evidence/code";
import { examine } from "../../../../src/tools/evidence/examine";
import { RELEASES } from "../../../../src/tools/evidence/releases/releases";
import { openSource } from "../../../../src/tools/evidence/source";
import { cleanups } from "../../../support/cleanup";
import { State } from "../../../support/contract";
import { provider as chain, rpc } from "../../../support/hardhat";
import { ROOT } from "../../../support/processes";
import { withOpening } from "../../../support/records";
import { startProxy } from "../../../support/servers";
import { evidenceWorld } from "./fixture";

const released = (version) =>
  readFileSync(join(ROOT, "test", "fixtures", "formats", version, "contract.hex"), "utf8");

const CALLDATASIZE = "0x36";
const CALLDATACOPY = "0x37";
const CODECOPY = "0x39";
const RETURNDATASIZE = "0x3d";
const RETURNDATACOPY = "0x3e";
const GAS = "0x5a";
const PUSH32 = "0x7f";
const LOG0 = 0xa0;
const RETURN = "0xf3";
const DELEGATECALL = "0xf4";
const CREATE2 = "0xf5";
const SELFDESTRUCT = "0xff";

/** An argument in brackets is the opcode that gives its value. */
function run(opcode, ...args) {
  const push = (arg) => (Array.isArray(arg) ? arg : [PUSH32, toBeHex(arg, 32)]);
  return concat([...args.reverse().flatMap(push), opcode]);
}

/** Code that logs an event, and then goes on with `ending`. */
function logging({ data, topics }, ending) {
  const START = 1024;
  const length = dataLength(data);
  const log = run(toBeHex(LOG0 + topics.length), 0, length, ...topics);
  const program = concat([run(CODECOPY, 0, START, length), log, ending]);
  return concat([program.padEnd(2 + 2 * START, "0"), data]);
}

function returning(code) {
  const START = 256;
  const length = dataLength(code);
  const program = concat([run(CODECOPY, 0, START, length), run(RETURN, 0, length)]);
  return concat([program.padEnd(2 + 2 * START, "0"), code]);
}

/** Runs another address's code as its own, and returns what that returns. */
const actingAs = (address) =>
  concat([
    run(DELEGATECALL, [GAS], address, 0, 0, 0, 0),
    run(RETURNDATACOPY, 0, 0, [RETURNDATASIZE]),
    run(RETURN, 0, [RETURNDATASIZE]),
  ]);

describe("the contract behind a bundle", () => {
  const defer = cleanups();
  let world, forgetful;
  before(async () => {
    world = await evidenceWorld(defer);
    forgetful = await startProxy(defer, world.rpcUrl);
    forgetful.intercept = async ({ method, params }, forward) => {
      const isOld = method === "eth_getCode" && Number(params[1]) < (await chain.getBlockNumber());
      return isOld ? { error: { code: -32000, message: "missing trie node" } } : forward();
    };
  });

  const deploy = async (data) =>
    (await (await world.stranger.sendTransaction({ data })).wait()).contractAddress;
  const identify = async (contract) =>
    identifyCode(await openSource(world.session.node), { chainId: 31337, contract });

  it("is recorded as this source builds it; if not, run scripts/record-code.ts", () => {
    expect(RELEASES.at(-1)).to.eql(describeBuild().release);
  });

  it("is known if it was ever released, or is the one that this source builds", async () => {
    const samples = [];
    for (const version of ["0.1", "0.2", "0.8"]) samples.push(await deploy(released(version)));
    const codes = await Promise.all([...samples, world.deployment.contract].map(identify));
    expect(codes.map(({ rules }) => rules?.revision)).to.eql([1, 2, 3, LATEST_REVISION]);
    expect(codes[3].conditions).to.eql(await readConditions(world.session.contract));
  });

  it("is not known if a byte or an immutable differs, in it or in any part", async () => {
    const contract = await deploy(released("0.8"));
    const { parts, ...main } = RELEASES.find(({ revision }) => revision === 3);
    for (const [nonce, { immutables }] of [main, ...parts].entries()) {
      const address = nonce === 0 ? contract : getCreateAddress({ from: contract, nonce });
      const code = await chain.getCode(address);
      for (const offset of [0, ...Object.values(immutables).map(([first]) => first + 31)]) {
        const changed = getBytes(code);
        changed[offset] ^= 1;
        await rpc("hardhat_setCode", address, hexlify(changed));
        expect(await identify(contract), `${nonce} at ${offset}`).to.equal("foreign");
      }
      await rpc("hardhat_setCode", address, code);
    }
    expect((await identify(contract)).rules.revision).to.equal(3);
  });

  it("is not known if it is an exact copy at another address, which signs for the original", async () => {
    const { target } = await world.newWallet();
    await rpc("hardhat_setCode", target, await chain.getCode(await deploy(released("0.1"))));
    expect([await identify(target), await identify(world.owner.address)]).to.eql([
      "foreign",
      "absent",
    ]);
  });

  it("is known to predate a promise that came through a wallet, by a node without old state", async () => {
    const wallet = await world.newWallet();
    const item = await world.newItem({ owner: wallet.target });
    await world.through(wallet, "addItem", [item.terms]);
    const { out } = await world.exported(item);
    expect((await world.verify(out, { rpcUrl: forgetful.url })).verdict).to.equal("genuine");
  });

  describe("proves nothing by a promise that its deployer logged before leaving the real code there", () => {
    /** One address, at which any code can be run again and again until some is left there. */
    async function newSite() {
      const [factory, step, real] = [1, 2, 3].map(() => hexlify(randomBytes(20)));
      const creating = [
        run(CALLDATACOPY, 0, 0, [CALLDATASIZE]),
        run(CREATE2, 0, 0, [CALLDATASIZE], 0),
      ];
      await rpc("hardhat_setCode", factory, concat(creating));
      await rpc("hardhat_setCode", real, released("0.2").trim());
      const data = actingAs(step);
      async function create(code) {
        await rpc("hardhat_setCode", step, code);
        await world.stranger.sendTransaction({ to: factory, data, gasLimit: 12_000_000 });
      }
      const contract = getCreate2Address(factory, ZeroHash, keccak256(data));
      const onDemand = getCreateAddress({ from: contract, nonce: 1 });
      const { opening, terms } = await world.newItem({ condition: onDemand });
      const item = withOpening(opening, { chainId: 31337, contract }, terms);
      const values = { ...item.terms, id: item.id, state: State.Offered, terms: item.terms };
      const event = world.contract.interface.getEvent("ItemProposed");
      const args = event.inputs.map(({ name }) => values[name]);
      const promise = world.contract.interface.encodeEventLog(event, args);
      return { item, onDemand, promise, create, real };
    }

    async function refuses(item) {
      // Creation code can write any storage too. One of these slots is the item's.
      for (let slot = 0; slot < 12; slot++) {
        const place = keccak256(concat([item.id, toBeHex(slot, 32)]));
        await rpc("hardhat_setStorageAt", item.contract, place, toBeHex(State.Offered, 32));
      }
      const { members, threshold, fee } = await readCommittee(world.contract, item.terms.committee);
      await world.as(world.stranger).attach(item.contract).createCommittee(members, threshold, fee);

      const { number: block, hash, timestamp: time } = await chain.getBlock("latest");
      const claim = { ...item, asOf: { block, hash, time } };
      for (const url of [world.rpcUrl, forgetful.url]) {
        const { onChain, unchecked } = await examine(url, claim, { revision: 2, events: [] });
        expect(onChain?.facts.commitments).to.equal(undefined);
        expect(unchecked[0].message).to.match(/transaction that created the contract/);
      }
    }

    it("in the transaction that did so", async () => {
      const { item, promise, create, real } = await newSite();
      await create(logging(promise, actingAs(real)));
      await refuses(item);
    });

    it("after other code at that address had logged something, and destroyed itself", async () => {
      const { item, promise, create, real } = await newSite();
      await create(logging({ data: "0x", topics: [] }, run(SELFDESTRUCT, 0)));
      await create(logging(promise, actingAs(real)));
      await refuses(item);
    });

    it("after a true event of a condition, which it had created first", async () => {
      const { item, onDemand, promise, create, real } = await newSite();
      const snapshot = await rpc("evm_snapshot");
      await create(actingAs(real));
      const runtime = await chain.getCode(item.contract);
      await rpc("evm_revert", snapshot);

      await create(concat([run(DELEGATECALL, [GAS], real, 0, 0, 0, 0), run(SELFDESTRUCT, 0)]));
      await world.onDemand.attach(onDemand).connect(world.owner).revoke(item.id);
      await rpc("hardhat_setCode", real, returning(runtime));
      await create(logging(promise, actingAs(real)));
      await refuses(item);
    });
  });
});
