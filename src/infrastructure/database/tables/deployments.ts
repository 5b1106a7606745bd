import type { Deployment } from "../../../protocol/deployment";
import type { Database } from "../schema";

export async function rememberDeployment(db: Database, deployment: Deployment): Promise<void> {
  await db
    .insertInto("deployments")
    .values({ chain_id: deployment.chainId, contract: deployment.contract })
    .onConflict((conflict) => conflict.doNothing())
    .execute();
}

/** The chains on which this home has used a contract at this address. */
export async function chainsOf(db: Database, contract: string): Promise<number[]> {
  const rows = await db
    .selectFrom("deployments")
    .select("chain_id")
    .where("contract", "=", contract)
    .orderBy("chain_id")
    .execute();
  return rows.map((row) => row.chain_id);
}
