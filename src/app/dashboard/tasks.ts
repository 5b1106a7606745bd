/**
 * An action can take minutes and ask questions on the way, so it runs apart from the request that
 * began it. Only one runs at a time, since they share the key's nonces.
 */
import { EventEmitter, once } from "node:events";
import { messageWith } from "../../base/advice";
import { ForgetbondError, hasCode } from "../../base/errors";
import { wallClock } from "../../base/time";
import type { CommitteeStatus } from "../../core/committee/committees";
import { causeOf } from "../../core/daemon/log";
import type { Session } from "../../core/session/session";
import { isNodeError } from "../../infrastructure/chain/rpc/node";
import {
  type Cost,
  type Sender,
  createSender,
} from "../../infrastructure/chain/transactions/sender";
import { explainDatabaseError } from "../../infrastructure/database/database";
import type { Signer } from "../../protocol/signer";
import { PAGE_ADVICE } from "./advice";
import { type Faults, FormError } from "./form";

/** What cannot be undone. */
export interface Warning {
  text: string;
  /** For the button that says no, where "Cancel" would be unclear. */
  no?: string;
}

export type Question =
  | { cost: Cost; warning?: Warning }
  | { committee: CommitteeStatus; isSites: boolean }
  | { warning: Warning };

/** What an action came to. */
export interface Result {
  item?: string;
  text: string;
  /** What is left undone, if it worked in part. */
  rest?: string;
}

export interface Asking {
  ask: (question: Question) => Promise<boolean>;
  /** Has the warning shown with the next question about a cost. */
  warn: (warning: Warning) => void;
  /** Asks about the warning, unless the owner has said yes to it with a cost. It throws for a no. */
  confirm: () => Promise<void>;
}

export interface Work {
  title: string;
  /** What was typed, so that a failure loses none of it. */
  fields: Record<string, string>;
  run(session: Session, asking: Asking): Promise<Result>;
}

export interface Failure {
  text: string;
  reason?: string;
  /** Whether the owner said no. */
  isDeclined?: boolean;
  /** What is wrong with each field. */
  faults?: Faults;
}

export interface Task extends Omit<Work, "run"> {
  id: string;
  notes: string[];
  /** Numbered, so that a second click cannot answer the next one unseen. */
  question?: Question & { number: number };
  result?: Result;
  failure?: Failure;
  /** By the machine's clock. */
  endedAt?: number;
  /** Whether a page has already shown what came of it. */
  wasShown?: boolean;
}

export interface Tasks {
  /** Does nothing if the task with this id is known: a form that is sent twice acts once. */
  start(id: string, work: Work): Promise<void>;
  /** The last task for this consent or item, unless that went through. Its form shows its entries. */
  attemptAt(subject: string): Task | undefined;
  /** The task, once it needs an answer or has ended, or else after a moment. */
  follow(id: string): Promise<Task | undefined>;
  /** The task as it is now, for a page that shows what came of it. */
  show(id: string): Task | undefined;
  answer(id: string, question: number, isYes: boolean): void;
  running(): Task | undefined;
  stop(): void;
}

const TASKS_KEPT = 100;
const FOLLOW_MS = 1_500;
/** After this, a price is out of date, and the answer is no. */
const ANSWER_MS = 5 * 60_000;

