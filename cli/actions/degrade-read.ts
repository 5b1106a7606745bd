/** A reader's commands. They need a key, and no chain. */
import { type Reading, readGrant, readerKey } from "../../src";
import { ForgetbondError } from "../../src/base/errors";
import { plural, quote } from "../../src/base/text";
import { formatTime } from "../../src/base/time";
import { MAX_GRANT_BYTES } from "../../src/features/degrade/grant-file";
import { readText } from "../../src/infrastructure/files/files";
import { parseJson } from "../../src/infrastructure/files/json";
import { shortId } from "../../src/protocol/ids";
import { unlockAccount } from "../account";
import { TERMINAL_ADVICE } from "../advice";
import type { Invocation } from "../invocation";
import { table } from "../output";
import { showProgress } from "../progress";

/** How many reasons for unread states are shown. `--json` has them all. */
const MOST_REASONS = 3;

export async function key(run: Invocation): Promise<void> {
  const reader = await readerKey(await unlockAccount(run.settings()));
  run.output.result({ reader }, [reader]);
}

export async function read(run: Invocation, path: string): Promise<void> {
  const grant = parseJson(readText(path, MAX_GRANT_BYTES), quote(path));
  const signer = await unlockAccount(run.settings());
  const records = await readGrant(grant, {
    ...run.fetching(),
    signer,
    advice: TERMINAL_ADVICE,
    onProgress: showProgress,
  });
  const rows = records.flatMap(({ id, attributes }) =>
    Object.entries(attributes).map(([attribute, reading], index) => [
      index === 0 ? shortId(id) : "",
      attribute,
      ...cellsOf(reading),
    ]),
  );
  const heading = ["RECORD", "ATTRIBUTE", "LEVEL", "UNTIL", "VALUE"];
  run.output.result({ records }, table([heading, ...rows], ""));

  const readings = records.flatMap(({ attributes }) => Object.values(attributes));
  const reasons = new Set(
    readings.flatMap((it) => (it.status === "expired" ? [] : (it.reason ?? []))),
  );
  for (const reason of [...reasons].slice(0, MOST_REASONS)) {
    run.output.note(`A state that may be alive was not read: ${reason}`);
  }
  const unreachable = readings.filter(({ status }) => status === "unreachable").length;
  if (unreachable > 0) {
    const message = `${plural(unreachable, "attribute")} could not be reached; see why above, and then try again.`;
    throw new ForgetbondError("SERVER_ERROR", message, {
      reason: "attributes-unreachable",
      details: { count: unreachable },
    });
  }
  if (readings.every(({ status }) => status === "expired")) {
    const message = "All that this grant opens has expired, or was revoked.";
    throw new ForgetbondError("CONTENT_UNAVAILABLE", message, { reason: "granted-states-expired" });
  }
}

function cellsOf(reading: Reading): string[] {
  if (reading.status !== "read") return [`(${reading.status})`];
  return [reading.level, formatTime(reading.expiry), JSON.stringify(reading.value)];
}
