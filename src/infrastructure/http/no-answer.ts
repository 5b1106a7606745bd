import type { AddressClass } from "./address-guard";

/** Why a request gave no answer that can be judged. The message names neither the URL nor its host. */
export class NoAnswer extends Error {
  constructor(
    message: string,
    /** True if the site did not answer, and false if its answer broke a limit. */
    readonly isSilence = false,
    /** Set if the request was not sent, because the URL leads to an address of this class. */
    readonly refusedAddress?: AddressClass,
  ) {
    super(message);
  }
}
