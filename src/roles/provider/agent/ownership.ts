/** Whether a requester owns what it wants deleted. Only the site knows, and silence is a no. */
import { z } from "zod";
import { wallClock } from "../../../base/time";
import { HttpRefusal } from "../../../infrastructure/http/server/rate-limit";
import { createWebhook, parseWebhookSecret } from "../../../infrastructure/http/webhook";
import type { ItemRecord } from "../../../protocol/request";
import { judgeToken } from "../ownership-token";
import type { AgentOptions } from "./options";

export type RequireOwnership = (record: ItemRecord, token: string | undefined) => Promise<void>;

const yesSchema = z.object({ owns: z.literal(true) });

export async function createOwnershipCheck(
  options: AgentOptions,
  signal: AbortSignal,
): Promise<RequireOwnership> {
  const key = parseWebhookSecret(options.webhookSecret);
  const webhook = await createWebhook("ownership", options.ownershipWebhook, options.webhookSecret);

  return async ({ terms: { owner }, opening: { url, prefix } }, token) => {
    const verdict = token ? judgeToken(key, { url, owner }, token, wallClock()) : undefined;
    // A token names one URL, and a site-wide promise covers what anybody may put under the prefix.
    if (verdict === "good" && prefix === undefined) return;
    const answer = await webhook?.call(
      { type: "ownership", url, prefix, owner, token },
      { signal },
    );
    if (yesSchema.safeParse(answer).success) return;

    const why = {
      good: "A token is for one URL, and the site does not vouch for a site-wide promise.",
      lapsed: "The token has lapsed; get a new one from the site.",
      bad: `The token is not one that the site issued to ${owner} for exactly this URL.`,
      none: webhook
        ? `The site does not know ${owner} as the owner of this content; link that address to your account there, or pass --token with the one that it gives you.`
        : `The site must vouch that ${owner} owns this content; ask it for a token, and pass that with --token.`,
    };
    throw new HttpRefusal(403, why[verdict ?? "none"]);
  };
}
