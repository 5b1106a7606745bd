/** Hashes from each of a receipt's entries to an anchor, and looks for that on chain. */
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

/** The time of the latest anchor, or why there is none to show, or that a way leads to none. */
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
      path ??= await fetchPath((call ??= await reach(session, register, url)), entry.number);
    } catch (error) {
      if (!(error instanceof ForgetbondError)) throw error;
      return {
        note: `The way from entry ${entry.number} to an anchor is not known. ${error.message}`,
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

async function reach(
  { deployment }: Session,
  { server }: Receipt["register"],
  url: string | undefined,
): Promise<Call> {
  if (url === undefined) {
    throw refused("Name the server with --consent-server, so that it can be asked.");
  }
  const { offer, line } = await findServer(url, deployment);
  if (offer.server === server) return createCall(line);
  throw refused(`The receipt is from the server ${server}, and this one is ${offer.server}.`);
}

async function fetchPath(call: Call, covering: number): Promise<string[]> {
  const path: string[] = [];
  while (path.length < MOST_DIGESTS) {
    const page = await call(OPEN_ROUTES.digests, { first: covering + 1 + path.length, covering });
    path.push(...page.digests);
    if (page.isAnchored) return path;
    if (page.digests.length === 0) {
      throw refused("The server has not anchored it yet; try again later.");
    }
  }
  throw refused("It is longer than the limit of a million entries.");
}
