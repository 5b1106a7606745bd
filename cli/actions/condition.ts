import { quote } from "../../src/base/text";
import { formatTime } from "../../src/base/time";
import { shortId } from "../../src/protocol/ids";
import type { Invocation } from "../invocation";
import { outcomeBrief } from "../item-views";

export async function revoke(run: Invocation, id: string): Promise<void> {
  const item = await run.withClient((client) => client.revoke(id));
  run.output.result(item, outcomeBrief(`Revoked item ${shortId(item.id)}.`, item));
}

export async function checkIn(run: Invocation): Promise<void> {
  const result = await run.withClient((client) => client.checkIn());
  run.output.result(result, [`${result.owner} checked in at ${formatTime(result.checkedInAt)}.`]);
}

export async function attest(
  run: Invocation,
  name: string,
  flags: { committee?: string },
): Promise<void> {
  const result = await run.withClient((client) => client.attest(name, flags));
  const { happenedAt, attestations, threshold, attesters } = result;
  const alone = `That counts for items whose attester is ${attesters.join()}. To vote in a committee, add --committee.`;
  const together = happenedAt
    ? "The items that wait for this committee's word on it have now expired."
    : `That makes ${attestations} of the ${threshold} attestations that it needs.`;
  run.output.result(result, [
    `You attested to ${quote(result.name)}.`,
    flags.committee ? together : alone,
  ]);
}
