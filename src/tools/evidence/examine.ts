/** Checks a bundle's claim against a node, and works out what the rest of the bundle should say. */
import { z } from "zod";
import { type Advice, adviseOn, messageWith } from "../../base/advice";
import { ForgetbondError } from "../../base/errors";
import { toJson } from "../../base/json";
import type { Contract } from "../../infrastructure/chain/contract";
import { decodePromise } from "../../infrastructure/chain/events";
import { Revocation__factory } from "../../infrastructure/chain/generated";
import { readBatch, readItem } from "../../infrastructure/chain/reads";
import { type ChainNode, connectNode } from "../../infrastructure/chain/rpc/node";
import { quantitySchema } from "../../infrastructure/chain/rpc/replies";
import { batchId } from "../../protocol/batch";
import { eventId } from "../../protocol/condition";
import { subjectOf } from "../../protocol/opening";
import { LATEST_REVISION } from "../../protocol/revisions";
import { ruleHash } from "../../protocol/rule";
import { itemId } from "../../protocol/terms";
import { type Claim, type Facts, type Hints, LATEST_VERSION, isEarlyVersion } from "./bundle";
import { type KnownCode, identifyCode } from "./code";
import { judgeAgreement } from "./commitments";
import { type Finding, differences } from "./differences";
import type { ChainEvent } from "./events";
import { factsOf, isValidReceipt } from "./facts";
import { type History, proposalOf, readHistory } from "./history";
import { type OnProgress, type Source, missingLogs, openSource } from "./source";

export interface Examination {
  tampered: Finding[];
  unchecked: Finding[];
  /** What the chain says. Undefined if it could not be worked out, and then a finding says why. */
  onChain?: { facts: Facts; history: History };
}

type Findings = Omit<Examination, "onChain">;

/** What only the chain can confirm. */
const THE_REST =
  "committee, standing, guarantee, commitments, reports, payouts, debts, events, summary";
/** A forger chooses how many transactions a bundle names. */
const MOST_RECEIPTS = 50;

export async function examine(
  rpcUrl: string,
  claim: Claim,
  hints: Hints,
  { onProgress, advice = {} }: { onProgress?: OnProgress; advice?: Advice } = {},
): Promise<Examination> {
  const findings: Findings = { tampered: checkHashes(claim), unchecked: [] };
  let cause = "They rest on what is named above.";
  let node: ChainNode | undefined;
  try {
    node = await connectNode(rpcUrl);
    const onChain = isOnChainOf(node, claim, findings, advice)
      ? await checkAgainstChain(await openSource(node, onProgress), claim, hints, findings)
      : undefined;
    if (onChain) return { ...findings, onChain };
  } catch (error) {
    // Whatever keeps the node from answering says nothing against the bundle.
    if (!(error instanceof ForgetbondError) || error.code === "INVALID_INPUT") throw error;
    cause = messageWith(advice, error);
  } finally {
    node?.rpc.destroy();
  }
  findings.unchecked.push({ field: THE_REST, message: cause });
  return findings;
}

/** One hash covers all the fields of each, so it cannot tell which of them was changed. */
function checkHashes({ terms, opening, event, rule }: Claim): Finding[] {
  const findings: Finding[] = [];
  if (subjectOf(opening) !== terms.subject) {
    const message =
      "Its URL, salt, scope, fingerprint or rule is not the one to which the terms commit.";
    findings.push({ field: "opening", message });
  }
  if ((rule && ruleHash(rule)) !== opening.rule) {
    findings.push({ field: "rule", message: "It is not the one to which the opening commits." });
  }
  if (event && (event.threshold > 255 || eventId(event) !== terms.conditionData)) {
    const message = "Its name, attesters or threshold is not the one to which the terms commit.";
    findings.push({ field: "event", message });
  }
  return findings;
}

function isOnChainOf(
  node: ChainNode,
  claim: Claim,
  { tampered, unchecked }: Findings,
  advice: Advice,
): boolean {
  const { chainId, id, terms } = claim;
  if (node.chainId === chainId) return true;
  if (itemId({ ...claim, chainId: node.chainId }, terms) === id) {
    const message = `It says ${chainId}, but the id is for ${node.chainId}.`;
    tampered.push({ field: "chainId", message });
    return false;
  }
  if (itemId(claim, terms) !== id) {
    const message = "It is not the hash of the chain id, the contract and the terms.";
    tampered.push({ field: "id", message });
  }
  const problem = `The node is on chain ${node.chainId}, and the bundle is from chain ${chainId}.`;
  const message = adviseOn(advice, problem, { reason: "bundle-from-other-chain" });
  unchecked.push({ field: "chainId", message });
  return false;
}

