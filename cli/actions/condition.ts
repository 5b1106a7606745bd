import { quote } from "../../src/base/text";
import { formatTime } from "../../src/base/time";
import { shortId } from "../../src/protocol/ids";
import type { Invocation } from "../invocation";
import { outcomeBrief } from "../item-views";
import { type SignFlags, isSigning, signToFile } from "../signing";

export async function revoke(run: Invocation, id: string, flags: SignFlags): Promise<void> {
  if (isSigning(flags)) return signToFile(run, flags, (sign, options) => sign.revoke(id, options));
  const item = await run.withClient((client) => client.revoke(id));
  run.output.result(item, outcomeBrief(`Revoked item ${shortId(item.id)}.`, item));
}

export async function checkIn(run: Invocation, flags: SignFlags): Promise<void> {
  if (isSigning(flags)) return signToFile(run, flags, (sign, options) => sign.checkIn(options));
  const result = await run.withClient((client) => client.checkIn());
  run.output.result(result, [`${result.owner} checked in at ${formatTime(result.checkedInAt)}.`]);
}

export async function attest(
  run: Invocation,
  name: string,
  flags: SignFlags & { committee?: string },
): Promise<void> {
  const { committee } = flags;
  if (isSigning(flags)) {
    return signToFile(run, flags, (sign, options) => sign.attest(name, { ...options, committee }));
  }
  const result = await run.withClient((client) => client.attest(name, { committee }));
  const { happenedAt, attestations, threshold, attesters } = result;
  const alone = `That counts for items whose attester is ${attesters.join()}. To vote in a committee, add --committee.`;
  const together = happenedAt
    ? "The items that wait for this committee's word on it have now expired."
    : `That makes ${attestations} of the ${threshold} attestations that it needs.`;
  run.output.result(result, [
    `You attested to ${quote(result.name)}.`,
    committee ? together : alone,
  ]);
}
