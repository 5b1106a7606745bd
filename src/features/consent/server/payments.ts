/** A price goes straight from the service to the payee, as a plain transfer. The server only checks it. */
import { ForgetbondError, hasCode, refused } from "../../../base/errors";
import type { Handler } from "../../../core/daemon/daemon";
import { NO_STATE } from "../../../infrastructure/jobs/job-state";
import type { Consent } from "../formats/consent";
import type { InputOf, SERVICE_ROUTES } from "../routes";
import { findTransfer } from "../transfer";
import { type ServerContext, timeAt } from "./context";
import { requireConsent } from "./decisions";
import { recordPayment } from "./deeds";
import { requireService } from "./services";
import { consentBy, updateConsent } from "./tables/consents";
import { findLink } from "./tables/links";
import { entriesOf } from "./tables/register";
import type { Service } from "./tables/services";

const POLLS_BETWEEN_CHECKS = 10;

export async function reportPayment(
  context: ServerContext,
  service: Service,
  { consent: id, transaction }: InputOf<typeof SERVICE_ROUTES.reportPayment>,
): Promise<Consent> {
  const { file } = context;
  const viewer = { service: service.id };
  const now = await timeAt(context);
  const consent = await requireConsent(file, viewer, id, now);
  if (consent.payment === transaction && consent.state !== "unpaid") return consent;
  await checkTransfer(context, requireUnpaid(consent), transaction);

  await file.transaction().execute(async (on) => {
    const paid = await consentBy(on, ["payment", transaction], now);
    if (paid && paid.id !== id) {
      throw refused("payment-already-used", "That transaction has paid for another consent.", {
        transaction,
      });
    }
    await updateConsent(on, requireUnpaid(await requireConsent(on, viewer, id, now)), {
      payment: transaction,
    });
  });
  await context.add([{ kind: "payment", key: id }]);
  await settle(context, id);
  return requireConsent(file, viewer, id, now);
}

/** Waits until a reported transfer is final. One that is undone may come back, or be reported anew. */
export function settlePayments(context: ServerContext): Handler {
  const afterMs = POLLS_BETWEEN_CHECKS * context.session.node.pollMs;
  return {
    slots: 4,
    state: NO_STATE,
    run: async ({ key }) => ((await settle(context, key)) ? "done" : { afterMs }),
  };
}

/** Returns whether nothing is left to wait for. */
async function settle(context: ServerContext, id: string): Promise<boolean> {
  const { file, session } = context;
  const consent = await consentBy(file, ["id", id], await timeAt(context));
  const transaction = consent?.payment;
  if (consent?.state !== "unpaid" || transaction === undefined) return true;
  const minedIn = await checkTransfer(context, consent, transaction).catch((error: unknown) => {
    if (hasCode(error, "REFUSED")) return Infinity;
    throw error;
  });
  const { node } = session;
  if ((await node.block("latest")).number < minedIn + (node.isLocal ? 0 : node.finality)) {
    return false;
  }

  const now = await timeAt(context);
  return file.transaction().execute(async (on) => {
    const still = await consentBy(on, ["id", id], now);
    const link = await findLink(on, consent);
    if (still?.state !== "unpaid" || !link) return true;
    if (still.payment !== transaction) return false;
    await recordPayment(on, still, transaction, { owner: link.owner, now });
    return true;
  });
}

/** Returns the number of its block. */
async function checkTransfer(
  { file, session: { node } }: ServerContext,
  { id, service, payee, price }: Consent,
  hash: string,
): Promise<number> {
  const { wallet } = await requireService(file, service);
  const grantedAt = (await entriesOf(file, id))[0]?.entry.time ?? Infinity;
  const minedIn = await findTransfer(node, hash, { from: wallet, to: payee, price, grantedAt });
  if (minedIn !== undefined) return minedIn;
  throw new ForgetbondError("REFUSED", "That transaction is not mined; report it once it is.", {
    reason: "payment-not-mined",
    details: { transaction: hash },
    retryable: true,
  });
}

function requireUnpaid(consent: Consent): Consent {
  if (consent.state === "unpaid") return consent;
  throw refused(
    "consent-not-unpaid",
    `That consent is ${consent.state}, and waits for no payment.`,
    { consent: consent.id, state: consent.state },
  );
}
