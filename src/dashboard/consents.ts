/** The owner's consents, which are at a consent server, as its page shows them. */
import { setTimeout as sleep } from "node:timers/promises";
import { createSender } from "../chain/sender";
import { parseServerUrl } from "../consent/call";
import { type SavedItems, savedItems, unstartedItems } from "../consent/owner/bonds";
import { listAndRemember } from "../consent/owner/remember";
import { type Visit, visitServer } from "../consent/owner/visit";
import type { Signer } from "../protocol/signer";
import type { Session } from "../session/session";
import { type SeenConsent, seenConsents } from "../store/consent/seen";
import { consentWork } from "./consent-actions";
import { type Work, explain } from "./tasks";

export interface ConsentsData {
  /** Those that stand, or still can. If the server failed, they are the ones that it last listed. */
  consents: SeenConsent[];
  /** The promised items whose clock has yet to start. If the node failed, they are all that are saved. */
  bonded: SavedItems;
  serverFailure?: string;
  nodeFailure?: string;
}

export interface Consents {
  read(): Promise<ConsentsData>;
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

  return {
    // Neither the server nor the node must keep the owner from withdrawing at the other.
    async read() {
      const [listed, unstarted] = await Promise.all([
        inTime("The consent server", list()),
        inTime("The node", unstartedItems(session)),
      ]);
      const account = { owner: await signer.getAddress(), server: url };
      return {
        consents: listed.value ?? (await seenConsents(session.db, account)),
        bonded: unstarted.value ?? (await savedItems(session)),
        serverFailure: listed.failure,
        nodeFailure: unstarted.failure,
      };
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
