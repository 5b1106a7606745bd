/** Whether a requester owns what it wants deleted. Only the site knows, and it must say yes. */
import { z } from "zod";
import { wallClock } from "../../../base/time";
import { HttpRefusal } from "../../../infrastructure/http/server/http-refusal";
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
    throw ownershipRefusal(owner, verdict, webhook !== undefined);
  };
}

function ownershipRefusal(
  owner: string,
  tokenVerdict: ReturnType<typeof judgeToken> | undefined,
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
