import { type Signer } from "../../src";
import { startDashboard } from "../../src/app/dashboard/server";
import { messageWith } from "../../src/base/advice";
import { hasCode } from "../../src/base/errors";
import type { Session } from "../../src/core/session/session";
import { unlockAccount } from "../account";
import { TERMINAL_ADVICE } from "../advice";
import { untilStopped } from "../daemon";
import { optional } from "../define";
import type { Invocation } from "../invocation";
import { parseCount, parsePort } from "../settings";

interface DashboardFlags {
  port?: string;
  readOnly?: boolean;
  fromBlock?: string;
}

export async function dashboard(run: Invocation, flags: DashboardFlags): Promise<void> {
  const options = {
    home: run.settings().home,
    consentServer: run.settings().consentServer,
    port: optional(flags.port, parsePort),
    fromBlock: optional(flags.fromBlock, (text) => parseCount("block", text)),
  };
  async function serve(session: Session): Promise<void> {
    const signer = flags.readOnly ? undefined : await keyIfAny(run);
    const running = await startDashboard(session, { ...options, signer });
    const { url } = running;
    const power = signer ? "see your items and use your key" : "see your items";
    await untilStopped(running, () =>
      run.output.result({ url, readOnly: !signer, ...session.deployment }, [
        `Open ${url}`,
        `Anyone on this machine who has that link can ${power}. Stop it with Ctrl-C.`,
      ]),
    );
  }
  // A consent can be withdrawn while no node answers.
  await run.withSession(serve, { mayLackNode: options.consentServer !== undefined });
}

async function keyIfAny(run: Invocation): Promise<Signer | undefined> {
  try {
    return await unlockAccount(run.settings());
  } catch (error) {
    if (!hasCode(error, "NO_KEY")) throw error;
    run.output.note(`The dashboard is read-only. ${messageWith(TERMINAL_ADVICE, error)}`);
    return undefined;
  }
}
