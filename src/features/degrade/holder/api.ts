/** A key holder's routes. None of them lists anything: each takes an address or an id that the caller knows. */
import type { FastifyInstance, FastifyRequest } from "fastify";
import type { z } from "zod";
import { wallClock } from "../../../base/time";
import type { Clock } from "../../../core/daemon/clock";
import { DONE } from "../../../infrastructure/http/json-call";
import { HttpRefusal } from "../../../infrastructure/http/server/http-refusal";
import { jsonDigest } from "../../../protocol/crypto/digest";
import { loadRecover } from "../../../protocol/crypto/recover";
import { createTypedHasher } from "../../../protocol/deployment";
import { parseWith } from "../../../protocol/schema";
import { checkRoom, takeShares } from "./intake";
import type { KeyHolder } from "./options";
import { receiptsFor } from "./receipts";
import * as wire from "./wire";

const hashRequest = createTypedHasher(wire.REQUEST_TYPES);

export async function createRoutes(
  keyHolder: KeyHolder,
  { url: publicUrl, clock }: { url?: string; clock: Clock },
): Promise<(app: FastifyInstance) => void> {
  const { session, address: holder, shares, limits, committees } = keyHolder;
  const recover = await loadRecover();

  /** The body is validated before it is hashed, which bounds its depth. */
  function signed<Body>(request: FastifyRequest, schema: z.ZodType<Body>): [string, Body] {
    const { owner, signature, body } = parseWith(wire.signedSchema, "The request", request.body);
    const parsed = parseWith(schema, "The request's body", body);
    const message = { holder, route: request.routeOptions.url, body: jsonDigest(body) };
    if (recover(hashRequest(session.deployment, message), signature) === owner) {
      return [owner, parsed];
    }
    throw new HttpRefusal(
      403,
      "The signature is not the owner's, or is for another key holder or contract.",
      { reason: "key-holder-signature-not-owners" },
    );
  }

  async function serveShare(params: { expiry: string; address: string }): Promise<Buffer> {
    const expiry = /^[1-9]\d{0,11}$/.test(params.expiry) ? Number(params.expiry) : NaN;
    await clock.catchUp();
    const share = await shares.get(params.address, expiry);
    // The clock is read last, and decides alone, whatever is still stored.
    // Refusing can be undone, so the date counts too, in case the node is the one that is behind.
    if (Math.max(clock.latest, wallClock()) >= expiry || share === "erased") {
      throw new HttpRefusal(410, "The share has expired or was revoked.", { reason: "share-gone" });
    }
    if (share) return wire.servedBody(share);
    throw new HttpRefusal(404, "There is no such share.", { reason: "unknown-share" });
  }

  return (app) => {
    const url = (): string => publicUrl ?? app.listeningOrigin;
    app.get(wire.HOLDER_PATH, (): wire.HolderOffer => {
      const { maxPenalty, minGrace, maxClaimWindow, minExpiry, maxExpiry } = limits;
      return {
        format: wire.HOLDER_FORMAT,
        version: 1,
        ...session.deployment,
        holder,
        url: url(),
        committees,
        maxPenalty,
        minGrace,
        maxClaimWindow,
        minExpiry,
        maxExpiry,
      };
    });
    app.get<{ Params: Parameters<typeof serveShare>[0] }>(
      `${wire.SHARES_PATH}/:expiry/:address`,
      async ({ params }, reply) => {
        const body = await serveShare(params);
        return reply.type("application/octet-stream").send(body);
      },
    );
    app.post(wire.ROOM_PATH, async (request) => {
      await checkRoom(keyHolder, ...signed(request, wire.roomSchema));
      return DONE;
    });
    app.post(wire.SHARES_PATH, async (request) => {
      const [owner, upload] = signed(request, wire.uploadSchema);
      await clock.catchUp();
      await takeShares(keyHolder, { owner, url: url(), now: clock.latest }, upload);
      return DONE;
    });
    app.post(wire.RECEIPTS_PATH, (request) => {
      const [owner, { items }] = signed(request, wire.receiptsRequestSchema);
      return receiptsFor(keyHolder, owner, items);
    });
    app.post(wire.ERASURES_PATH, async (request) => {
      const [owner, { addresses }] = signed(request, wire.erasureSchema);
      if (await shares.erase(owner, addresses)) return DONE;
      const message =
        "The shares are no longer served, but another program keeps their log in use.";
      throw new HttpRefusal(503, message, { reason: "share-log-in-use", retryAfter: 2 });
    });
  };
}
