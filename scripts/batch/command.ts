import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { appendFileSync, createReadStream, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Wallet, getAddress } from "ethers";
import { connect } from "../../src";
import { type Devnet, startDevnet } from "../../src/app/devnet/devnet";
import { attachContract } from "../../src/infrastructure/chain/contract";
import { readReceipt } from "../../src/infrastructure/chain/reads";
import { connectNode } from "../../src/infrastructure/chain/rpc/node";
import { parseItemFile } from "../../src/protocol/request";
import { BINARY } from "../paths";
import { memoryIn } from "../scale/proc";

export interface Run {
  size: number;
  seconds: number;
  megabytes: number;
  databaseMegabytes: number;
  receiptMegabytes: number;
}

const ORIGIN = "https://photos.example";
/** A site has far fewer users than uploads. */
const OWNERS = 50_000;

/** Runs the built command on a new chain, and checks a sample of its receipts there. */
export async function runBatch(size: number): Promise<Run> {
  const devnet = await startDevnet(0);
  const { folder, provider, committee } = devnet;
  const input = join(folder, "uploads.jsonl");
  const out = join(folder, "receipts.jsonl");
  try {
    const client = await connect({
      ...devnet,
      home: provider.home,
      signer: new Wallet(provider.privateKey),
    });
    await client.provider.init({ committee, deposit: 0n, ratio: 100, origins: [ORIGIN] });
    await client.close();
    writeUploads(input, size);

    const start = performance.now();
    const megabytes = await runCommand(devnet, [
      "provider",
      "batch",
      input,
      "--out",
      out,
      "--top-up",
    ]);
    const seconds = (performance.now() - start) / 1000;
    await checkReceipts(devnet, out, size);
    const databaseMegabytes = statSync(join(provider.home, "forgetbond.db")).size / 1e6;
    return {
      size,
      seconds,
      megabytes,
      databaseMegabytes,
      receiptMegabytes: statSync(out).size / 1e6,
    };
  } finally {
    await devnet.stop();
  }
}

/** Pictures at random URLs, whose fingerprints the site made when they were uploaded. */
function writeUploads(path: string, size: number): void {
  const hex = (length: number): string => randomBytes(length).toString("hex");
  const owners = Array.from({ length: Math.min(size, OWNERS) }, () => getAddress(hex(20)));
  let lines = "";
  for (let index = 0; index < size; index++) {
    const picture = { sha256: hex(32), size: 100_000 + index, pdq: hex(32), pdqQuality: 100 };
    const row = {
      url: `${ORIGIN}/uploads/${hex(12)}.jpg`,
      owner: owners[index % OWNERS],
      expires: `${30 + (index % 300)}d`,
      penalty: `0.00${1 + (index % 5)}`,
      fingerprint: { version: 1, mediaType: "image/jpeg", ...picture },
    };
    lines += `${JSON.stringify(row)}\n`;
    if (lines.length < 1e6 && index < size - 1) continue;
    appendFileSync(path, lines);
    lines = "";
  }
}

/** Returns the process's peak memory, in megabytes. Its progress bar goes to our stderr. */
async function runCommand(
  { folder, provider, rpcUrl, contract }: Devnet,
  args: string[],
): Promise<number> {
  const status = join(folder, "status.txt");
  // Not `resourceUsage`, whose peak a child inherits from the process that forked it.
  const report = `data:text/javascript,import { readFileSync, writeFileSync } from "node:fs";
    process.on("exit", () => writeFileSync(${JSON.stringify(status)}, readFileSync("/proc/self/status")));`;
  const env = {
    ...process.env,
    FORGETBOND_PRIVATE_KEY: provider.privateKey,
    FORGETBOND_DATABASE_URL: "",
  };
  const settings = ["--home", provider.home, "--rpc-url", rpcUrl, "--contract", contract];
  const child = spawn(process.execPath, ["--import", report, BINARY, ...args, ...settings], {
    env,
    stdio: ["ignore", "ignore", "inherit"],
  });
  if ((await once(child, "close"))[0] !== 0) throw new Error("The command failed.");
  return memoryIn(readFileSync(status, "utf8")).peakMb;
}

async function checkReceipts(devnet: Devnet, path: string, size: number): Promise<void> {
  const receipts: unknown[] = [];
  let count = 0;
  for await (const line of createInterface({ input: createReadStream(path) })) {
    if (count++ % Math.ceil(size / 20) === 0 || count === size) receipts.push(JSON.parse(line));
  }
  if (count !== size) throw new Error(`There are ${count} receipts for ${size} items.`);

  // The contract is asked directly, since `import` would also fetch these made-up URLs.
  const node = await connectNode(devnet.rpcUrl);
  const contract = await attachContract(node, devnet.contract);
  for (const { terms, receipt } of receipts.map(parseItemFile)) {
    const state = receipt && (await readReceipt(contract, terms, receipt)).state;
    if (state !== "active") throw new Error("A receipt promises nothing.");
  }
  node.rpc.destroy();
}
