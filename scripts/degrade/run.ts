/** One measurement: the built commands, five key holders and a host, each in a process of its own. */
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { Wallet } from "ethers";
import { readerKey } from "../../src";
import type { ReadRecord } from "../../src/features/degrade/read";
import { createRandom } from "../corpus/random";
import { runCommand } from "../scale/command";
import { cpuSecondsOf, memoryOf } from "../scale/proc";
import { onStage } from "../scale/stage";

export interface Run {
  /** Records a second, from each command's start to its exit. */
  publishRate: number;
  readRate: number;
  /** The most that one key holder used, for both. */
  holderMb: number;
  holderCpuMsEach: number;
}

const HOLDERS = 5;
const LADDERS = {
  attributes: {
    position: { kind: "coordinates", keep: { exact: "4h", neighbourhood: "30d", city: "1y" } },
  },
};

export function measure(size: number): Promise<Run> {
  return onStage(async ({ devnet, start }) => {
    const [host, ...holders] = await Promise.all([
      start(await devnet.addAccount("host"), ["degrade", "host"]),
      ...Array.from({ length: HOLDERS }, async (_, index) =>
        start(await devnet.addProvider(`key holder ${index}`), ["keyholder", "serve"]),
      ),
    ]);
    const random = createRandom(size);
    const points = Array.from({ length: size }, () => ({
      latitude: 180 * random.next() - 90,
      longitude: 360 * random.next() - 180,
    }));
    const path = (name: string): string => join(devnet.folder, name);
    writeFileSync(path("ladders.json"), JSON.stringify(LADDERS));
    const lines = points.map((position) => JSON.stringify({ position }));
    writeFileSync(path("records.jsonl"), lines.join("\n"));
    const cpuBefore = holders.map(({ pid }) => cpuSecondsOf(pid));

    const publishing = await runCommand(devnet, devnet.owner, [
      "degrade",
      "publish",
      path("records.jsonl"),
      "--ladders",
      path("ladders.json"),
      "--host",
      host.url,
      "--holder",
      holders.map(({ url }) => url).join(),
      "--threshold",
      "3",
      "--committee",
      devnet.committee,
      "--penalty",
      "0.001",
    ]);
    const reader = await devnet.addAccount("reader");
    const to = await readerKey(new Wallet(reader.privateKey));
    await runCommand(devnet, devnet.owner, [
      "degrade",
      "grant",
      "--all",
      "--to",
      to,
      "--level",
      "exact",
      "--out",
      path("grant"),
    ]);
    const reading = await runCommand(devnet, reader, ["degrade", "read", path("grant")]);

    const values = (reading.result.records as ReadRecord[]).map(({ attributes: { position } }) =>
      position?.status === "read" ? position.value : undefined,
    );
    if (!isDeepStrictEqual(values, points)) {
      throw new Error("What was read is not what was published.");
    }
    const cpu = holders.map(({ pid }, index) => cpuSecondsOf(pid) - (cpuBefore[index] ?? 0));
    return {
      publishRate: (1000 * size) / publishing.ms,
      readRate: (1000 * size) / reading.ms,
      holderMb: Math.max(...holders.map(({ pid }) => memoryOf(pid).peakMb)),
      holderCpuMsEach: (1000 * Math.max(...cpu)) / size,
    };
  });
}