/** Without a signer, actions that need none still work. */
export function createTasks(session: Session, signer: Signer | undefined): Tasks {
  const tasks = new Map<string, Task>();
  const events = new EventEmitter().setMaxListeners(0);
  const stopping = new AbortController();
  const mined = new WeakSet<Task>();
  let current: Task | undefined;
  let questions = 0;

  async function nextChange(): Promise<void> {
    await once(events, "change", { signal: AbortSignal.timeout(FOLLOW_MS) }).catch(() => {});
  }

  async function ask(task: Task, question: Question): Promise<boolean> {
    questions++;
    const number = questions;
    task.question = { ...question, number };
    const { signal } = stopping;
    const answer = once(events, `answer ${number}`, { signal }).catch(() => [false]);
    // Not `AbortSignal.any` with a timeout, which Node.js 20 can collect before it fires.
    const timer = setTimeout(() => events.emit(`answer ${number}`, false), ANSWER_MS);
    events.emit("change");
    const isYes = (await answer)[0] === true;
    clearTimeout(timer);
    task.question = undefined;
    return isYes;
  }

  function sessionFor(task: Task, approve: (cost: Cost) => Promise<boolean>): Session {
    let sender: Promise<Sender> | undefined;

    function notify(note: string): void {
      task.notes.push(note);
    }

    async function unlock(): Promise<Sender> {
      if (!signer) {
        throw new ForgetbondError("NO_KEY", "This dashboard has no key, so it cannot sign.", {
          reason: "dashboard-has-no-key",
        });
      }
      const plain = await createSender({ node: session.node, signer, approve, notify });
      const send: Sender["send"] = async (call, how) => {
        const receipt = await plain.send(call, how);
        mined.add(task);
        return receipt;
      };
      return { ...plain, send };
    }

    const fetching = { ...session.fetching, signal: stopping.signal };
    return {
      ...session,
      notify,
      advice: PAGE_ADVICE,
      fetching,
      sender: () => (sender ??= unlock()),
    };
  }

  async function perform(task: Task, work: Work): Promise<void> {
    const { approve, ...asking } = createAsking((question) => ask(task, question));
    try {
      task.result = await work.run(sessionFor(task, approve), asking);
    } catch (error) {
      // Reading the new state can fail after the work is done.
      if (mined.has(task) && isNodeError(error)) {
        task.result = { text: "A transaction went through.", rest: `Then: ${explain(error)}` };
      } else {
        task.failure = failureOf(error);
      }
    }
    task.endedAt = wallClock();
    current = undefined;
    events.emit("change");
  }

  return {
    async start(id, work) {
      if (tasks.has(id)) return;
      const task: Task = { id, title: work.title, fields: work.fields, notes: [] };
      tasks.set(id, task);
      for (const old of tasks.keys()) {
        if (tasks.size > TASKS_KEPT && old !== current?.id) tasks.delete(old);
      }
      // The owner has gone back from a question, and has sent its form again.
      if (current?.question && subjectOf(current.fields) === subjectOf(work.fields)) {
        events.emit(`answer ${current.question.number}`, false);
        await nextChange();
      }
      if (current) {
        task.failure = { text: "Another action is still running; let it end, and then try again." };
        task.endedAt = wallClock();
        return;
      }
      current = task;
      void perform(task, work);
    },
    attemptAt(subject) {
      const last = [...tasks.values()].findLast(({ fields }) => subjectOf(fields) === subject);
      return last?.result ? undefined : last;
    },
    async follow(id) {
      const task = tasks.get(id);
      if (task && task === current && !task.question) await nextChange();
      return task;
    },
    show(id) {
      const task = tasks.get(id);
      if (task?.endedAt === undefined) return undefined;
      tasks.set(id, { ...task, wasShown: true });
      return task;
    },
    answer(id, question, isYes) {
      if (current?.id !== id || current.question?.number !== question) return;
      current.question = undefined;
      events.emit(`answer ${question}`, isYes);
    },
    running: () => current,
    stop: () => stopping.abort(),
  };
}

/** The consent, the item, the provider or the URL that a form is about. */
function subjectOf({ consent, item, debtor, url }: Work["fields"]): string | undefined {
  return consent ?? item ?? debtor ?? url;
}

function createAsking(ask: Asking["ask"]): Asking & { approve: (cost: Cost) => Promise<boolean> } {
  let unanswered: Warning | undefined;
  return {
    ask,
    warn(warning) {
      unanswered = warning;
    },
    async approve(cost) {
      const isYes = await ask({ cost, warning: unanswered });
      if (isYes) unanswered = undefined;
      return isYes;
    },
    async confirm() {
      if (unanswered && !(await ask({ warning: unanswered }))) {
        throw new ForgetbondError("NOT_APPROVED", "You did not say yes, so nothing was done.", {
          reason: "warning-not-accepted",
        });
      }
      unanswered = undefined;
    },
  };
}

function failureOf(error: unknown): Failure {
  const faults = error instanceof FormError ? error.faults : undefined;
  const reason = error instanceof ForgetbondError ? error.reason : undefined;
  return { text: explain(error), reason, faults, isDeclined: hasCode(error, "NOT_APPROVED") };
}

/** Messages from libraries can hold keys and RPC URLs, so only ours are shown. */
export function explain(failure: unknown): string {
  const error = explainDatabaseError(failure);
  if (error instanceof ForgetbondError) return messageWith(PAGE_ADVICE, error);
  return `Something unexpected failed (${causeOf(error)}); please report it.`;
}
