/** An owner's connection to a consent server. */
import { unlessAborted } from "../../../base/abort";
import { ForgetbondError, refused } from "../../../base/errors";
import { quote } from "../../../base/text";
import { wallClock } from "../../../base/time";
import type { Session } from "../../../core/session/session";
import { callJson } from "../../../infrastructure/http/json-call";
import type { Deployment } from "../../../protocol/deployment";
import { ambiguousId, parseIdPrefix } from "../../../protocol/ids";
import type { Signer } from "../../../protocol/signer";
import {
  type Call,
  type Endpoint,
  SERVER,
  createCall,
  createCallWithToken,
  parseServerUrl,
} from "../call";
import type { Consent } from "../formats/consent";
import { type Statement, signInStatement, signStatement } from "../formats/statements";
import { OPEN_ROUTES, OWNER_ROUTES, SERVER_PATH, type ServerOffer, serverSchema } from "../routes";

export interface Visit {
  owner: string;
  signal?: AbortSignal;
  offer: ServerOffer;
  /** It signs in when it must. */
  call: Call;
  /** Dates a statement by the chain's clock, or else by the machine's, and signs it. */
  sign(statement: (time: number) => Statement): Promise<{ time: number; signature: string }>;
}

/** All that a visit needs. It has no use for a node but to tell the time. */
export interface Visitor extends Partial<Deployment> {
  signer: Signer;
  now?: () => Promise<number>;
  signal?: AbortSignal;
}

const MOST_PAGES = 500;
/** A node that hangs must not hold up a withdrawal. */
const CLOCK_TIMEOUT_MS = 5_000;

/** Refuses a server that is on another contract, or that goes by another URL. */
export async function findServer(
  address: string,
  { signal, ...expected }: Omit<Visitor, "signer">,
): Promise<{ offer: ServerOffer; endpoint: Endpoint }> {
  const url = parseServerUrl(address);
  const offer = await callJson(url + SERVER_PATH, serverSchema, { ...SERVER, signal });
  const { chainId = offer.chainId, contract = offer.contract } = expected;
  if (offer.chainId !== chainId || offer.contract !== contract) {
    throw new ForgetbondError(
      "WRONG_CHAIN",
      `The consent server uses the contract ${offer.contract} on chain ${offer.chainId}, and you use another.`,
      {
        reason: "consent-server-on-other-contract",
        details: { chainId: offer.chainId, contract: offer.contract },
      },
    );
  }
  if (offer.url !== url) {
    throw refused(
      "consent-server-has-other-url",
      `The consent server goes by ${quote(offer.url)}; use that URL if you trust it.`,
    );
  }
  return { offer, endpoint: { url, send: callJson, signal } };
}

export async function visitServer(session: Session, address: string): Promise<Visit> {
  const { deployment, node, fetching } = session;
  const { signer } = await session.sender();
  return visitAs(
    { ...deployment, signer, now: () => node.now(), signal: fetching.signal },
    address,
  );
}

export async function visitAs(visitor: Visitor, address: string): Promise<Visit> {
  const { signer, now, signal } = visitor;
  const { offer, endpoint } = await findServer(address, visitor);
  const owner = await signer.getAddress();
  const callOpen = createCall(endpoint);

  async function signIn(): Promise<string> {
    const { nonce } = await callOpen(OPEN_ROUTES.challenge, {});
    const signature = await signStatement(signer, offer, signInStatement(endpoint.url, nonce));
    return (await callOpen(OPEN_ROUTES.signIn, { owner, nonce, signature })).token;
  }

  return {
    owner,
    signal,
    offer,
    call: createCallWithToken(endpoint, signIn),
    async sign(statement) {
      const timeout = AbortSignal.timeout(CLOCK_TIMEOUT_MS);
      const time = now ? await unlessAborted(now(), timeout).catch(wallClock) : wallClock();
      return { time, signature: await signStatement(signer, offer, statement(time)) };
    },
  };
}

/** The newest first. */
export async function listConsents(
  { call }: Visit,
  { open }: { open: boolean },
): Promise<Consent[]> {
  const consents: Consent[] = [];
  let before: number | undefined;
  for (let pages = 0; pages < MOST_PAGES; pages++) {
    const page = await call(OWNER_ROUTES.list, { open, before });
    consents.push(...page.consents);
    before = page.next;
    if (before === undefined) return consents;
  }
  throw refused(
    "too-many-consents",
    "The consent server lists more than the limit of 100,000 consents.",
  );
}

/** By its id, or the start of that. */
export async function findConsent({ call }: Visit, text: string): Promise<Consent> {
  const id = parseIdPrefix("consent", text);
  const { consents } = await call(OWNER_ROUTES.list, { id });
  const [consent, other] = consents.filter((it) => it.id.startsWith(id));
  if (other) throw ambiguousId("consent", id);
  if (consent) return consent;
  throw new ForgetbondError("UNKNOWN_ID", `You have no consent whose id starts with ${id}.`, {
    reason: "unknown-consent",
    details: { prefix: id },
  });
}
