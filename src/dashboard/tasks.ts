/**
 * An action can take minutes and ask questions on the way, so it runs apart from the request that
 * began it. Only one runs at a time, since they share the key's nonces.
 */
import { EventEmitter, once } from "node:events";
import { type Cost, createSender } from "../chain/sender";
import type { CommitteeStatus } from "../committee/committees";
import { causeOf } from "../daemon/log";
import { ForgetbondError, refused } from "../protocol/errors";
import type { Signer } from "../protocol/signer";
import type { Session } from "../session/session";
import { explainDatabaseError } from "../store/database";

export type Question = { cost: Cost } | { committee: CommitteeStatus };

/** What an action came to. */
export interface Outcome {
  item?: string;
  text: string;
}

export interface Work {
  title: string;
  /** What was typed, so that a failure loses none of it. */
  fields: Record<string, string>;
  run(session: Session, ask: (question: Question) => Promise<boolean>): Promise<Outcome>;
}

export interface Task extends Omit<Work, "run"> {
  id: string;
  notes: string[];
  /** Numbered, so that a second click cannot answer the next one unseen. */
  question?: Question & { number: number };
  outcome?: Outcome;
  failure?: string;
}

export interface Tasks {
  /** Does nothing if the task with this id is known: a form that is sent twice acts once. */
  start(id: string, work: Work): void;
  /** The task, once it needs an answer or has ended, or else after a moment. */
  follow(id: string): Promise<Task | undefined>;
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
  let current: Task | undefined;
  let questions = 0;

  async function ask(task: Task, question: Question): Promise<boolean> {
    const number = ++questions;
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

  function sessionFor(task: Task): Session {
    const notify = (note: string): void => void task.notes.push(note);
    const approve = (cost: Cost): Promise<boolean> => ask(task, { cost });
    let sender: ReturnType<Session["sender"]> | undefined;
    return {
      ...session,
      notify,
      fetching: { ...session.fetching, signal: stopping.signal },
      sender: () =>
        signer
          ? (sender ??= createSender({ node: session.node, signer, approve, notify }))
          : Promise.reject(
              new ForgetbondError("NO_KEY", "This dashboard has no key, so it cannot sign."),
            ),
    };
  }

  async function perform(task: Task, work: Work): Promise<void> {
    try {
      task.outcome = await work.run(sessionFor(task), (question) => ask(task, question));
    } catch (error) {
      task.failure = explain(error);
    }
    current = undefined;
    events.emit("change");
  }

  return {
    start(id, work) {
      if (tasks.has(id)) return;
      if (current) {
        throw refused("Another action is still running; let it end, and then try again.");
      }
      current = { id, title: work.title, fields: work.fields, notes: [] };
      tasks.set(id, current);
      for (const old of tasks.keys()) if (tasks.size > TASKS_KEPT) tasks.delete(old);
      void perform(current, work);
    },
    async follow(id) {
      const task = tasks.get(id);
      if (task && task === current && !task.question) {
        await once(events, "change", { signal: AbortSignal.timeout(FOLLOW_MS) }).catch(() => {});
      }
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

/** Messages from libraries can hold keys and RPC URLs, so only ours are shown. */
export function explain(failure: unknown): string {
  const error = explainDatabaseError(failure);
  if (error instanceof ForgetbondError) return error.message;
  return `Something unexpected failed (${causeOf(error)}); please report it.`;
}
