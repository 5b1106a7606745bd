import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { concat, dataLength, keccak256, toBeHex } from "ethers";
import { identifyCode } from "../../../src/evidence/code";
import { examine } from "../../../src/evidence/examine";
import { openSource } from "../../../src/evidence/source";
import { cleanups } from "../../support/cleanup";
import { State } from "../../support/contract";
import { provider as chain, rpc } from "../../support/hardhat";
import { ROOT } from "../../support/processes";
import { withOpening } from "../../support/records";
import { evidenceWorld } from "./fixture";

const released = (version) =>
  readFileSync(join(ROOT, "test", "fixtures", "formats", version, "contract.hex"), "utf8");

/** Creation code that logs an event, and then leaves `runtime` behind. */
function loggingOnce({ data, topics }, runtime) {
  const [CODECOPY, LOG0, RETURN, PUSH32, START] = [0x39, 0xa0, 0xf3, "0x7f", 512];
  const run = (opcode, ...args) =>
    concat([...args.reverse().flatMap((arg) => [PUSH32, toBeHex(arg, 32)]), toBeHex(opcode)]);
  const [first, second] = [dataLength(data), dataLength(runtime)];
  const program = concat([
    run(CODECOPY, 0, START, first + second),
    run(LOG0 + topics.length, 0, first, ...topics),
    run(RETURN, first, second),
  ]);
  return concat([program.padEnd(2 + 2 * START, "0"), data, runtime]);
}

describe("the contract behind a bundle", () => {
  const defer = cleanups();
  let world;
  before(async () => (world = await evidenceWorld(defer)));

  const deploy = async (data) =>
    (await (await world.stranger.sendTransaction({ data })).wait()).contractAddress;
  const identify = async (contract) =>
    identifyCode(await openSource(world.session.node), { chainId: 31337, contract });

  it("is known if it was ever released, or is the one that this source builds", async () => {
    const older = [await deploy(released("0.1")), await deploy(released("0.2"))];
    const codes = await Promise.all([...older, world.deployment.contract].map(identify));
    expect(codes.map(({ revision }) => revision)).to.eql([1, 2, 2]);
  });

  it("is not known if it is an exact copy at another address, which signs for the original", async () => {
    const { target } = await world.newWallet();
    await rpc("hardhat_setCode", target, await chain.getCode(await deploy(released("0.1"))));
    expect([await identify(target), await identify(world.owner.address)]).to.eql([
      "foreign",
      "absent",
    ]);
  });

  it("proves nothing by a promise that its deployer logged before leaving the real code there", async () => {
    const snapshot = await rpc("evm_snapshot");
    const contract = await deploy(released("0.1"));
    const runtime = await chain.getCode(contract);
    await rpc("evm_revert", snapshot);

    const { opening, terms } = await world.newItem();
    const item = withOpening(opening, { chainId: 31337, contract }, terms);
    const values = { ...terms, id: item.id, state: State.Offered, terms };
    const event = world.contract.interface.getEvent("ItemProposed");
    const args = event.inputs.map(({ name }) => values[name]);
    await deploy(loggingOnce(world.contract.interface.encodeEventLog(event, args), runtime));
    // Creation code can write any storage too. One of these slots is the item's.
    for (let slot = 0; slot < 12; slot++) {
      const place = keccak256(concat([item.id, toBeHex(slot, 32)]));
      await rpc("hardhat_setStorageAt", contract, place, toBeHex(State.Offered, 32));
    }

    const { number: block, hash, timestamp: time } = await chain.getBlock("latest");
    const claim = { ...item, asOf: { block, hash, time } };
    const { truth, unchecked } = await examine(world.rpcUrl, claim, { revision: 1, events: [] });
    expect(truth).to.equal(undefined);
    expect(unchecked[0].message).to.match(/the transaction that created the contract/);
  });
});
