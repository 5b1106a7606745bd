import { expect } from "chai";
import { version } from "../../package.json";
import { cleanups } from "../support/cleanup";
import { startNetwork } from "../support/network";
import { BINARY, ROOT } from "../support/processes";
import { trace } from "../support/trace";

describe("starting up", () => {
  const defer = cleanups();

  it("takes commander alone for the version, and for a mistake in usage", async () => {
    const packages = ["commander"];
    expect(await trace([BINARY, "--version"])).to.eql({
      code: 0,
      stdout: `${version}\n`,
      packages,
    });
    expect(await trace([BINARY, "status"])).to.eql({ code: 2, stdout: "", packages });
  });

  it("takes no package to import the library", async () => {
    const { stdout, packages } = await trace([
      "-p",
      `typeof require(process.argv[1]).connect`,
      ROOT,
    ]);
    expect([stdout, packages]).to.eql(["function\n", []]);
  });

  it("takes nothing that fetches, seals, decodes or serves to look at an item or a key", async () => {
    const net = await startNetwork(defer, { size: 1, threshold: 1 });
    const { id } = await net.due();
    const env = {
      FORGETBOND_HOME: net.owner.home,
      FORGETBOND_PRIVATE_KEY: net.owner.signer.privateKey,
      FORGETBOND_RPC_URL: net.rpcUrl,
      FORGETBOND_CONTRACT: net.contract,
    };
    const heavy = /^(undici|@hpke\/core|sharp|pg|fastify|hardhat|htmlparser2|preact|pino)$/;
    async function heavyPackages(...command: string[]) {
      const { code, packages } = await trace([BINARY, ...command], env);
      expect(code, command.join(" ")).to.equal(0);
      return packages.filter((name) => heavy.test(name));
    }
    expect(await heavyPackages("status", id)).to.eql([]);
    expect(await heavyPackages("list")).to.eql([]);
    expect(await heavyPackages("key", "list")).to.eql([]);
    expect(await heavyPackages("verify", id, "--public")).to.eql(["@hpke/core"]);
  });
});
