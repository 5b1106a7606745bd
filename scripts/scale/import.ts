/** Times `forgetbond import` on a file of receipts, whose content is online. */
import type { ItemStatus } from "../../src";
import { promiseFiles } from "./batch";
import type { Build } from "./builds";
import { onStage } from "./stage";

export interface ImportRun {
  receipts: number;
  /** From spawn to exit. */
  seconds: number;
  perSecond: number;
  peakMb: number;
}

export function measureImport(build: Build, receipts: number): Promise<ImportRun> {
  return onStage(async (stage) => {
    const { devnet, owner } = stage;
    const path = await promiseFiles(stage, receipts, { expires: "30d" });
    await owner.committee.trust(devnet.committee);

    const { ms, peakMb, notes, result } = await stage.run(devnet.owner, ["import", path]);
    if (notes.includes("Warning")) throw new Error(`The import found fault:\n${notes}`);
    const active = (result.items as ItemStatus[]).filter(({ state }) => state === "active").length;
    const { total: stored } = await owner.list({ limit: 1 });
    if (active !== receipts || stored !== receipts) {
      throw new Error(`Of ${receipts} receipts, ${active} are active and ${stored} are stored.`);
    }
    const seconds = ms / 1000;
    return { receipts, seconds, perSecond: receipts / seconds, peakMb };
  }, build);
}
