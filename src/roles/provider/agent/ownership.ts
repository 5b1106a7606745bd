/** Whether a requester owns what it wants deleted. Only the site knows, and it must say yes. */
import { z } from "zod";
import { mapAtOnce } from "../../../base/lists";
import { wallClock } from "../../../base/time";
import { HttpRefusal } from "../../../infrastructure/http/server/http-refusal";
import { createWebhook, parseWebhookSecret } from "../../../infrastructure/http/webhook";
import { deletedUrls } from "../../../protocol/places";
import type { ItemRecord } from "../../../protocol/request";
import { type Ownership, judgeToken } from "../ownership-token";
import type { AgentOptions } from "./options";

export type RequireOwnership = (record: ItemRecord, token: string | undefined) => Promise<void>;

type TokenVerdict = ReturnType<typeof judgeToken> | undefined;

const QUESTIONS_AT_ONCE = 8;
const yesSchema = z.object({ owns: z.literal(true) });

export async function createOwnershipCheck(
  options: AgentOptions,
  signal: AbortSignal,
): Promise<RequireOwnership> {
  const key = parseWebhookSecret(options.webhookSecret);
  const webhook = await createWebhook("ownership", options.ownershipWebhook, options.webhookSecret);

  async function siteSaysYes(question: object): Promise<boolean> {
    const answer = await webhook?.call({ type: "ownership", ...question }, { signal });
    return yesSchema.safeParse(answer).success;
  }

  function judge(claim: Ownership, token: string | undefined): TokenVerdict {
    return token ? judgeToken(key, claim, token, wallClock()) : undefined;
  }

  async function requirePost(
    { terms: { owner }, opening }: ItemRecord,
    token?: string,
  ): Promise<void> {
    const { url, prefix, quote } = opening;
    // Whoever owns a page may have any words on it deleted.
    const forPage = judge({ url, owner }, token);
    const verdict =
      forPage === "bad" && quote !== undefined ? judge({ url, owner, quote }, token) : forPage;
    // A token names one URL, and a site-wide promise covers what anybody may put under the prefix.
    if (verdict === "good" && prefix === undefined) return;
    const places = opening.places?.map((place) => ({ url: place.url, shared: place.shared }));
    if (await siteSaysYes({ url, prefix, owner, token, quote, places })) return;
    throw ownershipRefusal(owner, verdict, webhook !== undefined);
  }

  /** Anyone can put another's photo into a post, so the site is asked about each copy that would be deleted. */
  async function requireCopies(
    { terms: { owner }, opening }: ItemRecord,
    token?: string,
  ): Promise<void> {
    const [post, ...copies] = deletedUrls(opening);
    const answers = await mapAtOnce(copies, QUESTIONS_AT_ONCE, async (url) =>
      judge({ url, owner }, token) === "good" ? true : siteSaysYes({ url, owner, token, post }),
    );
    const unvouched = copies.filter((_, index) => !answers[index]);
    if (unvouched.length === 0) return;
    throw new HttpRefusal(
      403,
      `The site vouches for the post, but not for ${unvouched.length} of its copies.`,
      {
        reason: "copies-not-vouched",
        details: { owner, places: unvouched },
      },
    );
  }

  return async (record, token) => {
    await requirePost(record, token);
    await requireCopies(record, token);
  };
}

function ownershipRefusal(
  owner: string,
  tokenVerdict: TokenVerdict,
  hasWebhook: boolean,
): HttpRefusal {
  const forbidden = (reason: string, message: string): HttpRefusal =>
    new HttpRefusal(403, message, { reason, details: { owner } });
  if (tokenVerdict === "good") {
    return forbidden(
      "ownership-token-not-site-wide",
      "A token is for one URL, and the site does not vouch for a site-wide promise.",
    );
  }
  if (tokenVerdict === "lapsed") {
    return forbidden(
      "ownership-token-lapsed",
      "The token has lapsed; get a new one from the site.",
    );
  }
  if (tokenVerdict === "bad") {
    return forbidden(
      "ownership-token-invalid",
      `The token is not one that the site issued to ${owner} for exactly this URL.`,
    );
  }
  if (hasWebhook) {
    return forbidden(
      "owner-not-linked",
      `The site does not know ${owner} as the owner of this content; link that address to your account there.`,
    );
  }
  return forbidden(
    "ownership-token-needed",
    `The site must vouch that ${owner} owns this content; ask it for a token.`,
  );
}
