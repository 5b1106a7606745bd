import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { formatEther } from "ethers";
import type { BatchRow } from "../../src";
import { PENALTY, type Stage } from "./stage";

/** Puts files online, and promises them to the owner in one batch. Returns the path of the receipts. */
export async function promiseFiles(
  stage: Stage,
  count: number,
  times: Pick<BatchRow, "expires" | "grace">,
): Promise<string> {
  const { devnet, site } = stage;
  const terms = { owner: devnet.owner.address, penalty: formatEther(PENALTY), ...times };
  const rows = Array.from({ length: count }, () => {
    const url = site.publish();
    return JSON.stringify({ ...terms, url, fingerprint: site.fingerprintOf(url) });
  });
  const input = join(devnet.folder, "rows.jsonl");
  const receipts = join(devnet.folder, "receipts.jsonl");
  writeFileSync(input, `${rows.join("\n")}\n`);
  await stage.run(devnet.provider, ["provider", "batch", input, "--out", receipts, "--top-up"]);
  return receipts;
}
