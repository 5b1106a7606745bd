/** Has key holders and hosts erase states before they expire. */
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
    return failureOf(holder.url, eraseAt(session, holder, some));
  });
  const atHosts = [...groupBy(publications, ({ host }) => host)].map(([host, some]) => {
    const purges = some.map((publication) => ({
      token: hostTokenOf(publication),
      columns: publication.states.map(({ attribute, level }) => ({ attribute, level })),
    }));
    return failureOf(host, purgeRecords(host, purges, session.fetching));
  });
  return (await Promise.all([...atHolders, ...atHosts])).flat();
}

/** Its word is not taken for it. */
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
      throw refused(`${nameOf(holder)} still serves a share that it says it has erased.`);
    }
  });
}

function failureOf(url: string, work: Promise<void>): Promise<Failure[]> {
  return work.then(
    () => [],
    (error: unknown) => {
      if (error instanceof ForgetbondError) return [{ url, reason: error.message }];
      throw error;
    },
  );
}
