/** The owner's consents, which are at a consent server, and what the buttons beside them do. */
import { setTimeout as sleep } from "node:timers/promises";
import { createSender } from "../chain/sender";
import { parseServerUrl } from "../consent/call";
import { draftGrant, grant, refuse } from "../consent/owner/decide";
import { type Visit, findConsent, listConsents, visitServer } from "../consent/owner/visit";
import { unstartedItems, withdraw } from "../consent/owner/withdraw";
import { OWNER_ROUTES } from "../consent/routes";
import { describeWithdrawal, standingOf } from "../consent/wording";
import type { Consent } from "../protocol/consent/consent";
import type { ServiceDetails } from "../protocol/consent/service";
import { ForgetbondError, invalidInput } from "../protocol/errors";
import { shortId } from "../protocol/ids";
import type { Signer } from "../protocol/signer";
import { parseDuration } from "../protocol/times";
import type { Session } from "../session/session";
import { type Work, explain } from "./tasks";

export interface ConsentsData {
  /** Those that stand, or still can. */
  consents: Consent[];
  services: Map<string, ServiceDetails>;
  /** The items whose clock has yet to start, by consent. They can be withdrawn whatever the server says. */
  bonded: Map<string, string[]>;
  /** Why the server could not be asked. */
  failure?: string;
}

export interface Consents {
  read(): Promise<ConsentsData>;
  /** Nothing, unless the form is about a consent. */
  workFor(fields: Work["fields"]): Work | undefined;
}

type Listed = Omit<ConsentsData, "bonded">;
type Action = (session: Session, id: string, fields: Work["fields"]) => Promise<string>;

const PATIENCE_MS = 8_000;

export function openConsents(outer: Session, signer: Signer, address: string): Consents {
  const url = parseServerUrl(address);
  const own = { ...outer, sender: () => createSender({ node: outer.node, signer }) };
  let current: Visit | undefined;
  const visit = async (): Promise<Visit> => (current ??= await visitServer(own, url));

  async function list(): Promise<Listed> {
    const { services } = await (await visit()).call(OWNER_ROUTES.account, {});
    const consents = await listConsents(await visit(), { open: true });
    return { consents, services: new Map(services.map((it) => [it.id, it])) };
  }

  const actions: Record<string, [verb: string, Action]> = {
    grant: [
      "Granting",
      async (_session, id, { precision, duration, payTo, cause }) => {
        if (cause !== undefined && payTo !== "cause") {
          throw invalidInput(
            "You have given a cause's address, but not chosen the cause to be paid.",
          );
        }
        const consent = await findConsent(await visit(), id);
        const retention = duration === undefined ? undefined : parseDuration(duration);
        const options = { precision, retention, payTo: payTo === "cause" ? (cause ?? "") : payTo };
        const draft = draftGrant(await visit(), consent, options);
        return standingOf(await grant(await visit(), consent, draft));
      },
    ],
    refuse: [
      "Refusing",
      async (_session, id) =>
        standingOf(await refuse(await visit(), await findConsent(await visit(), id))),
    ],
    withdraw: [
      "Withdrawing",
      async (session, id) => {
        const { withdrawals, failure } = await withdraw(session, id, { visit });
        const text = withdrawals.map(describeWithdrawal).join(" ");
        if (failure) throw new ForgetbondError(failure.code, `${text} ${failure.message}`.trim());
        return text;
      },
    ],
  };

  return {
    async read() {
      const bonded = await unstartedItems(own);
      const failed = (failure: string): Listed => ({ consents: [], services: new Map(), failure });
      // A server that stalls must not keep the owner from the buttons that withdraw on chain.
      const listed = await Promise.race([
        list().catch((error: unknown) => failed(explain(error))),
        sleep(PATIENCE_MS, failed("The consent server does not answer."), { ref: false }),
      ]);
      return { ...listed, bonded };
    },

    workFor(fields) {
      const { action = "", consent } = fields;
      const [verb, act] = (Object.hasOwn(actions, action) && actions[action]) || [];
      if (consent === undefined || !verb || !act) return undefined;
      const run: Work["run"] = async (session) => ({ text: await act(session, consent, fields) });
      return { title: `${verb} consent ${shortId(consent)}`, fields, run };
    },
  };
}
