import { once } from "node:events";
import { cpSync, mkdirSync, readFileSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { delimiter, join } from "node:path";
import { expect } from "chai";
import ts from "typescript";
import { until } from "../support/assertions";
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

/** A guide's `sh` blocks, each with the lines of output that the guide shows for it. */
function stepsOf(guide) {
  const steps = [];
  for (const [, language, code] of guide.matchAll(/```(\w+)\n([^]*?)```/g)) {
    if (language === "sh") steps.push({ commands: code, shown: [] });
    else steps.at(-1).shown.push(...code.trimEnd().split("\n"));
  }
  return steps;
}

/** Expects each line, whole and in order. "…" stands for any text, and columns may differ in width. */
function expectLines(output, shown) {
  const squeeze = (line) => line.trim().replace(/ +/g, " ");
  const escape = (text) => text.replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
  let lines = output.split("\n").map(squeeze);
  for (const line of shown.filter((line) => line !== "…")) {
    const pattern = new RegExp(`^${squeeze(line).split("…").map(escape).join(".*")}$`);
    const index = lines.findIndex((printed) => pattern.test(printed));
    expect(index, `the line\n${line}\nin\n${output}`).not.to.equal(-1);
    lines = lines.slice(index + 1);
  }
}

/** Replaces the ports that the guides listen on with free ones, since tests run side by side. */
async function withFreePorts(guide) {
  const ports = ["8080", "8701", "8702"];
  const servers = ports.map(() => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const free = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  const anyPort = new RegExp(`\\b(${ports.join("|")})\\b`, "g");
  return guide.replace(anyPort, (port) => free[ports.indexOf(port)]);
}

describe("the documentation", () => {
  const defer = cleanups(afterEach);

  /** Starts a devnet in that home, and returns an environment with the binary on the path. */
  async function startDevnet(devnetCommand, home, more = {}) {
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
    return { devnet, env };
  }

  /** Starts a devnet in a new home, and runs the steps beside it. */
  async function walkThrough(devnetCommand, steps, { home = defer.folder(), ...more } = {}) {
    const { devnet, env } = await startDevnet(devnetCommand, home, more);
    const { code, stdout, stderr } = await start("bash", ["-euc", steps.join("\n")], {
      env,
      cwd: home,
    }).done;
    expect(code, stderr).to.equal(0);
    return { devnet, env, home, stdout };
  }

  /** Runs steps in one shell, and returns what each printed. They must stop all that they start. */
  async function runInOneShell(steps, env) {
    const separator = "-- end of step --";
    const script = steps.map(({ commands }) => `${commands}echo "${separator}"\n`).join("");
    const shell = start("bash", ["-euo", "pipefail", "-c", `exec 2>&1\n${script}`], {
      env,
      cwd: defer.folder(),
      detached: true,
    });
    const { pid } = shell.child;
    defer(() => {
      if (groupIsAlive(pid)) process.kill(-pid, "SIGKILL");
      return shell.done;
    });
    // After a failed step, jobs in the background keep the output open.
    const [code] = await once(shell.child, "exit");
    expect(code, shell.stdout).to.equal(0);
    await until(() => shell.code !== undefined, "the guide's background jobs to end");
    return shell.stdout.split(separator);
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

  for (const reader of ["owner", "site", "oracle"]) {
    it(`has a guide for the ${reader}, whose commands print what it shows`, async () => {
      const guide = readFileSync(join(ROOT, "docs", "guides", `${reader}.md`), "utf8");
      const [first, ...steps] = stepsOf(await withFreePorts(guide));
      const { devnet, env } = await startDevnet(first.commands, defer.folder());
      expectLines(devnet.stdout, first.shown);

      const outputs = await runInOneShell(steps, env);
      steps.forEach(({ shown }, index) => expectLines(outputs[index], shown));

      expect((await devnet.stop("SIGINT")).code).to.equal(0);
      expect(groupIsAlive(devnet.child.pid)).to.equal(false);
    });
  }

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
