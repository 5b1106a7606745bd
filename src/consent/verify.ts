/** Checks a receipt: the server's signature, the owner's where it has them, and the anchor on chain. */
import { readTally } from "../condition/attest";
import { anchorOf, withdrawalOf } from "../protocol/condition";
import { type ConsentRequest, consentId } from "../protocol/consent/consent";
import {
  type BackedEntry,
  type Entry,
  chainedHash,
  entryDigest,
} from "../protocol/consent/entries";
import * as statements from "../protocol/consent/statements";
import { jsonDigest } from "../protocol/digest";
import { ForgetbondError, refused } from "../protocol/errors";
import { type Recover, loadRecover } from "../protocol/recover";
import { CLOCK_SKEW } from "../protocol/rule";
import { parseWith } from "../protocol/schema";
import type { Session } from "../session/session";
import { answerOf, statedOf } from "./answer";
import { type Call, createCall } from "./call";
import { findServer } from "./owner/visit";
import { receiptSchema } from "./receipt";
import { OPEN_ROUTES } from "./routes";

export interface Verified {
  server: string;
  consent: string;
  request: ConsentRequest;
  /** The consent's own, oldest first. */
  entries: Entry[];
  /** Only an owner's receipt shows who stands behind each entry. */
  owner?: string;
  /** When the entries were all in the register at the latest. Nothing, until they are anchored. */
  anchoredAt?: number;
}

interface Checking {
  session: Session;
  name: statements.ServerName;
  recover: Recover;
  serviceType: string;
  all: BackedEntry[];
}

const MOST_DIGESTS = 10_000_000;

export async function verifyReceipt(
  session: Session,
  url: string,
  data: unknown,
): Promise<Verified> {
  const { signature, ...receipt } = parseWith(receiptSchema, "The receipt", data);
  const { entries: all, serviceType, ...name } = receipt.register;
  const recover = await loadRecover();
  if (
    statements.signerOf(recover, name, statements.receiptStatement(receipt), signature) !==
    name.server
  ) {
    throw new ForgetbondError(
      "BAD_FILE",
      "The receipt was altered: the server did not sign it so.",
    );
  }
  const { offer, line } = await findServer(session, url);
  if (
    offer.server !== name.server ||
    offer.chainId !== name.chainId ||
    offer.contract !== name.contract
  ) {
    throw refused(
      `The receipt is from the server ${name.server}, and this one is ${offer.server}.`,
    );
  }

  const entries = all.map(({ entry }) => entry).filter(({ deed }) => deed.kind !== "preferences");
  const requests = entries.flatMap(({ deed }) => ("request" in deed ? [deed.request] : []));
  const owners = new Set(all.map(({ backing }) => backing?.owner));
  const [request] = requests;
  if (!request || new Set(requests.map(consentId)).size > 1 || owners.size > 1) {
    throw untrue("its entries are not those of one consent");
  }
  for (const one of all) await checkBacking({ session, name, recover, serviceType, all }, one);
  const head = await followChain(
    createCall(line),
    all.map(({ entry }) => entry),
  );
  const anchoredAt = head && (await readTally(session, anchorOf(name.server, head))).happenedAt;
  if (head && anchoredAt === undefined) {
    throw untrue("the register that holds it is not the one on chain");
  }
  const [owner] = owners;
  return { server: name.server, consent: consentId(request), request, entries, owner, anchoredAt };
}

async function checkBacking(checking: Checking, { entry, backing }: BackedEntry): Promise<void> {
  if (!backing) return;
  const { deed, number } = entry;
  if (jsonDigest(backing) !== entry.backing) throw untrue(`entry ${number} has another backing`);
  if (!(await isBacked(checking, { entry, backing }))) {
    throw untrue(`the owner does not stand behind the ${deed.kind} in entry ${number}`);
  }
}

async function isBacked(checking: Checking, backed: Required<BackedEntry>): Promise<boolean> {
  const { deed } = backed.entry;
  if (deed.kind === "payment") return true;
  if (deed.kind === "preferences" || deed.basis === "signature") return isSigned(checking, backed);
  if (deed.basis === "preferences") return isUnderPreferences(checking, backed);
  const event = withdrawalOf(consentId(deed.request), backed.backing.owner);
  return (
    deed.kind === "withdrawal" &&
    (await readTally(checking.session, event)).happenedAt !== undefined
  );
}

function isSigned({ recover, name }: Checking, { entry, backing }: Required<BackedEntry>): boolean {
  const [{ deed }, { signed, preferences, owner }] = [entry, backing];
  if (!signed || deed.kind === "payment") return false;
  const statement =
    deed.kind === "preferences"
      ? preferences && statements.preferencesStatement(preferences, signed.time)
      : deed.kind === "grant"
        ? statements.grantStatement(deed.request, deed, signed.time)
        : statements.endingStatement(deed.kind, consentId(deed.request), signed.time);
  const mayBeLate = deed.kind === "refusal" || deed.kind === "withdrawal";
  if (!statement || (!mayBeLate && Math.abs(entry.time - signed.time) > CLOCK_SKEW)) return false;
  return statements.signerOf(recover, name, statement, signed.signature) === owner;
}

/** A grant is decided again. Preferences need only exist to end something. */
function isUnderPreferences(
  { all, serviceType }: Checking,
  { entry, backing }: Required<BackedEntry>,
): boolean {
  const { deed } = entry;
  const { under = Infinity } = backing;
  const preferences = all.find((it) => it.entry.number === under)?.backing?.preferences;
  if (!preferences || under > entry.number || deed.kind === "preferences") return false;
  if (![undefined, deed.request.service].includes(preferences.service)) return false;
  if (deed.kind !== "grant") return true;
  const answer = answerOf([statedOf(under, preferences)], { ...deed.request, serviceType });
  const terms = ({ precision, retention, payee }: statements.Grant): string =>
    [precision, retention, payee].join();
  return answer.kind === "grant" && terms(answer) === terms(deed);
}

/** Hashes from the first entry through the others to the anchor, if the server has one for them yet. */
async function followChain(
  call: Call,
  entries: Entry[],
): Promise<{ number: number; hash: string } | undefined> {
  const byNumber = new Map(entries.map((entry) => [entry.number, entry]));
  const [start, covering] = [Math.min(...byNumber.keys()), Math.max(...byNumber.keys())];
  let [number, hash] = [start - 1, byNumber.get(start)?.previous ?? ""];
  while (number - start < MOST_DIGESTS) {
    const page = await call(OPEN_ROUTES.digests, { first: number + 1, covering });
    for (const digest of page.digests) {
      const entry = byNumber.get(++number);
      if (entry && (entry.previous !== hash || entryDigest(entry) !== digest)) {
        throw untrue(`the server's register has another entry ${number}`);
      }
      hash = chainedHash(hash, digest);
    }
    if (page.digests.length > 0 && !page.isAnchored) continue;
    if (number < covering) throw untrue(`the server's register lacks entry ${covering}`);
    return page.isAnchored ? { number, hash } : undefined;
  }
  throw refused("The way to the anchor is longer than the limit of ten million entries.");
}

function untrue(cause: string): ForgetbondError {
  return refused(`The server has signed the receipt, but ${cause}.`);
}
