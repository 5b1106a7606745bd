import { createHash } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { keccak256, parseEther, toQuantity, toUtf8Bytes } from "ethers";
import { randomKey } from "../../src/infrastructure/keys/keystores";
import { cleanups } from "../support/cleanup";
import { NODES, role } from "../support/processes";
import { callRpc, startSite } from "../support/servers";

/** All calldata and all logs of the whole chain, as one string of hexadecimal digits. */
async function everythingOnChain(rpc) {
  const parts = [];
  for (let number = Number(await rpc("eth_blockNumber")); number > 0; number--) {
    const block = await rpc("eth_getBlockByNumber", toQuantity(number), true);
    for (const { hash, input } of block.transactions) {
      const { logs } = await rpc("eth_getTransactionReceipt", hash);
      parts.push(input, ...logs.flatMap(({ topics, data }) => [...topics, data]));
    }
  }
  return parts.join(" ").toLowerCase();
}

for (const [name, startNode] of Object.entries(NODES)) {
  describe(`the main job, as separate processes, on ${name}`, () => {
    const defer = cleanups();

    it("pays the owner of content that stays online, and shows nothing of it on chain", async () => {
      const RPC_URL = await startNode(defer);
      const rpc = (method, ...params) => callRpc(RPC_URL, method, ...params);
      const page = (await startSite(defer)).publish();
      const folder = defer.folder();
      async function party(settings) {
        const { address, privateKey: PRIVATE_KEY } = randomKey();
        await rpc("hardhat_setBalance", address, toQuantity(parseEther("10")));
        return {
          address,
          ...role({ HOME: defer.folder(), PRIVATE_KEY, RPC_URL, ...settings }, folder),
        };
      }

      const { contract: CONTRACT } = await (await party()).json("deploy");
      const [oracle, provider, owner] = await Promise.all([1, 2, 3].map(() => party({ CONTRACT })));
      await oracle.ok("oracle init");
      const { committee } = await oracle.json(`committee create --threshold 1 ${oracle.address}`);
      await provider.ok(`provider init --committee ${committee} --deposit 1`);
      const { id } = await owner.json(
        `register ${page.url} --provider ${provider.address} --committee ${committee} ` +
          "--expires 1h --grace 0s --penalty 0.01 --out request.json --allow-private",
      );
      await provider.ok("provider confirm request.json --allow-private");
      const daemon = oracle.spawn("oracle run --allow-private");
      defer(() => daemon.stop());
      await daemon.prints(/is answering checks/);
      // No block is mined: the commands must tell the time from the next one.
      await rpc("evm_increaseTime", 7200);

      const balance = async () => BigInt(await rpc("eth_getBalance", owner.address, "latest"));
      const before = await balance();
      const start = Number(await rpc("eth_blockNumber"));
      expect(await owner.json(`verify ${id} --wait`)).to.include({
        verdict: "found",
        state: "paid",
      });
      const { transactions } = await rpc("eth_getBlockByNumber", toQuantity(start + 1), false);
      const receipt = await rpc("eth_getTransactionReceipt", transactions[0]);
      const gas = BigInt(receipt.gasUsed) * BigInt(receipt.effectiveGasPrice);
      expect((await balance()) - before + gas).to.equal(parseEther("0.01"));
      expect((await provider.json("provider status")).reserve).to.equal(`${parseEther("0.989")}`);
      // The daemon still runs on the same database and key.
      expect((await oracle.json("oracle withdraw")).withdrawn).to.equal(`${parseEther("0.001")}`);
      expect((await daemon.stop()).code).to.equal(0);

      const path = join(folder, "request.json");
      expect(statSync(path).mode & 0o777).to.equal(0o600);
      const { opening, terms } = JSON.parse(readFileSync(path, "utf8"));
      const sha256 = createHash("sha256").update(page.body).digest("hex");
      expect(opening.fingerprint.sha256).to.equal(sha256);
      const hashes = [
        opening.salt,
        keccak256(toUtf8Bytes(page.body)),
        keccak256(toUtf8Bytes(page.url)),
      ];
      const secrets = [sha256, ...hashes.map((hash) => hash.slice(2))];
      const texts = [page.path, new URL(page.url).host, page.body, ...secrets];
      const onChain = await everythingOnChain(rpc);
      // The search does find what is public.
      expect(onChain).to.include(terms.subject.slice(2));
      for (const secret of [
        ...secrets,
        ...texts.map((text) => Buffer.from(text).toString("hex")),
      ]) {
        expect(onChain.includes(secret), secret).to.equal(false);
      }
      for (const text of texts) expect(daemon.stdout + daemon.stderr).not.to.include(text);
    });
  });
}
