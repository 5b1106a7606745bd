/** All pages are in one folder, so that their links need not know its secret name. */
import { createHash } from "node:crypto";
import type { FastifyError, FastifyInstance, FastifyReply } from "fastify";
import type { VNode } from "preact";
import { renderToString } from "preact-render-to-string";
import { z } from "zod";
import { ORDERS, type ProviderOrder } from "../history/providers";
import { loadItem } from "../item/lookup";
import { itemStatus } from "../item/status";
import { type ErrorCode, ForgetbondError, invalidInput, refused } from "../protocol/errors";
import { shortId } from "../protocol/ids";
import { formatRequest } from "../protocol/request";
import type { Session } from "../session/session";
import type { History } from "../store/history";
import { workFor } from "./actions";
import type { Consents } from "./consents";
import type { Feed } from "./feed";
import * as pages from "./pages";
import { type Tasks, explain } from "./tasks";
import { ICON, STYLE } from "./views/assets";
import { ConsentsView } from "./views/consents";
import { ItemView } from "./views/item";
import { ItemsView } from "./views/items";
import { ErrorView, type Frame, FrameContext } from "./views/layout";
import { OraclesView } from "./views/oracles";
import { ProviderView, ProvidersView } from "./views/providers";
import { RegisterView } from "./views/register";
import { TaskView } from "./views/task";

interface Parts {
  session: Session;
  history: History;
  feed: Feed;
  tasks: Tasks;
  account?: string;
  consents?: Consents;
}

const STATUSES: Partial<Record<ErrorCode, number>> = {
  INVALID_INPUT: 400,
  UNKNOWN_ID: 404,
  REFUSED: 409,
  WRONG_CHAIN: 409,
  NODE_UNREACHABLE: 502,
  NODE_ERROR: 502,
};

const page = z.coerce.number().int().min(1).max(1e9).default(1);
const order = z.enum(Object.keys(ORDERS) as ProviderOrder[]).default("reserve");
const text = z.string().default("");
const formSchema = z.record(z.string(), z.string().trim());
const answerSchema = z.object({
  task: text,
  question: z.coerce.number(),
  answer: z.enum(["yes", "no"]),
});

