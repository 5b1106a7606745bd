import { cpSync, mkdirSync, readFileSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect } from "chai";
import ts from "typescript";
import { cleanups } from "../support/cleanup";
import { POINT, startExchange } from "../support/consent";
import { startNetwork } from "../support/network";
import { BINARY, ROOT, groupIsAlive, start } from "../support/processes";
import { startSite } from "../support/servers";

/** The code blocks of one language under a heading. */
function blocks(file, heading, language) {
  const text = readFileSync(join(ROOT, file), "utf8");
  const section = text.slice(text.indexOf(`\n## ${heading}\n`) + 1).split(/\n## /)[0];
  return [...section.matchAll(/```(\w+)\n([^]*?)```/g)]
    .filter((m) => m[1] === language)
    .map((m) => m[2]);
}

describe("the documentation", () => {
  const defer = cleanups(afterEach);

  /** Starts a devnet in a new home, and runs the steps beside it, with the binary on the path. */
  async function walkThrough(devnetCommand, steps, { home = defer.folder(), ...more } = {}) {
    const bin = defer.folder();
    symlinkSync(BINARY, join(bin, "forgetbond"));
    const env = { HOME: home, PATH: bin + delimiter + process.env.PATH, ...more };
    const devnet = start("bash", ["-c", `exec ${devnetCommand}`], {
      env,
      cwd: home,
      detached: true,
    });
    defer(() => devnet.stop());
    await devnet.prints(/source .*provider\.env/);
    const { code, stdout, stderr } = await start("bash", ["-euc", steps.join("\n")], {
      env,
      cwd: home,
    }).done;
    expect(code, stderr).to.equal(0);
    return { devnet, env, home, stdout };
  }

  /** Type-checks a program against the package, and returns a function that runs it. */
  function compile(code) {
    const folder = defer.folder();
    mkdirSync(join(folder, "node_modules"));
    symlinkSync(ROOT, join(folder, "node_modules", "forgetbond"));
    for (const name of ["ethers", "@types"]) {
      symlinkSync(join(ROOT, "node_modules", name), join(folder, "node_modules", name));
    }
    const source = join(folder, "example.mts");
    writeFileSync(source, code);
    const program = ts.createProgram([source], {
      module: ts.ModuleKind.NodeNext,
      target: ts.ScriptTarget.ES2022,
      strict: true,
      skipLibCheck: true,
      types: ["node"],
    });
    const problems = ts.getPreEmitDiagnostics(program);
    expect(
      problems.map(({ messageText }) => ts.flattenDiagnosticMessageText(messageText, "\n")),
    ).to.eql([]);
    program.emit();
    return (args = [], env = {}) =>
      start(process.execPath, ["example.mjs", ...args], { env, cwd: folder }).done;
  }

  it("has a walk-through that works as written", async () => {
    const [link, devnetCommand, chooseUrl, ...steps] = blocks("README.md", "Try it by hand", "sh");
    // These two lines are the user's own: we put the binary on the path, and bring a URL.
    expect([link, chooseUrl].join("")).to.match(/^npm link.*\nURL=\S+\n$/);
    const { url } = (await startSite(defer)).publish();
    const { devnet, env, home, stdout } = await walkThrough(devnetCommand, steps, { URL: url });
    expect(stdout).to.match(/: promised\.[^]*The oracles found the content[^]*was paid 0.05 ETH/);

    const makeKey = "source ~/.forgetbond/devnet/owner.env; forgetbond key new";
    expect((await start("bash", ["-c", makeKey], { env }).done).stderr).to.match(/deleted with it/);

    expect((await devnet.stop("SIGINT")).code).to.equal(0);
    expect(groupIsAlive(devnet.child.pid)).to.equal(false);
    expect(readdirSync(join(home, ".forgetbond", "devnet"))).to.eql([]);
  });

  it("has a walk-through for data that loses precision, which works as written", async () => {
    const [devnetCommand, ...steps] = blocks("docs/reference/degradation.md", "Try it", "sh");
    const home = defer.folder();
    cpSync(join(ROOT, "examples", "check-in"), home, { recursive: true });
    const { devnet, stdout } = await walkThrough(devnetCommand, steps, { home });
    expect(stdout).to.match(/position +exact .*"latitude"[^]*position +neighbourhood .*"south"/);
    expect((await devnet.stop("SIGINT")).code).to.equal(0);
    expect(groupIsAlive(devnet.child.pid)).to.equal(false);
  });

  it("has a walk-through for consent, which works as written", async () => {
    const [devnetCommand, ...all] = blocks("docs/reference/consent.md", "Try it", "sh");
    // That line is the user's own: we bring a URL.
    const steps = all.filter((step) => !/^URL=\S+\n$/.test(step));
    expect(steps.join("")).not.to.include("example.org");
    const { url } = (await startSite(defer)).publish();
    const home = defer.folder();
    cpSync(join(ROOT, "examples", "consent"), home, { recursive: true });
    const { devnet, stdout } = await walkThrough(devnetCommand, steps, {
      home,
      URL: url,
      TMPDIR: defer.folder(),
    });
    expect(stdout).to.match(
      /"precision":"city"[^]*"values":\["owner@example.org"\][^]*No consent stands[^]*withdrawn on chain[^]*was paid 0.05 ETH/,
    );
    expect((await devnet.stop("SIGINT")).code).to.equal(0);
    expect(groupIsAlive(devnet.child.pid)).to.equal(false);
  });

  it("has a library example that type-checks against the package, and runs", async () => {
    const net = await startNetwork(defer, { size: 1, threshold: 1 });
    const { rpcUrl, contract, provider, committee, owner, site } = net;
    const args = [rpcUrl, contract, provider.address, committee, site.publish().url];
    const env = { OWNER_KEY: owner.signer.privateKey };
    const run = compile(blocks("docs/reference/library.md", "Example", "ts")[0]);
    const { code, stdout, stderr } = await run(args, env);
    expect(code, stderr).to.equal(0);
    expect(stdout).to.match(/^0x\w{64} requested/);
  });

  it("has an example of a service's client that type-checks against the package, and runs", async () => {
    const exchange = await startExchange(
      defer,
      await startNetwork(defer, { size: 1, threshold: 1 }),
    );
    const shop = await exchange.service({ id: "shop" });
    const owner = await exchange.owner();
    await owner.import({ coordinates: POINT });
    await owner.prefer([{ data: "coordinates", purposes: ["statistics"] }]);
    const { pseudonym } = await owner.grants(shop, "purchases", "marketing");

    const [before, after] = blocks("docs/reference/consent-server.md", "Services", "ts")[0].split(
      "https://consent.example",
    );
    expect(after, "the example's URL, which must be replaced").to.be.a("string");
    // The reader brings these.
    const given = `const [secret, pseudonym, user] = ${JSON.stringify([shop.secret, pseudonym, "u"])};
      const db = { ordersOf: async (name: string) => [name + "'s order"] };`;
    const shown = "console.log(JSON.stringify({ values, orders }));";
    const { code, stdout, stderr } = await compile(given + before + exchange.url + after + shown)();
    expect(code, stderr).to.equal(0);
    expect(JSON.parse(stdout)).to.eql({ values: [POINT], orders: ["u's order"] });
  });
});
