import type { Deployment } from "../../../protocol/deployment";
import type { Database } from "../schema";

/** The other contracts that this home has used on the same chain. */
export async function otherDeployments(
  db: Database,
  { chainId, contract }: Deployment,
): Promise<Deployment[]> {
  const rows = await db
    .selectFrom("deployments")
    .select("contract")
    .where("chain_id", "=", chainId)
    .where("contract", "!=", contract)
    .orderBy("contract")
    .execute();
  return rows.map((row) => ({ chainId, contract: row.contract }));
}
