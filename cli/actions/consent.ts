/** An owner's answers to services. */
import type { Consent } from "../../src";
import { ForgetbondError, hasCode, inContext } from "../../src/base/errors";
import { plural } from "../../src/base/text";
import { parseDuration } from "../../src/base/time";
import type { Session } from "../../src/core/session/session";
import { unstartedItems } from "../../src/features/consent/owner/bonds";
import * as decide from "../../src/features/consent/owner/decide";
import { listAndRemember, remember, rememberAll } from "../../src/features/consent/owner/remember";
import {
  type Visit,
  findConsent,
  listConsents,
  visitAs,
  visitServer,
} from "../../src/features/consent/owner/visit";
import * as withdrawing from "../../src/features/consent/owner/withdraw";
import { OWNER_ROUTES } from "../../src/features/consent/routes";
import { describeGrant, describeWithdrawal, standingOf } from "../../src/features/consent/wording";
import { shortId } from "../../src/protocol/ids";
import { unlockAccount } from "../account";
import { TERMINAL_ADVICE } from "../advice";
import { consentRows, consentServerOf, withVisit } from "../consent";
import { optional } from "../define";
import type { Invocation } from "../invocation";
import { wrap } from "../output";
import { loadPreferences } from "../policies";
import { canAsk } from "../prompt";
import { warnOfUnfinished } from "../unfinished";

export async function link(run: Invocation, service: string): Promise<void> {
  const { pseudonym } = await withVisit(run, ({ call }) => call(OWNER_ROUTES.link, { service }));
  run.output.result({ service, pseudonym }, [
    pseudonym,
    `Give that to ${service} alone, from your own account there. It can then ask you.`,
  ]);
}

export async function prefer(
  run: Invocation,
  file: string | undefined,
  flags: { service?: string; payTo?: string },
): Promise<void> {
  const preferences = loadPreferences(run, file, "name their file");
  const { changed, unfinished } = await withVisit(run, async (visit, session) => {
    const payee = decide.payeeOf(visit, flags.payTo);
    const who = flags.service ?? "any service";
    const warning = `By offering a price, paid or not, ${who} can learn the address ${payee ?? ""}, which may tell who you are.`;
    if (payee !== undefined && !(await run.askApproval(warning))) throw notSigned();
    const unstarted = await unstartedItems(session);
    const changed = await decide.prefer(visit, preferences, flags);
    const unfinished = changed.filter(
      ({ id, state }) => state === "withdrawn" && unstarted.has(id),
    );
    await rememberAll(session, visit, unfinished);
    return { changed, unfinished };
  });
  run.output.result({ changed }, [
    `Your preferences now answer ${flags.service ?? "every service"}.`,
    ...(changed.length > 0 ? ["They have changed these:", ...consentRows(changed)] : []),
    ...unfinished.map(
      ({ id }) => `To start the clock of its items too: forgetbond consent withdraw ${shortId(id)}`,
    ),
  ]);
}

export async function list(run: Invocation, { all = false }: { all?: boolean }): Promise<void> {
  const consents = await withVisit(run, async (visit, session) => {
    const listed = all
      ? await listConsents(visit, { open: false })
      : (await listAndRemember(session, visit)).map(({ consent }) => consent);
    await warnOfUnfinished(session);
    return listed;
  });
  const waiting = consents.filter(({ state }) => state === "waiting");
  const reasons = waiting.flatMap(({ id, reason = "" }) => wrap(`${shortId(id)} waits. ${reason}`));
  run.output.result({ consents }, [
    ...(consents.length > 0 ? consentRows(consents) : ["No request waits, and no consent stands."]),
    ...(waiting.length > 0
      ? [
          "",
          ...reasons,
          "Next:",
          "  forgetbond consent grant <id>, or: forgetbond consent refuse <id>",
        ]
      : []),
  ]);
}

export async function grant(
  run: Invocation,
  id: string,
  flags: { precision?: string; for?: string; payTo?: string },
): Promise<void> {
  const options = { ...flags, retention: optional(flags.for, parseDuration) };
  const granted = await withVisit(run, async (visit, session) => {
    const consent = await findConsent(visit, id);
    const draft = decide.draftGrant(visit, consent, options);
    if (await run.askApproval(describeGrant(consent, draft))) {
      return remember(session, visit, await decide.grant(visit, consent, draft));
    }
    throw notSigned();
  });
  show(run, granted);
}

export async function refuse(run: Invocation, id: string): Promise<void> {
  const refused = await withVisit(run, async (visit, session) =>
    remember(session, visit, await decide.refuse(visit, await findConsent(visit, id))),
  );
  show(run, refused);
}

export async function withdraw(
  run: Invocation,
  id: string | undefined,
  flags: { onChain?: boolean; offChain?: boolean },
): Promise<void> {
  let isOpened = false;
  const { withdrawals, failure } = await run
    .withSession((session) => {
      isOpened = true;
      // The server's URL is read late, since withdrawing on chain works without it.
      const visit = async (): Promise<Visit> => visitServer(session, consentServerOf(run));
      // If the owner will be asked about a transaction's cost, the server is told only after a yes.
      const mayAsk = canAsk() && !run.flags.yes && !session.node.isLocal;
      const confirm = mayAsk ? () => Promise.resolve() : undefined;
      const { onChain, offChain } = flags;
      return withdrawing.withdraw(session, id, { visit, onChain, offChain, confirm });
    })
    .catch(async (error: unknown) => {
      if (isOpened && hasCode(error, "NOT_APPROVED")) {
        const after = "To end it at the server alone, which is free, pass --off-chain.";
        throw inContext(error, { after });
      }
      if (isOpened) throw error;
      return withdrawWithoutChain(run, id, flags.offChain ? undefined : error);
    });
  const lines = withdrawals.flatMap((it) => wrap(describeWithdrawal(it, TERMINAL_ADVICE)));
  if (withdrawals.length > 0 || !failure) {
    run.output.result(
      { withdrawals },
      id === undefined ? [...lines, `That is ${plural(withdrawals.length, "consent")}.`] : lines,
    );
  }
  if (failure) throw failure;
}

async function withdrawWithoutChain(
  run: Invocation,
  id: string | undefined,
  cause: unknown,
): Promise<withdrawing.Withdrawals> {
  const signer = await unlockAccount(run.settings());
  let visiting: Promise<Visit> | undefined;
  async function visit(): Promise<Visit> {
    visiting ??= visitAs({ signer }, consentServerOf(run));
    return visiting;
  }
  const { ended, ...result } = await withdrawing.withdrawWithoutChain(visit, id, cause);
  if (ended.length === 0) return result;

  const note = async (session: Session): Promise<void> =>
    rememberAll(session, await visit(), ended);
  // The withdrawal holds even if this home cannot record it.
  await run.withSession(note, { mayLackNode: true }).catch(() => {});
  return result;
}

function show(run: Invocation, consent: Consent): void {
  run.output.result(consent, wrap(standingOf(consent)));
}

function notSigned(): ForgetbondError {
  return new ForgetbondError("NOT_APPROVED", "Cancelled: nothing was signed.", {
    reason: "not-approved",
  });
}
