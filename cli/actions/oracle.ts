import { invalidInput } from "../../src/base/errors";
import { parseDuration } from "../../src/base/time";
import { formatAmount, parseAmount } from "../../src/protocol/amounts";
import type { Withdrawal, WithdrawalOptions } from "../../src/roles/oracle/account";
import { describeOutstanding } from "../../src/roles/oracle/outstanding";
import type { ConsentingKey } from "../../src/roles/oracle/signing-key";
import { TERMINAL_ADVICE } from "../advice";
import { type DaemonFlags, daemonOptions, runUnattended, untilStopped } from "../daemon";
import { PORTS } from "../daemon-flags";
import { listOf, optional } from "../define";
import type { Invocation } from "../invocation";
import { parseCount } from "../settings";

interface RunFlags extends DaemonFlags {
  minFee?: string;
  maxHeadAge?: string;
}

interface KeyFlags {
  consent?: string;
  clear?: boolean;
}

interface WithdrawFlags {
  to?: string;
  provider?: string[];
  beforeBlock?: string;
}

const SPENDING =
  "the oracle will pay gas for each report (about 95,000 gas for one that settles, and several times that at worst)";

export async function init(
  run: Invocation,
  flags: { endpoint?: string | false; for?: string },
): Promise<void> {
  const options = { endpoint: flags.endpoint === false ? "" : flags.endpoint, member: flags.for };
  const listing = await run.withClient((client) => client.oracle.init(options));
  const { oracle, endpoint, member, consent } = listing;
  const claims = endpoint
    ? `Quiet claims go to ${endpoint}.`
    : "It takes no quiet claims until it lists an --endpoint.";
  run.output.result(
    listing,
    member && consent
      ? [
          `The key ${oracle} is listed, and agrees to sign for ${member}.`,
          claims,
          `Next, with the member's key: forgetbond oracle set-key ${oracle} --consent ${consent}`,
          "Then here: forgetbond oracle run",
        ]
      : [
          `The oracle ${oracle} is listed, and committees can name it.`,
          claims,
          "Next: forgetbond oracle run",
        ],
  );
}

export async function setKey(
  run: Invocation,
  address: string | undefined,
  flags: KeyFlags,
): Promise<void> {
  const chosen = chosenKey(address, flags);
  const change = await run.withClient((client) => client.oracle.setKey(chosen));
  const { member, key, replaced, isListed } = change;
  const lines = [key ? `${key} signs for ${member}.` : `No other key signs for ${member}.`];
  if (replaced) lines.push(`The key ${replaced} has ended; stop its server.`);
  if (!isListed) {
    lines.push(
      "Nobody can ask you for a report until you name a key or run `forgetbond oracle init`.",
    );
  }
  run.output.result(change, lines);
}

function chosenKey(key: string | undefined, { consent, clear }: KeyFlags): ConsentingKey | null {
  if (clear && key === undefined && consent === undefined) return null;
  if (!clear && key !== undefined && consent !== undefined) return { key, consent };
  throw invalidInput("wrong-usage", "Give a key with its --consent, or --clear alone.");
}

export async function serve(run: Invocation, flags: RunFlags): Promise<void> {
  const options = {
    ...daemonOptions(flags, PORTS.oracle),
    // Several oracles can share a machine without being told their ports.
    orAnyPort: flags.listen === undefined,
    minFee: optional(flags.minFee, parseAmount),
    maxHeadAge: optional(flags.maxHeadAge, parseDuration),
  };
  await runUnattended(run, SPENDING, async (client, log) => {
    const daemon = await client.oracle.run({ ...options, log });
    const { oracle: address, url = "", endpoint } = daemon;
    await untilStopped(daemon, () =>
      run.output.result({ oracle: address, url, endpoint, ...client.deployment }, [
        `The oracle ${address} is answering checks on chain ${client.deployment.chainId}. Stop it with Ctrl-C.`,
        endpoint
          ? `Quiet claims go to ${endpoint}, which must lead to ${url}.`
          : `For quiet claims, put ${url} behind a public URL, and list that with \`forgetbond oracle init --endpoint\`.`,
      ]),
    );
  });
}

export async function withdraw(run: Invocation, flags: WithdrawFlags): Promise<void> {
  const options: WithdrawalOptions = {
    to: flags.to,
    providers: listOf(flags.provider),
    beforeBlock: optional(flags.beforeBlock, (text) => parseCount("block", text)),
  };
  const result: Withdrawal = await run.withClient((client) => client.oracle.withdraw(options));
  run.output.result(result, [
    ...describePayments(result, flags.to),
    ...describeOutstanding(result, TERMINAL_ADVICE),
  ]);
}

function describePayments({ withdrawn, recipient, collected }: Withdrawal, to?: string): string[] {
  const lines = withdrawn > 0n ? [`Withdrew ${formatAmount(withdrawn)} to ${recipient}.`] : [];
  if (collected === undefined) return lines;
  const amount = formatAmount(collected);
  lines.push(
    to === undefined
      ? `Of that, ${amount} came from providers' debts.`
      : `Providers' debts brought ${amount}, which the contract pays only to the oracle's own address, whatever --to says.`,
  );
  return lines;
}
