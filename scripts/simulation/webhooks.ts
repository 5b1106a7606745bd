/** Checks a webhook's signature and timestamp, as a receiver whose own clock is right. */
import { Webhook } from "standardwebhooks";
import { MINUTE, wallClock } from "../../src/base/time";
import type { Chain } from "./chain";
import type { Asked } from "./http";

/** Returns the message, or nothing if it must be refused. */
export type WebhookReader = (asked: Asked) => object | undefined;

/** As in the Standard Webhooks libraries. */
const TOLERANCE = 5 * MINUTE;

export function createWebhookReader(secret: string, chain: Chain): WebhookReader {
  const webhook = new Webhook(secret);
  return ({ headers, body }) => {
    const time = Number(headers["webhook-timestamp"]);
    // The chain's clock runs ahead of this machine's, and a right date lies between the two.
    const isTimely = time >= wallClock() - TOLERANCE && time <= chain.head().timestamp + TOLERANCE;
    if (!isTimely) return undefined;
    const signature = webhook.sign(String(headers["webhook-id"]), new Date(time * 1000), body);
    return signature === headers["webhook-signature"] ? (JSON.parse(body) as object) : undefined;
  };
}
