import type { Advice } from "../../base/advice";
import { ForgetbondError, hasCode } from "../../base/errors";
import { type Contract, attachContract, bindContract } from "../../infrastructure/chain/contract";
import { type ChainNode, connectNode, isNodeError } from "../../infrastructure/chain/rpc/node";
import {
  type Approve,
  type Sender,
  createSender,
} from "../../infrastructure/chain/transactions/sender";
import { databasePath, openDatabase } from "../../infrastructure/database/database";
import { withLock } from "../../infrastructure/database/engine/locks";
import type { Database } from "../../infrastructure/database/schema";
import { chainsOf, rememberDeployment } from "../../infrastructure/database/tables/deployments";
import { createOutbox } from "../../infrastructure/database/tables/transactions";
import { type FetchOptions, checkProxy } from "../../infrastructure/http/connections";
import { parseAddress } from "../../protocol/addresses";
import type { Deployment } from "../../protocol/deployment";
import type { Signer } from "../../protocol/signer";

export interface NodeOptions {
  /** Any JSON-RPC endpoint over HTTP or HTTPS, or several with commas between them. */
  rpcUrl: string;
  /** The chain that the node must be on. By default, where this home used the contract before. */
  chainId?: number;
  /** The folder for the database, which holds the salts. */
  home: string;
  /** A `file:` or `postgres://` URL, to keep the database outside the home. */
  databaseUrl?: string;
  /** The key, such as a `Wallet` from ethers. A function is called when it is first needed. */
  signer?: Signer | (() => Promise<Signer>);
  /** Asked before every transaction on a chain that is not local. Without it, nobody is asked. */
  approve?: Approve;
  /** Receives warnings and progress, as sentences. */
  notify?: (message: string) => void;
  /**
   * What to add to warnings, alerts and logged errors, such as the name of a flag.
   * Not stable: it is for the command line, and may change in any release.
   */
  advice?: Advice;
  /**
   * Is told before each transaction and each signature.
   * Not stable: it is for the command line, and may change in any release.
   */
  onCommit?: () => void;
}

export interface ConnectOptions extends NodeOptions {
  /** The address of the `Revocation` contract. */
  contract: string;
  /** Lets probes reach loopback and private addresses. */
  allowPrivate?: boolean;
  /** An `http://` or `https://` proxy through which probes go. The node is still reached directly. */
  proxy?: string;
  /**
   * Connects although no node answers, if this home has used the contract before.
   * Not stable: it is for the command line, and may change in any release.
   */
  mayLackNode?: boolean;
}

/** A node, a database and a key, with no contract yet. */
export interface Connection {
  node: ChainNode;
  db: Database;
  sender(): Promise<Sender>;
  /** A daemon's sender. It stores each transaction first, and shares its nonces with other workers. */
  durableSender(): Promise<Sender>;
  notify(message: string): void;
  /** The caller's own wordings, for warnings, alerts and logged errors. */
  advice: Advice;
  /** Whoever makes a sender of their own passes this on to it. */
  onCommit?: () => void;
  close(): Promise<void>;
}

/** What every role works with. */
export interface Session extends Connection {
  deployment: Deployment;
  contract: Contract;
  fetching: FetchOptions;
}

/** After this the job sends the call again, which reprices it if gas has passed its price limit. */
const DAEMON_RECEIPT_TIMEOUT_MS = 90_000;

export async function openConnection(
  options: NodeOptions,
  knownChainId?: number,
): Promise<Connection> {
  const { signer, approve, onCommit, notify = (): void => {} } = options;
  const path = databasePath(options.home, options.databaseUrl);
  // The node holds no socket until it is used, so a failure below leaves nothing open.
  const node = await connectNode(options.rpcUrl, {}, knownChainId);
  if (options.chainId !== undefined && options.chainId !== node.chainId) {
    throw nodeOnOtherChain(node, options.chainId);
  }
  const db = await openDatabase(path);

  let unlocking: Promise<Sender> | undefined;
  async function unlock(): Promise<Sender> {
    if (!signer) {
      throw new ForgetbondError("NO_KEY", "This needs a key; pass a signer to connect().", {
        reason: "signer-missing",
      });
    }
    const unlocked = typeof signer === "function" ? await signer() : signer;
    return createSender({ node, signer: unlocked, approve, notify, onCommit });
  }

  function sender(): Promise<Sender> {
    unlocking ??= unlock();
    return unlocking;
  }

  async function durableSender(): Promise<Sender> {
    const { address, signer } = await sender();
    const outbox = createOutbox(db, { chainId: node.chainId, sender: address }, (work) =>
      withLock(db, `nonces ${node.chainId} ${address}`, work),
    );
    return createSender({
      node,
      signer,
      approve,
      onCommit,
      outbox,
      receiptTimeoutMs: DAEMON_RECEIPT_TIMEOUT_MS,
    });
  }

  return {
    node,
    db,
    durableSender,
    notify,
    advice: options.advice ?? {},
    onCommit,
    sender,
    async close() {
      node.rpc.destroy();
      await db.destroy();
    },
  };
}