export function addRoutes(app: FastifyInstance, base: string, parts: Parts): void {
  const { session, history, feed, tasks, account, consents } = parts;

  function show(reply: FastifyReply, view: VNode, more?: Partial<Frame>): FastifyReply {
    const frame = {
      ...session.deployment,
      account,
      hasConsents: !!consents,
      running: tasks.running(),
      ...more,
    };
    const html = renderToString(
      <FrameContext.Provider value={frame}>{view}</FrameContext.Provider>,
    );
    return reply.type("text/html; charset=utf-8").send(`<!doctype html>${html}`);
  }

  /** A page about the chain as it is now. */
  function live<Query>(
    name: string,
    schema: z.ZodType<Query>,
    view: (sources: pages.Sources, query: Query) => Promise<VNode>,
  ): void {
    app.get(base + name, async (request, reply) => {
      const query = parse(schema, request.query);
      const [freshness, now] = await Promise.all([feed.refresh(), session.node.now()]);
      return show(reply, await view({ session, history, now }, query), { freshness, now });
    });
  }

  live("items", pages.itemsQuery, async (sources, query) => (
    <ItemsView query={query} {...await pages.readItems(sources, query)} />
  ));
  live("item", z.object({ id: text, task: text }), async (sources, { id, task }) => (
    <ItemView task={await tasks.follow(task)} {...await pages.readItemPage(sources, id)} />
  ));
  live("providers", z.object({ page, order }), async (sources, query) => (
    <ProvidersView order={query.order} {...await pages.readProviders(sources, query)} />
  ));
  live("provider", z.object({ address: text }), async (sources, { address }) => (
    <ProviderView {...await pages.readProvider(sources, address)} />
  ));
  live("oracles", z.object({ page }), async (sources, query) => (
    <OraclesView {...await pages.readOracles(sources, query.page)} />
  ));

  if (consents) {
    app.get(`${base}consents`, async (request, reply) => {
      const task = await tasks.follow(parse(z.object({ task: text }), request.query).task);
      const [data, now] = await Promise.all([consents.read(), session.node.now()]);
      return show(reply, <ConsentsView task={task} {...data} />, { now });
    });
  }

  app.get(base, (_request, reply) => reply.redirect("items", 303));
  app.get(`${base}register`, (_request, reply) => show(reply, <RegisterView fields={{}} />));
  app.get(`${base}style.css`, (_request, reply) =>
    reply.type("text/css; charset=utf-8").send(STYLE),
  );
  app.get(`${base}icon.svg`, (_request, reply) => reply.type("image/svg+xml").send(ICON));

  app.post(`${base}act`, (request, reply) => {
    const entries = Object.entries(parse(formSchema, request.body));
    const fields = Object.fromEntries(entries.filter(([, value]) => value !== ""));
    // Each form has a random field of its own, so only the same form sent again has the same id.
    const id = createHash("sha256").update(JSON.stringify(entries)).digest("hex").slice(0, 32);
    try {
      tasks.start(id, consents?.workFor(fields) ?? workFor(fields));
    } catch (error) {
      if (fields.action !== "register") throw error;
      return show(reply.code(409), <RegisterView fields={fields} failure={explain(error)} />);
    }
    return reply.redirect(`task?id=${id}`, 303);
  });

  app.post(`${base}answer`, (request, reply) => {
    const { task, question, answer } = parse(answerSchema, request.body);
    tasks.answer(task, question, answer === "yes");
    return reply.redirect(`task?id=${encodeURIComponent(task)}`, 303);
  });

  app.get(`${base}task`, async (request, reply) => {
    const task = await tasks.follow(parse(z.object({ id: text }), request.query).id);
    if (!task) {
      throw new ForgetbondError(
        "UNKNOWN_ID",
        "That action is no longer known; see your items for what came of it.",
      );
    }
    const { id, fields, outcome, failure, question } = task;
    if (failure !== undefined && fields.action === "register") {
      return show(reply, <RegisterView {...task} />);
    }
    if (outcome ?? failure) {
      if (fields.consent !== undefined) return reply.redirect(`consents?task=${id}`, 303);
      const item = encodeURIComponent(outcome?.item ?? fields.item ?? "");
      return reply.redirect(`item?id=${item}&task=${id}`, 303);
    }
    if (!question) void reply.header("refresh", "1");
    return show(reply, <TaskView task={task} />, { running: undefined });
  });

  // It holds the item's salt, so it is not a link that a browser would remember or fetch ahead.
  app.post(`${base}request`, async (request, reply) => {
    const record = await loadItem(session, parse(z.object({ item: text }), request.body).item);
    if (!account || !pages.awaitsProvider(await itemStatus(session, record))) {
      throw refused(
        "The dashboard gives out a request only when it has a key and the provider has yet to confirm; otherwise use `forgetbond request`.",
      );
    }
    return reply
      .header("content-disposition", `attachment; filename="request-${shortId(record.id)}.json"`)
      .type("application/json")
      .send(formatRequest(record));
  });

  app.setNotFoundHandler((_request, reply) =>
    show(reply.code(404), <ErrorView message="There is no such page." />),
  );
  app.setErrorHandler((error: FastifyError | ForgetbondError, _request, reply) => {
    const isOurs = error instanceof ForgetbondError;
    const status = (isOurs ? STATUSES[error.code] : error.statusCode) ?? 500;
    const message =
      isOurs || status >= 500
        ? explain(error)
        : "The form is too large, or not one of the dashboard's.";
    return show(reply.code(status), <ErrorView message={message} mayPass={status >= 500} />);
  });
}

function parse<Value>(schema: z.ZodType<Value>, input: unknown): Value {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  throw invalidInput("The address or the form has a value that the dashboard does not know.");
}
