import { deployContract } from "../chain/contract";
import type { CommitteeOptions, CommitteeStatus } from "../committee/committees";
import type { Attestation } from "../condition/attest";
import type { ConsentServerOptions } from "../consent/server/exchange";
import type { RunningConsentServer } from "../consent/server/serve";
import type { Grant, GrantOptions } from "../degrade/grant";
import type { KeyHolderOptions } from "../degrade/holder/options";
import type { RunningKeyHolder } from "../degrade/holder/serve";
import type { PublishOptions, Published } from "../degrade/publish/publish";
import type { RecordList } from "../degrade/records";
import type { Revocation, RevokeOptions } from "../degrade/revoke";
import {
  type ItemList,
  type ItemStatus,
  type ListOptions,
  itemStatus,
  listItems,
  settledStatus,
} from "../item/status";
import type {
  ListingOptions,
  OracleListing,
  Withdrawal,
  WithdrawalOptions,
} from "../oracle/account";
import type { OracleOptions, RunningOracle } from "../oracle/daemon";
import type { AgreeOptions } from "../owner/agree";
import type { Claim } from "../owner/claim";
import { collectLateReceipts, loadCurrentItem } from "../owner/late-receipts";
import type { PolicyRegisterOptions, RegisterOptions, Registration } from "../owner/register";
import type { CheckIn } from "../owner/revoke";
import type { Verification, VerifyOptions } from "../owner/verify";
import type { RunningWatcher, WatchOptions, WatchRound } from "../owner/watch/watcher";
import type { Deployment } from "../protocol/deployment";
import { type ItemRecord, formatRequest } from "../protocol/request";
import type { AgentOptions } from "../provider/agent/options";
import type { RunningAgent } from "../provider/agent/serve";
import type { BatchOptions, CommittedBatch } from "../provider/batch/commit";
import type { ConfirmOptions } from "../provider/confirm";
import type { ReceiptOptions, WrittenReceipts } from "../provider/receipts";
import type { Release } from "../provider/release";
import type { ProviderOptions, ProviderStatus } from "../provider/reserve";
import {
  type ConnectOptions,
  type NodeOptions,
  openConnection,
  openSession,
} from "../session/session";
import { rememberDeployment } from "../store/deployments";
import { load } from "./lazy";

/** One key and one home on one contract. An id may be shortened to a unique prefix. */
export interface Client {
  readonly deployment: Deployment;
  /** Whether the chain is a development chain on this machine, where nobody is asked to approve. */
  readonly isLocal: boolean;

  /** Fingerprints the content, stores the opening, and gives the owner's agreement. */
  register(options: RegisterOptions | PolicyRegisterOptions): Promise<Registration>;
  /** Gives the owner's agreement to a stored item. With the provider's signature, that makes it active. */
  agree(id: string, options?: AgreeOptions): Promise<ItemStatus>;
  /** Takes a receipt or a signed request as parsed JSON, checks it against the chain, and keeps it. */
  import(file: unknown): Promise<ItemStatus>;
  /** The request for the provider, as JSON text. With `out`, it is also written to that file. */
  request(id: string, options?: { out?: string }): Promise<string>;
  /** With `wait`, it first waits for an open check to be decided. */
  status(id: string, options?: { wait?: boolean }): Promise<ItemStatus>;
  /** This home's newest items, and how many it has. */
  list(options?: ListOptions): Promise<ItemList>;
  /** Cancels the item for good, so that no penalty can be claimed. Its record stays in the home. */
  remove(id: string): Promise<ItemStatus>;
  /** Asks for erasure now, under an on-demand condition. */
  revoke(id: string): Promise<ItemStatus>;
  /** Restarts the clock of every item that expires with this key's inactivity. */
  checkIn(): Promise<CheckIn>;
  /** Vouches for an event: alone, or as a member of `committee`. */
  attest(name: string, options?: { committee?: string }): Promise<Attestation>;
  /** Asks the committee to look at a due item. */
  verify(id: string, options?: VerifyOptions): Promise<Verification>;
  /** Collects debts, unused escrow, and rejected payments. Those last ones can go to `to`. */
  claim(id: string, options?: { to?: string }): Promise<Claim>;
  /** What another's watcher needs to claim for the owner, as JSON text. `out` must be a new file. */
  handOver(id: string, options?: { out?: string }): Promise<string>;
  /** Watches this home's items and claims for their owners. Stop it before closing the client. */
  watch(options?: WatchOptions): Promise<RunningWatcher>;
  /** Does what the watcher would do now, and returns. */
  watchOnce(options?: WatchOptions): Promise<WatchRound>;

  committee: {
    /** Creates the committee, unless it exists already: the same set always has the same id. */
    create(options: CommitteeOptions): Promise<CommitteeStatus>;
    /** Its members, threshold and fee, and whether this home trusts it. */
    show(id: string): Promise<CommitteeStatus>;
    /** Accepts the committee for new items. This is kept in the home, and sends nothing. */
    trust(id: string): Promise<CommitteeStatus>;
    /** Stops accepting it for new items. Those that name it already are not affected. */
    distrust(id: string): Promise<CommitteeStatus>;
  };

