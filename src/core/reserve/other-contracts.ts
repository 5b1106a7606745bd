/** A provider that moves to a new contract is still bound by its promises on the old one. */
import { hasCode } from "../../base/errors";
import { attachContract, bindContract } from "../../infrastructure/chain/contract";
import { otherDeployments } from "../../infrastructure/database/tables/other-deployments";
import type { Session } from "../session/session";

/** Runs `read` for the session's contract, and then for each other that its home has used on that chain. */
export async function onEveryContract<Value>(
  session: Session,
  read: (session: Session) => Promise<Value>,
): Promise<Value[]> {
  const values = [await read(session)];
  for (const deployment of await otherDeployments(session.db, session.deployment)) {
    const contract = bindContract(session.node, deployment.contract);
    try {
      values.push(await read({ ...session, deployment, contract }));
    } catch (error) {
      if (!(await isGone(session, deployment.contract))) throw error;
    }
  }
  return values;
}

/** A home outlives a local chain, and the next one has the same id. */
function isGone({ node }: Session, address: string): Promise<boolean> {
  return attachContract(node, address).then(
    () => false,
    (error: unknown) => hasCode(error, "NO_CONTRACT"),
  );
}
