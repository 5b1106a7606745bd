/** Hashes from each of a receipt's entries to an anchor, and looks for that on chain. */
import { messageWith } from "../../../base/advice";
import { ForgetbondError, refused } from "../../../base/errors";
import { readTally } from "../../../core/condition/attest";
import type { Session } from "../../../core/session/session";
import { anchorOf } from "../../../protocol/condition";
import { type Call, createCall } from "../call";
import { chainedHash, entryHash } from "../formats/entries";
import { findServer } from "../owner/visit";
import type { Receipt } from "../receipt";
import { OPEN_ROUTES } from "../routes";

const MOST_DIGESTS = 1_000_000;

/**
 * The time of the latest anchor. A `note` says why a path to an anchor is unknown, and "false" means
 * that a path ends at a hash that is not on chain.
 */
export async function anchorTime(
  session: Session,
  register: Receipt["register"],
  url: string | undefined,
): Promise<{ time: number } | { note: string } | "false"> {
  let time = 0;
  let call: Call | undefined;
  for (const { entry, path: given } of register.entries) {
    let path = given;
    try {
      if (!path) {
        call ??= await connect(session, register, url);
        path = await fetchPath(call, entry.number);
      }
    } catch (error) {
      if (!(error instanceof ForgetbondError)) throw error;
      return {
        note: `The way from entry ${entry.number} to an anchor is not known. ${messageWith(session.advice, error)}`,
      };
    }
    const head = {
      number: entry.number + path.length,
      hash: path.reduce(chainedHash, entryHash(entry)),
    };
    const { happenedAt } = await readTally(session, anchorOf(register.server, head));
    if (happenedAt === undefined) return "false";
    time = Math.max(time, happenedAt);
  }
  return { time };
}

async function connect(
  { deployment }: Session,
  { server }: Receipt["register"],
  url: string | undefined,
): Promise<Call> {
  if (url === undefined) {
    throw refused(
      "anchor-needs-consent-server",
      "Name the consent server, so that it can be asked.",
    );
  }
  const { offer, endpoint } = await findServer(url, deployment);
  if (offer.server === server) return createCall(endpoint);
  throw refused(
    "consent-receipt-from-other-server",
    `The receipt is from the server ${server}, and this one is ${offer.server}.`,
    { expected: server, actual: offer.server },
  );
}

async function fetchPath(call: Call, covering: number): Promise<string[]> {
  const path: string[] = [];
  while (path.length < MOST_DIGESTS) {
    const page = await call(OPEN_ROUTES.digests, { first: covering + 1 + path.length, covering });
    path.push(...page.digests);
    if (page.isAnchored) return path;
    if (page.digests.length === 0) {
      throw new ForgetbondError("REFUSED", "The server has not anchored it yet; try again later.", {
        reason: "consent-entry-not-anchored",
        details: { entry: covering },
        retryable: true,
      });
    }
  }
  throw refused("anchor-path-too-long", "It is longer than the limit of a million entries.", {
    limit: MOST_DIGESTS,
  });
}