export async function openSession(options: ConnectOptions): Promise<Session> {
  const address = parseAddress("contract", options.contract);
  checkProxy(options.proxy);
  try {
    return await openWithNode(options, address);
  } catch (error) {
    // A node that is syncing again has no contract there yet.
    const mayGoOn = options.mayLackNode && (isNodeError(error) || hasCode(error, "NO_CONTRACT"));
    const session = mayGoOn ? await openWithoutNode(options, address) : undefined;
    if (session) return session;
    throw error;
  }
}

/** Undefined unless this home knows on which chain the contract is. */
async function openWithoutNode(
  options: ConnectOptions,
  address: string,
): Promise<Session | undefined> {
  const { allowPrivate, proxy } = options;
  const db = await openDatabase(databasePath(options.home, options.databaseUrl));
  const chains = await chainsOf(db, address).finally(() => db.destroy());
  const [chainId, other] = chains.filter((it) => it === (options.chainId ?? it));
  if (chainId === undefined || other !== undefined) return undefined;
  const connection = await openConnection(options, chainId);
  return {
    ...connection,
    deployment: { chainId, contract: address },
    contract: bindContract(connection.node, address),
    fetching: { allowPrivate, proxy },
  };
}

async function openWithNode(options: ConnectOptions, address: string): Promise<Session> {
  const { allowPrivate, proxy } = options;
  const connection = await openConnection(options);
  const { node, db } = connection;
  try {
    const chains = await chainsOf(db, address);
    if (options.chainId === undefined && chains.length > 0 && !chains.includes(node.chainId)) {
      throw usedOnOtherChain(node, chains);
    }
    const contract = await attachContract(node, address);
    const deployment = { chainId: node.chainId, contract: address };
    if (!chains.includes(node.chainId)) await rememberDeployment(db, deployment);
    return { ...connection, deployment, contract, fetching: { allowPrivate, proxy } };
  } catch (error) {
    await connection.close();
    throw error;
  }
}

/**
 * Refuses an item that belongs to another chain or contract than the session's. Daemons send these
 * messages to remote callers, so they say nothing of the node.
 */
export function requireDeployment({ deployment }: Session, item: Deployment): void {
  if (item.chainId !== deployment.chainId) {
    throw new ForgetbondError(
      "WRONG_CHAIN",
      `The item is on chain ${item.chainId}, not on chain ${deployment.chainId}.`,
      {
        reason: "item-on-other-chain",
        details: { chainId: deployment.chainId, itemChainId: item.chainId },
      },
    );
  }
  if (item.contract !== deployment.contract) {
    throw new ForgetbondError(
      "WRONG_CHAIN",
      `The item is in the contract at ${item.contract}, not the one at ${deployment.contract}.`,
      {
        reason: "item-in-other-contract",
        details: { contract: deployment.contract, itemContract: item.contract },
      },
    );
  }
}

function nodeOnOtherChain({ chainId }: ChainNode, expectedChainId: number): ForgetbondError {
  return new ForgetbondError(
    "WRONG_CHAIN",
    `The node is on chain ${chainId}, but chain ${expectedChainId} is expected.`,
    { reason: "node-on-other-chain", details: { chainId, expectedChainId } },
  );
}

function usedOnOtherChain({ chainId }: ChainNode, chains: number[]): ForgetbondError {
  return new ForgetbondError(
    "WRONG_CHAIN",
    `The node is on chain ${chainId}, but this contract was used on chain ${chains.join(" and ")}.`,
    {
      reason: "contract-used-on-other-chain",
      details: { chainId, knownChainIds: chains.map(String) },
    },
  );
}

/** A session that collects its notes and does not show them, so that a refusal stands alone. */
export function holdingNotes(session: Session): { session: Session; notes: string[] } {
  const notes: string[] = [];
  function notify(note: string): void {
    notes.push(note);
  }
  return { session: { ...session, notify }, notes };
}
