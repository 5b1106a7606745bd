/** Many items expire together, and `provider serve --directory` deletes their files. */
import { mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { advanceClock } from "../../src/app/devnet/clock";
import { DAY, HOUR } from "../../src/base/time";
import { newWebhookSecret } from "../../src/infrastructure/http/webhook";
import { promiseFiles } from "./batch";
import type { Build } from "./builds";
import { cpuPercentOf, memoryOf } from "./proc";
import { onStage } from "./stage";
import { type Progress, follow, waitFor } from "./timing";

/** What the site's public URL does while the files are deleted. */
export type SiteState = "answering" | "hung";

/** What is done is a file that has gone. The time counts from the expiry. */
export interface DeletionRun extends Progress {
  peakMb: number;
}

const IDLE_PERCENT = 15;
const IDLE_MS = 2_000;

export function measureDeletions(
  build: Build,
  state: SiteState,
  { total, cutoff }: { total: number; cutoff: number },
): Promise<DeletionRun> {
  return onStage(async (stage) => {
    const { devnet, site } = stage;
    await promiseFiles(stage, total, { expires: "1d" });
    const root = join(devnet.folder, "public");
    const uploads = join(root, "uploads");
    mkdirSync(uploads, { recursive: true });
    for (const [url, file] of site.files) writeFileSync(join(uploads, basename(url)), file);
    site.serveFrom(uploads);
    const countDeleted = (): number => total - readdirSync(uploads).length;

    const agent = await stage.start(devnet.provider, ["provider", "serve", "--directory", root], {
      FORGETBOND_WEBHOOK_SECRET: newWebhookSecret(),
    });
    // Taking the items on is not what is timed.
    const isIdle = async (): Promise<boolean> =>
      (await cpuPercentOf(agent.pid, IDLE_MS)) < IDLE_PERCENT;
    await waitFor(agent, "the agent to come to rest", isIdle);
    if (countDeleted() > 0) throw new Error("A file was deleted before its expiry.");

    if (state === "hung") site.hang();
    await advanceClock(devnet.rpcUrl, DAY + HOUR);
    const progress = await follow(agent, countDeleted, { total, cutoff });
    return { ...progress, peakMb: memoryOf(agent.pid).peakMb };
  }, build);
}
