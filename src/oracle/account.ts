import { collectedIn } from "../chain/events";
import { parseAddress } from "../protocol/addresses";
import { formatAmount } from "../protocol/amounts";
import { ForgetbondError, refused } from "../protocol/errors";
import { type EncryptionKey, deriveEncryptionKey } from "../protocol/sealing";
import type { Session } from "../session/session";

export interface OracleListing {
  oracle: string;
  /** The X25519 public key to which openings are sealed. */
  encryptionKey: string;
}

/** Publishes the oracle's encryption key, unless it is listed already. */
export async function initOracle(session: Session): Promise<OracleListing> {
  const sender = await session.sender();
  const { publicKey } = await encryptionKeyOf(session);
  const { encryptionKey, endpoint } = await session.contract.getOracle(sender.address);
  if (encryptionKey !== publicKey) {
    await sender.send(session.contract.listOracle.populateTransaction(publicKey, endpoint), {
      action: "Publish this oracle's encryption key",
    });
  }
  return { oracle: sender.address, encryptionKey: publicKey };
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
