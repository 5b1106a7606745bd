/** What the buttons do. Each calls the code behind the command of the same name. */
import { loadItem } from "../item/lookup";
import { claim } from "../owner/claim";
import { type RegisterOptions, register } from "../owner/register";
import { revoke } from "../owner/revoke";
import { type Verification, verify } from "../owner/verify";
import { readPosition } from "../item/position";
import { probeSighting } from "../probe/sighting";
import { parseAddress } from "../protocol/addresses";
import { formatAmount, parseAmount } from "../protocol/amounts";
import { invalidInput, refused } from "../protocol/errors";
import { shortId } from "../protocol/ids";
import type { ItemRecord } from "../protocol/request";
import { MINUTE, parseDuration, parseWhen } from "../protocol/times";
import type { Session } from "../session/session";
import { saveLook } from "../store/looks";
import { saveProbe } from "../store/probes";
import type { Work } from "./tasks";

type Fields = Work["fields"];
type ItemAction = (session: Session, record: ItemRecord, fields: Fields) => Promise<string>;

/** No other action can run meanwhile, and the watcher collects a receipt that comes later. */
const RECEIPT_TIMEOUT = 3 * MINUTE;

const SEEN = {
  found: "The content is still online.",
  gone: "The content is gone.",
  inconclusive: "It is not clear whether the content is online.",
};

const JUDGED: Record<Verification["verdict"], string> = {
  found: "The oracles found the content, and the violation is proven.",
  gone: "The oracles saw that the content is gone, so no penalty is paid.",
  inconclusive: "The oracles could not prove that the content is online, so no penalty is paid.",
  pending: "The oracles have been asked on chain. Reload this page for their answers.",
  unanswered: "Too few oracles answered. Claim again later.",
};

const ITEM_ACTIONS: Record<string, [verb: string, ItemAction]> = {
  check: ["Checking", check],
  claim: ["Claiming for", askOracles],
  collect: [
    "Collecting for",
    async (session, record) =>
      `Collected ${formatAmount((await claim(session, record)).collected)}.`,
  ],
  revoke: [
    "Revoking",
    (session, record) => revoke(session, record).then(() => "You have asked for erasure."),
  ],
};

/** `fields` are those of a form, without the empty ones. */
export function workFor(fields: Fields): Work {
  const { action = "", item = "" } = fields;
  if (action === "register") return registration(fields);
  const [verb, act] = (Object.hasOwn(ITEM_ACTIONS, action) && ITEM_ACTIONS[action]) || [];
  if (!verb || !act) throw invalidInput("There is no such action.");
  return {
    title: `${verb} item ${shortId(item)}`,
    fields,
    async run(session) {
      const record = await loadItem(session, item);
      return { item: record.id, text: await act(session, record, fields) };
    },
  };
}

/** Looks as the watcher does. It costs nothing, and the oracles are not told. */
async function check(session: Session, record: ItemRecord): Promise<string> {
  const { db, fetching } = session;
  const { id, opening } = record;
  const { now: at, stage } = await readPosition(session, record);
  const { verdict, reason } = await probeSighting(opening, { ...fetching, untrusted: true });
  await saveProbe(db, id, { at, verdict, reason });
  if (stage === "due" && verdict !== "inconclusive") {
    await saveLook(db, id, verdict === "found" ? { foundAt: at } : { goneAt: at });
  }
  return SEEN[verdict];
}

async function askOracles(session: Session, record: ItemRecord, fields: Fields): Promise<string> {
  const { address } = await session.sender();
  if (address === record.terms.provider && address !== record.terms.owner) {
    throw refused("You are this item's provider, so a claim would be paid from your own reserve.");
  }
  const tip = fields.tip === undefined ? undefined : parseAmount(fields.tip);
  return JUDGED[(await verify(session, record, { at: fields.at, tip })).verdict];
}

function registration(fields: Fields): Work {
  return {
    title: "Registering",
    fields,
    async run(session, ask) {
      const trust: RegisterOptions["trust"] = (committee) => ask({ committee });
      const { id, state } = await register(session, { ...registerOptions(fields), trust });
      const isOpen = state === "requested" || state === "signed";
      const next = isOpen
        ? "Download the request below, and give it to the provider."
        : "The provider has made its promise.";
      return { item: id, text: `Registered. ${next}` };
    },
  };
}

function registerOptions(fields: Fields): RegisterOptions {
  const { url = "", expires = "", penalty, grace, provider, committee, token, quote } = fields;
  const claimWindow = fields["claim-window"];
  return {
    ...{ url, committee, token, quote },
    expires: parseWhen(expires),
    penalty: penalty === undefined ? undefined : parseAmount(penalty),
    grace: grace === undefined ? undefined : parseDuration(grace),
    claimWindow: claimWindow === undefined ? undefined : parseDuration(claimWindow),
    condition: fields.onDemand ? { kind: "on-demand" } : undefined,
    ...(provider === undefined
      ? { timeout: RECEIPT_TIMEOUT }
      : { provider: parseAddress("provider", provider), sign: fields.sign !== undefined }),
  };
}
