import { collectedIn } from "../chain/events";
import { readListing } from "../chain/reads";
import { parseAddress } from "../protocol/addresses";
import { formatAmount } from "../protocol/amounts";
import { ForgetbondError, refused } from "../protocol/errors";
import { type EncryptionKey, deriveEncryptionKey } from "../protocol/sealing";
import { REPORTS_PATH } from "../protocol/quiet";
import { parseEndpoint } from "../protocol/url";
import type { Session } from "../session/session";

export interface OracleListing {
  oracle: string;
  /** The X25519 public key to which openings are sealed. */
  encryptionKey: string;
  /** Where owners ask for quiet reports. */
  endpoint?: string;
}

export interface ListingOptions {
  /** The public URL of `oracle run`. An empty one takes it off the list. Default: as before. */
  endpoint?: string;
}

/** Publishes the oracle's encryption key and its endpoint, unless they are listed already. */
export async function initOracle(
  session: Session,
  options: ListingOptions,
): Promise<OracleListing> {
  const given = options.endpoint && parseEndpoint(options.endpoint);
  // Claimants add the route themselves.
  const chosen = given?.endsWith(REPORTS_PATH) ? given.slice(0, -REPORTS_PATH.length) : given;
  const sender = await session.sender();
  const { publicKey } = await encryptionKeyOf(session);
  const listed = await readListing(session.contract, sender.address);
  const endpoint = chosen ?? listed.endpoint ?? "";
  if (listed.encryptionKey !== publicKey || (listed.endpoint ?? "") !== endpoint) {
    await sender.send(session.contract.listOracle.populateTransaction(publicKey, endpoint), {
      action: `Publish this oracle's encryption key${endpoint && " and its endpoint"}`,
    });
  }
  return { oracle: sender.address, encryptionKey: publicKey, ...(endpoint && { endpoint }) };
}

export async function withdrawFees(
  session: Session,
  to?: string,
): Promise<{ withdrawn: bigint; recipient: string }> {
  const sender = await session.sender();
  const recipient = to === undefined ? sender.address : parseAddress("recipient", to);
  const credit = await session.contract.creditOf(sender.address);
  if (credit === 0n) throw refused(`The oracle ${sender.address} has no fees to withdraw.`);
  const receipt = await sender.send(
    session.contract.withdrawCredit.populateTransaction(recipient),
    {
      action: `Withdraw ${formatAmount(credit)} of fees to ${recipient}`,
    },
  );
  return { withdrawn: collectedIn(receipt), recipient };
}

export async function encryptionKeyOf(session: Session): Promise<EncryptionKey> {
  const { privateKey } = (await session.sender()).signer;
  if (privateKey === undefined) {
    throw new ForgetbondError(
      "NO_KEY",
      "An oracle needs a signer with a private key, like a Wallet.",
    );
  }
  return deriveEncryptionKey(privateKey, session.deployment);
}
