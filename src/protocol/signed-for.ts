import { ForgetbondError } from "../base/errors";
import type { Deployment } from "./deployment";

/** Refuses what was signed for another chain or contract. `name` starts the message. */
export function requireSignedFor(here: Deployment, signed: Deployment, name: string): void {
  if (signed.chainId === here.chainId && signed.contract === here.contract) return;
  throw new ForgetbondError(
    "WRONG_CHAIN",
    `${name} is for the contract at ${signed.contract} on chain ${signed.chainId}, not the one at ${here.contract} on chain ${here.chainId}.`,
    {
      reason: "signed-for-other-contract",
      details: {
        chainId: here.chainId,
        contract: here.contract,
        signedChainId: signed.chainId,
        signedContract: signed.contract,
      },
    },
  );
}
