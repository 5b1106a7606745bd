import type { Command } from "commander";
import { expect } from "chai";
import { createProgram } from "../../cli/program";
import { version } from "../../package.json";
import { cleanups } from "../support/cleanup";
import { startNetwork } from "../support/network";
import { BINARY, ROOT, start } from "../support/processes";

// The debugger knows every script, whether it came by `require` or by `import`.
const LIST_SCRIPTS = `data:text/javascript,
  import { writeSync } from "node:fs";
  import { Session } from "node:inspector";
  process.on("exit", () => {
    const session = new Session();
    session.connect();
    session.on("Debugger.scriptParsed", ({ params }) => writeSync(2, "\\nloaded " + params.url));
    session.post("Debugger.enable");
    session.disconnect();
  });`;

/** Runs Node.js, and returns what it printed and the packages that it loaded. */
async function trace(args: string[], env = {}) {
  const flags = ["--import", LIST_SCRIPTS];
  const { code, stdout, stderr } = await start(process.execPath, [...flags, ...args], { env }).done;
  const names = stderr.matchAll(/^loaded .*\/node_modules\/((?:@[^/]+\/)?[^/]+)/gm);
  const packages = [...new Set([...names].map((match) => match[1]))];
  return { code, stdout, packages };
}

/** The words that name each command, from the program itself down. */
function paths(command: Command, path: string[] = []): string[][] {
  return [path, ...command.commands.flatMap((child) => paths(child, [...path, child.name()]))];
}

/** Parses a line as a shell and commander would, and names the command that would run. */
async function commandOf(line: string): Promise<string[]> {
  const words = line.replace(/ [>|] .*/, "").match(/"[^"]*"|'[^']*'|\S+/g) ?? [];
  const program = createProgram().hook("preAction", (_program, command) => {
    const path: string[] = [];
    for (let it = command; it.parent; it = it.parent) path.unshift(it.name());
    throw path;
  });
  const args = words.map((word) => word.replace(/^(["'])(.*)\1$/, "$2"));
  const outcome = await program.parseAsync(args, { from: "user" }).catch((thrown) => thrown);
  expect(outcome, `${line}: ${outcome}`).to.be.an("array");
  return outcome;
}

describe("the help", () => {
  for (const path of paths(createProgram())) {
    it(`of \`${["forgetbond", ...path].join(" ")}\` loads commander alone, and has an example that parses`, async () => {
      const { code, stdout, packages } = await trace([BINARY, ...path, "--help"]);
      expect([code, packages]).to.eql([0, ["commander"]]);
      const examples = [...stdout.split(/^Examples?:$/m)[1].matchAll(/^ {2}forgetbond (.*)/gm)];
      expect(examples).not.to.eql([]);
      for (const [, line] of examples) {
        expect((await commandOf(line)).slice(0, path.length), line).to.eql(path);
      }
    });
  }
});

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
