/** The owner's consents, which are at a consent server, as its page shows them. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Session } from "../../core/session/session";
import { parseServerUrl } from "../../features/consent/call";
import { isOpen } from "../../features/consent/formats/consent";
import { type SavedItems, savedItems, unstartedItems } from "../../features/consent/owner/bonds";
import { forget, listAndRemember } from "../../features/consent/owner/remember";
import { type SeenConsent, seenConsents } from "../../features/consent/owner/seen-consents";
import { type Visit, visitServer } from "../../features/consent/owner/visit";
import { createSender } from "../../infrastructure/chain/transactions/sender";
import type { Signer } from "../../protocol/signer";
import { consentWork } from "./consent-actions";
import { type Work, explain } from "./tasks";

export interface ConsentsData {
  /** Those that stand, or still can. If the server failed, they are the ones that it last listed. */
  consents: SeenConsent[];
  /** Those that have ended at the server and still have bonded items, as far as this home knew them. */
  ended: SeenConsent[];
  /** The bonded items whose clock has yet to start. If the node failed, they are all that are saved. */
  bonded: SavedItems;
  serverFailure?: string;
  nodeFailure?: string;
}

export interface Consents {
  read(): Promise<ConsentsData>;
  /** Whether a consent has ended at the server alone, so that the clock of its copies does not run. */
  hasUnfinished(): Promise<boolean>;
  /** Nothing, unless the form is about a consent. */
  workFor(fields: Work["fields"]): Work | undefined;
}

const PATIENCE_MS = 8_000;

export function openConsents(outer: Session, signer: Signer, address: string): Consents {
  const url = parseServerUrl(address);
  const session = { ...outer, sender: () => createSender({ node: outer.node, signer }) };
  let current: Visit | undefined;
  const visit = async (): Promise<Visit> => (current ??= await visitServer(session, url));
  const list = async (): Promise<SeenConsent[]> => listAndRemember(session, await visit());

  const remembered = async (): Promise<SeenConsent[]> =>
    seenConsents(session.db, { owner: await signer.getAddress(), server: url });

  /** The other ended ones need no copy any more. */
  async function endedWithCopies(bonded: SavedItems): Promise<SeenConsent[]> {
    const ended = (await remembered()).filter(({ consent }) => !isOpen(consent));
    for (const { consent } of ended) {
      if (!bonded.has(consent.id)) await forget(session, consent.id);
    }
    return ended.filter(({ consent }) => bonded.has(consent.id));
  }

  return {
    // Neither the server nor the node must keep the owner from withdrawing at the other.
    async read() {
      const [listed, unstarted] = await Promise.all([
        inTime("The consent server", list()),
        inTime("The node", unstartedItems(session)),
      ]);
      const bonded = unstarted.value ?? (await savedItems(session));
      return {
        consents: listed.value ?? (await remembered()).filter(({ consent }) => isOpen(consent)),
        ended: await endedWithCopies(bonded),
        bonded,
        serverFailure: listed.failure,
        nodeFailure: unstarted.failure,
      };
    },
    async hasUnfinished() {
      if ((await remembered()).every(({ consent }) => isOpen(consent))) return false;
      const { value: unstarted } = await inTime("The node", unstartedItems(session));
      return unstarted !== undefined && (await endedWithCopies(unstarted)).length > 0;
    },
    workFor: (fields) => consentWork(fields, visit),
  };
}

function inTime<Value>(
  name: string,
  reading: Promise<Value>,
): Promise<{ value?: Value; failure?: string }> {
  return Promise.race([
    reading.then(
      (value) => ({ value }),
      (error: unknown) => ({ failure: explain(error) }),
    ),
    sleep(PATIENCE_MS, { failure: `${name} does not answer.` }, { ref: false }),
  ]);
}
