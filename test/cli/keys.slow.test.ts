import { readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { Wallet, encryptKeystoreJson } from "ethers";
import { randomKey } from "../../src/infrastructure/keys/keystores";
import { cleanups } from "../support/cleanup";
import { startNetwork } from "../support/network";
import { role } from "../support/processes";

describe("the command line: keys", () => {
  const defer = cleanups();
  const PASSWORD = "correct horse";
  let net, user;
  before(async () => (net = await startNetwork(defer, { size: 1, threshold: 1 })));
  beforeEach(() => {
    user = role({ HOME: defer.folder(), PASSWORD, RPC_URL: net.rpcUrl, CONTRACT: net.contract });
  });

  it("makes a standard keystore that only its user can read, and never overwrites it", async () => {
    const { address, path } = await user.json("key new");
    const text = readFileSync(path, "utf8");
    const wallet = await Wallet.fromEncryptedJson(text, PASSWORD);
    expect([wallet.address, statSync(path).mode & 0o777]).to.eql([address, 0o600]);
    expect(text).not.to.include(wallet.privateKey.slice(2));
    await user.refuses("key new", 1, /exists/);
    expect(readFileSync(path, "utf8")).to.equal(text);
    expect((await user.with({ PASSWORD: "" }).json("key list")).keys).to.eql([
      { name: "default", address, path },
    ]);
  });

  it("imports a key from stdin and signs with it, given the password", async () => {
    const key = await net.fundedKey();
    await user.ok("key import site", `${key.privateKey.slice(2)}\r\n`);
    await user
      .with({ PASSWORD: "wrong password" })
      .refuses("oracle init", 1, /password does not open/);
    await user.with({ PASSWORD: "" }).refuses("oracle init", 1, /FORGETBOND_PASSWORD_FILE/);
    const PASSWORD_FILE = join(user.home, "password.txt");
    writeFileSync(PASSWORD_FILE, `\ufeff${PASSWORD} \r\n \r\n`);
    expect((await user.with({ PASSWORD: "", PASSWORD_FILE }).json("oracle init")).oracle).to.equal(
      key.address,
    );
  });

  it("imports another tool's keystore, and makes the user choose between two keys", async () => {
    const { signer, address } = net.provider;
    writeFileSync(
      join(user.home, "theirs"),
      await encryptKeystoreJson(signer, PASSWORD, { scrypt: { N: 16 } }),
    );
    await user.ok("key import site --file theirs");
    await user.ok("key new spare");
    await user.refuses("provider status", 1, /several keys \(site, spare\)/);
    // The flag beats a raw key in the environment, and reading needs no password.
    const reader = user.with({ PASSWORD: "", PRIVATE_KEY: randomKey().privateKey });
    expect((await reader.json("provider status --account site")).provider).to.equal(address);
  });

  it("asks twice on a terminal, without echo", async () => {
    const running = user.with({ PASSWORD: "" }).onTerminal("key new");
    for (const prompt of [/New password/, /Repeat it/]) {
      await running.prints(prompt);
      running.child.stdin.write(`${PASSWORD}\n`);
    }
    const { code, stdout, stderr } = await running.done;
    expect(code, stderr).to.equal(0);
    expect(stdout + stderr).not.to.include(PASSWORD);
  });

  it("refuses a short password, a name that is a path, a bad key and a costly keystore", async () => {
    await user.with({ PASSWORD: "short" }).refuses("key new", 2, /at least 8/);
    await user.refuses("key new ../escape", 2, /not a key's name/);
    await user.refuses("key import", 2, /not a private key/, "0".repeat(64));
    const costly = { version: 3, crypto: { kdfparams: { n: 2 ** 30, r: 8, p: 1 } } };
    await user.refuses("key import", 1, /too costly/, JSON.stringify(costly));
    expect(await user.json("key list")).to.eql({ keys: [] });
  });
});
