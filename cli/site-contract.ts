/** For a home that has no contract yet. The one that a site or its receipt names is only offered. */
import { type Deployment, ForgetbondError } from "../src";
import type { Session } from "../src/core/session/session";
import type { Invocation } from "./invocation";
import { adoptContract } from "./settings";

export interface Naming {
  /** Who names the contract, as in "the site". */
  source: string;
  /** Is called only if the owner has set no contract. */
  find: () => Promise<Deployment>;
  /** What a no leaves undone, as in "nothing was registered". */
  undone: string;
}

export async function withOfferedContract<Result>(
  run: Invocation,
  naming: Naming,
  work: (session: Session) => Promise<Result>,
): Promise<Result> {
  const { home, contract: chosen } = run.settings();
  const offered = chosen === undefined ? await askAboutContract(run, naming) : undefined;

  return run.withSession((session) => {
    // It comes first, since an item can be saved by a command that then fails.
    if (offered && run.flags.yes) {
      run.output.note(
        `For this item's later commands, set FORGETBOND_CONTRACT=${offered.contract}.`,
      );
    } else if (offered && adoptContract(home, offered.contract)) {
      run.output.note("The site's contract is now the default in this home's config.json.");
    }
    return work(session);
  }, offered);
}

async function askAboutContract(
  run: Invocation,
  { source, find, undone }: Naming,
): Promise<Deployment> {
  const { contract, chainId } = await find();
  const question = `You have set no contract, and ${source} names ${contract} on chain ${chainId}. A contract of the site's own making might never pay, so compare that address with one from a source that you trust.`;
  if (!(await run.consent(question))) {
    throw new ForgetbondError("NOT_APPROVED", `Cancelled: ${undone}.`);
  }
  return { contract, chainId: run.settings().chainId ?? chainId };
}