  provider: {
    init(options: ProviderOptions): Promise<ProviderStatus>;
    /** Takes a request as parsed JSON, and checks it and the live content before it promises. */
    confirm(request: unknown, options?: ConfirmOptions): Promise<ItemStatus>;
    /** Promises any number of items in one transaction. All are checked before anything is sent. */
    batch(options: BatchOptions): Promise<CommittedBatch>;
    /** Writes the receipts of a batch again, or that of one item in it. */
    receipts(id: string, options: ReceiptOptions): Promise<WrittenReceipts>;
    /** The items that must be offline now because of their condition, soonest due first. */
    takedowns(address?: string): Promise<ItemList>;
    deposit(amount: bigint): Promise<ProviderStatus>;
    withdraw(
      amount: bigint | "all",
      options?: { to?: string },
    ): Promise<ProviderStatus & { withdrawn: bigint }>;
    repay(): Promise<ProviderStatus & { repaid: bigint }>;
    /**
     * Frees all the exposure that can be freed now, or that of the given items and batches. With
     * `scan`, they are found in the chain's logs, which works even if the home was lost.
     */
    release(ids?: string[], options?: { scan?: boolean }): Promise<Release>;
    status(address?: string): Promise<ProviderStatus>;
    /** Runs the agent. Stop it before closing the client. */
    serve(options: AgentOptions): Promise<RunningAgent>;
  };

  oracle: {
    init(options?: ListingOptions): Promise<OracleListing>;
    /** Stop it before closing the client. */
    run(options?: OracleOptions): Promise<RunningOracle>;
    /** Takes out its fees, and collects those that providers owe. */
    withdraw(options?: WithdrawalOptions): Promise<Withdrawal>;
  };

  degrade: {
    /** Publishes each record as states that expire one by one, and keeps a receipt for every key share. */
    publish(options: PublishOptions): Promise<Published>;
    list(options?: { limit?: number }): Promise<RecordList>;
    /** Lets one reader see some levels and the coarser ones, for as long as each lives. */
    grant(options: GrantOptions): Promise<Grant>;
    /** Erases states early, for every reader. */
    revoke(options: RevokeOptions): Promise<Revocation>;
  };

  keyholder: {
    /** Holds key shares under bond. Stop it before closing the client. */
    serve(options?: KeyHolderOptions): Promise<RunningKeyHolder>;
  };

  consent: {
    /** Runs a consent server. Stop it before closing the client. */
    serve(options: ConsentServerOptions): Promise<RunningConsentServer>;
  };

  /** Closes the database and the connection to the node. */
  close(): Promise<void>;
}

/** Checks the node, the chain and the contract, and opens the home's database. */
export async function connect(connectOptions: ConnectOptions): Promise<Client> {
  const session = await openSession(connectOptions);
  const item = (id: string): Promise<ItemRecord> => loadCurrentItem(session, id);

  return {
    deployment: session.deployment,
    isLocal: session.node.isLocal,
    register: (options) => load.register().register(session, options),
    agree: async (id, options = {}) => load.agree().agree(session, await item(id), options),
    import: (file) => load.import().importItem(session, file),
    async request(id, { out } = {}) {
      const record = await item(id);
      if (out !== undefined) load.requestFile().writeRequest(out, record);
      return formatRequest(record);
    },
    status: async (id, { wait } = {}) =>
      (wait ? settledStatus : itemStatus)(session, await item(id)),
    async list(options) {
      await collectLateReceipts(session);
      return listItems(session, options);
    },
    remove: async (id) => load.remove().removeItem(session, await item(id)),
    revoke: async (id) => load.revoke().revoke(session, await item(id)),
    checkIn: () => load.revoke().checkIn(session),
    attest: (name, { committee } = {}) => load.attest().attest(session, name, { committee }),
    verify: async (id, options = {}) => load.verify().verify(session, await item(id), options),
    claim: async (id, { to } = {}) => load.claim().claim(session, await item(id), to),
    handOver: async (id, { out } = {}) => load.handOver().handOver(session, await item(id), out),
    watch: (options = {}) => load.watcher().watch(session, options),
    watchOnce: (options = {}) => load.watcher().watchOnce(session, options),
    committee: {
      create: (options) => load.committee().createCommittee(session, options),
      show: (id) => load.committee().committeeStatus(session, id),
      trust: (id) => load.committee().setTrust(session, id, true),
      distrust: (id) => load.committee().setTrust(session, id, false),
    },
    provider: {
      init: (options) => load.reserve().initProvider(session, options),
      confirm: (request, options = {}) => load.confirm().confirm(session, request, options),
      batch: (options) => load.batch().commitBatch(session, options),
      receipts: (id, options) => load.receipts().writeReceipts(session, id, options),
      takedowns: (address) => load.takedowns().takedowns(session, address),
      deposit: (amount) => load.reserve().deposit(session, amount),
      withdraw: (amount, { to } = {}) => load.reserve().withdraw(session, amount, to),
      repay: () => load.reserve().repay(session),
      release: (ids, { scan } = {}) => load.release().release(session, { ids, scan }),
      status: (address) => load.reserve().providerStatus(session, address),
      serve: (options) => load.agent().serve(session, options),
    },
    oracle: {
      init: (options = {}) => load.oracleAccount().initOracle(session, options),
      run: (options = {}) => load.oracle().runOracle(session, options),
      withdraw: (options = {}) => load.oracleAccount().withdrawFees(session, options.to, options),
    },
    degrade: {
      publish: (options) => load.publish().publish(session, options),
      list: ({ limit } = {}) => load.records().listRecords(session, limit),
      grant: (options) => load.grant().grant(session, options),
      revoke: (options) => load.revokeRecords().revokeRecords(session, options),
    },
    keyholder: {
      serve: (options = {}) => load.keyHolder().serveShares(session, connectOptions.home, options),
    },
    consent: {
      serve: (options) => load.consentServer().serveConsent(session, connectOptions.home, options),
    },
    close: () => session.close(),
  };
}

/** Deploys a new contract. The deployer gets no power over it. */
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
