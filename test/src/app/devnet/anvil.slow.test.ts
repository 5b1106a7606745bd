import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { findAnvil, startAnvil } from "../../../../src/app/devnet/anvil";
import { startLocalChain } from "../../../../src/app/devnet/chain";
import { fails, until } from "../../../support/assertions";
import { cleanups } from "../../../support/cleanup";
import { ROOT, role, start } from "../../../support/processes";
import { callRpc, serve } from "../../../support/servers";

/** Runs a chain, outlasts SIGINT, and stops the chain on SIGTERM. */
const PROGRAM = `
  const { startLocalChain } = require("./dist/src/app/devnet/chain");
  startLocalChain({ port: 0 }).then((chain) => {
    process.on("SIGINT", () => console.log("interrupted"));
    process.on("SIGTERM", () => chain.stop());
    console.log(chain.rpcUrl);
  });
`;

/** Those that have ended and only wait for their parent are left out. */
function runningProcesses() {
  const lines = execFileSync("ps", ["-Ao", "pid=,ppid=,stat=,comm="], { encoding: "utf8" });
  return lines
    .trim()
    .split("\n")
    .map((line) => line.trim().split(/\s+/))
    .filter(([, , state]) => !state.startsWith("Z"))
    .map(([pid, parent, , ...name]) => ({ pid: +pid, parent: +parent, name: name.join(" ") }));
}

/** The ids of the anvil that this process has started, and of its supervisor. */
function nodeOf({ pid }) {
  const all = runningProcesses();
  const children = all.filter(({ parent }) => parent === pid).map((child) => child.pid);
  const anvil = all.find(({ parent, name }) => children.includes(parent) && /anvil$/.test(name));
  return { anvil: anvil.pid, supervisor: anvil.parent };
}

const hasEnded = (node) =>
  !runningProcesses().some(({ pid }) => pid === node.anvil || pid === node.supervisor);

describe("the local chain's node", () => {
  const defer = cleanups(afterEach);

  async function startProgram() {
    const folder = defer.folder();
    const env = { HOME: folder, TMPDIR: folder };
    const program = start(process.execPath, ["-e", PROGRAM], { cwd: ROOT, env, detached: true });
    defer(() => program.stop("SIGKILL"));
    const [url] = await program.prints(/http:\S+(?=\n)/);
    return { program, url, folder, node: nodeOf(program.child) };
  }

  it("outlasts a Ctrl-C until it is stopped, and leaves nothing behind", async () => {
    const { program, url, folder, node } = await startProgram();
    process.kill(-program.child.pid, "SIGINT");
    await program.prints(/interrupted/);
    await callRpc(url, "hardhat_mine", "0x200");
    expect((await program.stop()).code).to.equal(0);
    expect([hasEnded(node), readdirSync(folder)]).to.eql([true, []]);
  });

  it("ends when the program that started it is killed", async () => {
    const { program, node } = await startProgram();
    await program.stop("SIGKILL");
    await until(() => hasEnded(node));
  });

  it("ends when its supervisor is killed, and requests then say so", async () => {
    const { url, node } = await startProgram();
    process.kill(node.supervisor, "SIGKILL");
    await until(() => hasEnded(node));
    await expect(callRpc(url, "eth_blockNumber")).to.be.rejectedWith(/anvil, has ended/);
  });

  it("makes the devnet command fail when it dies", async () => {
    const devnet = role({ HOME: defer.folder() }).spawn("devnet --port 0");
    defer(() => devnet.stop());
    await devnet.prints(/The devnet is running/);
    process.kill(nodeOf(devnet.child).anvil, "SIGKILL");
    const { code, stderr } = await devnet.done;
    expect(code).to.equal(1);
    expect(stderr).to.match(/^Error: .*anvil, has ended.*run the command again/m);
  });

  it("says why there is no node to run", async () => {
    const unsupported = await fails(() => findAnvil("sunos-x64"), "NODE_UNREACHABLE");
    expect(unsupported).to.deep.include({
      reason: "anvil-platform-unsupported",
      details: { platform: "sunos-x64" },
      retryable: false,
    });

    const other = process.platform === "win32" ? "linux-x64" : "win32-x64";
    const missing = await fails(() => findAnvil(other), "NODE_UNREACHABLE", /--include=optional/);
    expect(missing.reason).to.equal("anvil-not-installed");

    // The first cannot be started, as on musl. The second exits at once, as with an old glibc.
    for (const binary of [join(defer.folder(), "anvil"), process.execPath]) {
      const broken = await fails(
        startAnvil({ statesKept: 1, binary }),
        "NODE_UNREACHABLE",
        /glibc/,
      );
      expect(broken).to.include({ reason: "anvil-does-not-start", retryable: false });
    }
  });

  it("refuses a port that is in use, and names the flag only at a terminal", async () => {
    const { port } = await serve(defer, () => {});
    const error = await fails(
      startLocalChain({ port }),
      "REFUSED",
      /use; choose another with --port/,
    );
    expect(error).to.deep.include({
      reason: "devnet-port-unavailable",
      message: `Port ${port} is in use.`,
      details: { port },
      cause: { name: "Error", code: "EADDRINUSE" },
    });
  });
});
