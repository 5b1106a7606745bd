import { expect } from "chai";
import { cleanups } from "../support/cleanup";
import { PENALTY, runQuietOracle, startNetwork } from "../support/network";
import { roleOn } from "../support/processes";

describe("the commands for signatures", () => {
  const defer = cleanups();
  let net;
  before(async () => (net = await startNetwork(defer, { size: 1, threshold: 1 })));

  it("take an owner with no ether through a relay, a keeper and a signing key to its money", async () => {
    const [member] = net.oracles;
    const server = await net.party();
    const listed = await roleOn(net, server).ok(`oracle init --for ${member.address}`);
    const [setKey] = /oracle set-key .*/.exec(listed);
    expect(await roleOn(net, member).ok(setKey)).to.include(`${server.address} signs for`);
    await runQuietOracle(defer, server);

    const poor = await net.party({ signer: await net.fundedKey(0n) });
    const keeper = await net.party();
    const terms = { by: poor, sign: true, condition: { kind: "on-demand" }, anyTerms: true };
    const { id } = await net.active(terms);
    const [asOwner, asKeeper] = [poor, keeper].map((party) => roleOn(net, party));
    await asOwner.refuses(`revoke ${id} --deadline 1d`, 2, /add --sign/);
    const revocation = await asOwner.ok(`revoke ${id} --sign --deadline 1d`);
    expect(await asKeeper.ok("relay -", revocation)).to.match(/has signed: Ask.*\nIt took effect/);

    const path = `${keeper.home}/mandate.json`;
    await asOwner.ok(`mandate ${keeper.address} --share 10% --deadline 1y --out ${path}`);
    await keeper.import(JSON.parse(await poor.handOver(id)));
    await net.advance(10);
    const stdout = await asKeeper.ok(`verify ${id} --mandate ${path}`);
    expect(stdout).to.match(/The keeper .*0.005 ETH/);
    expect(await poor.balance()).to.equal((PENALTY * 9n) / 10n);
  });
});
