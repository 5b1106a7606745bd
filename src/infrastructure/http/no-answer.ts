/** Why there is nothing to judge. The message names neither the URL nor its host. */
export class NoAnswer extends Error {
  constructor(
    message: string,
    /** Whether the site could not be heard, as opposed to saying something that is out of bounds. */
    readonly isSilence = false,
  ) {
    super(message);
  }
}
