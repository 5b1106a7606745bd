/** Has key holders and hosts erase states before they expire. */
import { messageWith } from "../../base/advice";
import { ForgetbondError, refused } from "../../base/errors";
import { groupBy, groupsOf } from "../../base/lists";
import type { Session } from "../../core/session/session";
import { slotOf } from "./cipher";
import { checkShares, eraseShares, nameOf } from "./holder/client";
import { SHARES_AT_ONCE, type Share } from "./holder/wire";
import { purgeRecords } from "./host/client";
import type { Holder, Publication } from "./publication";
import { hostTokenOf } from "./publish/seal";

/** A key holder or a host that may still have something. */
export interface Failure {
  url: string;
  reason: string;
}

/** Erases the states that these publications list. One that fails does not keep the others from being asked. */
export async function eraseStates(
  session: Session,
  publications: Publication[],
): Promise<Failure[]> {
  const shares = publications.flatMap(({ holders, states }) =>
    holders.flatMap((holder) =>
      states.map(({ location, expiry }) => ({
        holder,
        expiry,
        address: slotOf(location, holder).address,
      })),
    ),
  );
  const atHolders = [
    ...groupBy(shares, ({ holder }) => `${holder.address} ${holder.url}`).values(),
  ].map((some) => {
    const { holder } = some[0] as (typeof some)[number];
    return failureOf(session, holder.url, eraseAt(session, holder, some));
  });
  const atHosts = [...groupBy(publications, ({ host }) => host)].map(([host, some]) => {
    const purges = some.map((publication) => ({
      token: hostTokenOf(publication),
      columns: publication.states.map(({ attribute, level }) => ({ attribute, level })),
    }));
    return failureOf(session, host, purgeRecords(host, purges, session.fetching));
  });
  return (await Promise.all([...atHolders, ...atHosts])).flat();
}

/** Asks for each share afterwards, to check that the key holder has erased it. */
async function eraseAt(
  session: Session,
  holder: Holder,
  shares: Pick<Share, "address" | "expiry">[],
): Promise<void> {
  for (const some of groupsOf(shares, SHARES_AT_ONCE)) {
    await eraseShares(
      session,
      holder,
      some.map(({ address }) => address),
    );
  }
  await checkShares(session, holder, shares, (wrapped) => {
    if (wrapped) {
      throw refused(
        "share-not-erased",
        `${nameOf(holder)} still serves a share that it says it has erased.`,
        { holder: holder.address },
      );
    }
  });
}

async function failureOf(session: Session, url: string, work: Promise<void>): Promise<Failure[]> {
  try {
    await work;
    return [];
  } catch (error) {
    if (!(error instanceof ForgetbondError)) throw error;
    return [{ url, reason: messageWith(session.advice, error) }];
  }
}