async function checkAgainstChain(
  source: Source,
  claim: Claim,
  hints: Hints,
  findings: Findings,
): Promise<Examination["onChain"]> {
  const { node } = source;
  function tampered(field: string, message: string): void {
    findings.tampered.push({ field, message });
  }

  const asOf = await lastBlockOf(source, claim, findings);
  if (!asOf) return undefined;
  const code = await identifyCode(source, claim);
  if (code === "foreign" && hints.revision > LATEST_REVISION) {
    const message = `Its code is not known to this release. It is a look-alike, or of revision ${hints.revision} as the bundle says; upgrade to find out.`;
    findings.unchecked.push({ field: "contract", message });
    return undefined;
  }
  if (typeof code === "string") {
    const message =
      code === "absent"
        ? `This chain has no contract at ${claim.contract}.`
        : `The code at ${claim.contract} is not that of a forgetbond contract known to this release, so its events prove nothing.`;
    tampered("contract", message);
    return undefined;
  }
  const contract = Revocation__factory.connect(claim.contract, node.rpc);
  if (itemId(claim, claim.terms) !== claim.id) {
    findings.tampered.push(...(await whatChanged(source, contract, claim)));
    return undefined;
  }

  const { receipt, agreement } = claim;
  if (receipt && !(await isValidReceipt(source, contract, claim, receipt))) {
    const batch =
      code.rules.has("batches") && (await readBatch(contract, batchId(claim, receipt.batch)));
    if (batch) tampered("receipt.proof", "It does not show that the batch holds this item.");
    else tampered("receipt.batch", "No such batch was committed.");
    return undefined;
  }
  const signature = agreement && (await judgeAgreement(node, claim, agreement));
  if (signature === "forged") tampered("agreement", "The party that it names did not sign it.");
  if (signature === "unknown") {
    const message = "The wallet does not accept it now. It is forged, or the keys have changed.";
    findings.unchecked.push({ field: "agreement", message });
  }

  const history = await readHistory(source, contract, claim, code);
  const version = versionFor(claim, hints, code);
  const facts = await factsOf({ source, contract, code, history }, { ...claim, asOf }, version);
  await requireNoOmission(source, [...history.events, ...facts.events], hints);
  if (facts.commitments.length === 0) tampered("id", "Neither party had committed to this item.");
  return { facts, history };
}

/** The early versions cannot tell of a keeper, so no bundle for a contract with keepers has one. */
function versionFor({ rule }: Claim, { version }: Hints, { rules }: KnownCode): number {
  if (!isEarlyVersion(version) || rules.has("keepers")) return LATEST_VERSION;
  return rule ? 2 : 1;
}

/** An event that only the bundle has is a forgery only if its transaction's receipt lacks it too. */
async function requireNoOmission(
  source: Source,
  events: ChainEvent[],
  hints: Hints,
): Promise<void> {
  const placeOf = (event: Hints["events"][number]): string =>
    `${event.transaction} ${event.logIndex}`;
  const known = new Set(events.map(placeOf));
  const unknownEvents = hints.events.filter((event) => !known.has(placeOf(event)));
  const transactions = [...new Set(unknownEvents.map(({ transaction }) => transaction))];
  for (const transaction of transactions.slice(0, MOST_RECEIPTS)) {
    if (await source.hasOmitted(transaction)) throw missingLogs();
  }
}

/** The bundle's last block as the node has it: by its hash if it knows that, or else by its number. */
async function lastBlockOf(
  { node, head }: Source,
  { asOf }: Claim,
  findings: Findings,
): Promise<Claim["asOf"] | undefined> {
  const schema = z.object({ number: quantitySchema }).nullable();
  const byHash = await node.rpc.ask(schema, "eth_getBlockByHash", [asOf.hash, false]);
  const number = byHash?.number ?? asOf.block;
  if (number > head.number) {
    const message = `The node has blocks only up to ${head.number}, and the bundle speaks of block ${number}; it is behind, or on another chain with the same id.`;
    findings.unchecked.push({ field: "asOf.block", message });
    return undefined;
  }
  const { hash, timestamp: time } = await node.block(number);
  if (hash !== asOf.hash) {
    const message = `Block ${number} has the hash ${hash} on this node. The bundle was changed, its block was undone, or the node is on another chain with the same id.`;
    findings.tampered.push({ field: "asOf.hash", message });
  }
  return { block: number, hash, time };
}

/** For terms that do not hash to the id. */
async function whatChanged(source: Source, contract: Contract, claim: Claim): Promise<Finding[]> {
  const isOnChain = async (id: string): Promise<boolean> =>
    (await readItem(contract, id)).state !== "none";
  const log = (await isOnChain(claim.id)) ? await proposalOf(source, claim) : undefined;
  const promise = log && decodePromise(log);
  if (promise && "terms" in promise) {
    const [given, real] = [claim, promise].map(({ terms }): unknown => JSON.parse(toJson(terms)));
    return differences("terms", given, real);
  }

  const id = itemId(claim, claim.terms);
  const { receipt } = claim;
  if (
    (await isOnChain(id)) ||
    (receipt && (await isValidReceipt(source, contract, claim, receipt)))
  ) {
    return [{ field: "id", message: `The item with these terms has the id ${id}.` }];
  }
  const message = "They do not hash to the id, and no such terms were promised in this contract.";
  return [{ field: "terms", message }];
}
