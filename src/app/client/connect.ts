/**
 * Builds the client. Each method loads its own code when it is first called: a command needs few
 * of them, and loading all would delay every command, a claim included.
 */
import {
  type ConnectOptions,
  type NodeOptions,
  openConnection,
  openSession,
} from "../../core/session/session";
import { deployContract } from "../../infrastructure/chain/deploy";
import { rememberDeployment } from "../../infrastructure/database/tables/deployments";
import type { Deployment } from "../../protocol/deployment";
import type { Client } from "./client";
import { featureMethods } from "./feature-methods";
import { committeeMethods, oracleMethods } from "./oracle-methods";
import { ownerMethods } from "./owner-methods";
import { providerMethods } from "./provider-methods";

export async function connect(options: ConnectOptions): Promise<Client> {
  const session = await openSession(options);
  return {
    deployment: session.deployment,
    isLocal: session.node.isLocal,
    ...ownerMethods(session),
    committee: committeeMethods(session),
    provider: providerMethods(session),
    oracle: oracleMethods(session),
    ...featureMethods(session, options.home),
    close: () => session.close(),
  };
}

export async function deploy(options: NodeOptions): Promise<Deployment> {
  const connection = await openConnection(options);
  try {
    const deployment = await deployContract(connection.node, await connection.sender());
    await rememberDeployment(connection.db, deployment);
    return deployment;
  } finally {
    await connection.close();
  }
}
