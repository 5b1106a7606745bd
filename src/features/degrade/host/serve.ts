/** The host: it stores ciphertext, and purges each state when its column's lifetime or its expiry ends. */
import { join } from "node:path";
import type { FastifyInstance } from "fastify";
import { invalidInput, refused } from "../../../base/errors";
import { quote } from "../../../base/text";
import { MAX_DURATION, checkDuration, wallClock } from "../../../base/time";
import type { DaemonOptions, RunningDaemon } from "../../../core/daemon/daemon";
import { listen } from "../../../core/daemon/listener";
import { SILENT } from "../../../core/daemon/log";
import { createMetrics } from "../../../core/daemon/metrics";
import { DONE } from "../../../infrastructure/http/json-call";
import { createTokenCheck } from "../../../infrastructure/http/server/bearer-token";
import { HttpRefusal } from "../../../infrastructure/http/server/http-refusal";
import { bytes32Schema, parseWith } from "../../../protocol/schema";
import { columnName } from "../publication";
import { DEFAULT_RATE } from "../rate";
import { startSweeper } from "../sweeper";
import { type CiphertextStore, openCiphertexts } from "./ciphertext-store";
import * as wire from "./wire";

/** Times are in seconds. It needs no key and no chain. */
export interface HostOptions extends DaemonOptions {
  /** The folder for its file. */
  home: string;
  /** The longest that it keeps the states of some columns, by names like `position.exact`. */
  lifetimes?: Record<string, number>;
  /** The same for all other columns. Default: as long as the owner asks. */
  maxLifetime?: number;
  /** The most bytes that it stores. Default 1 GB. */
  maxBytes?: number;
  /** With this, only those who bear it can store records. */
  token?: string;
  /**
   * Another clock, in Unix seconds. The later of it and the machine's counts.
   * Not stable: it may change in any release.
   */
  clock?: () => number;
}

export interface RunningHost extends RunningDaemon {
  url: string;
}

interface Host extends Pick<wire.HostOffer, "lifetimes" | "maxLifetime"> {
  maxBytes: number;
  mayStore(authorization: string | undefined): boolean;
  now(): number;
}

const CIPHERTEXTS_FILE = "ciphertexts.db";

export async function startHost(options: HostOptions): Promise<RunningHost> {
  const host = hostOf(options);
  const { log = SILENT, listen: address = "0", rate = DEFAULT_RATE } = options;
  const controller = new AbortController();
  const { signal } = controller;
  const metrics = await createMetrics("host");
  const store = await openCiphertexts(join(options.home, CIPHERTEXTS_FILE));
  const sweeper = await startSweeper({ log, signal }, () => store.sweep(host.now()));
  async function close(): Promise<void> {
    controller.abort();
    await sweeper.stopped;
    await store.close();
  }

  const listener = await listen(
    {
      log,
      metrics,
      signal,
      maxBody: wire.MAX_HOST_BODY,
      routes: (app) => addRoutes(app, host, store),
      checkHealth() {
        const failing = sweeper.isFailing() ? ["erasure"] : [];
        return Promise.resolve({
          status: failing.length > 0 ? "failing" : "ok",
          role: "host",
          failing,
        });
      },
      async showGauges() {
        metrics.show("stored_bytes", "The size of what it stores.", await store.bytesInUse());
      },
    },
    { ...options, listen: address, rate },
  ).catch(async (error: unknown) => {
    await close();
    throw error;
  });
  log.info({ listening: listener.url }, "hosting");
  let stopping: Promise<void> | undefined;
  function stop(): Promise<void> {
    stopping ??= listener.close().then(close);
    return stopping;
  }
  return { url: listener.url, stop };
}

function hostOf(options: HostOptions): Host {
  const { lifetimes = {}, maxLifetime = MAX_DURATION, maxBytes = 2 ** 30, token, clock } = options;
  for (const [column, lifetime] of Object.entries(lifetimes)) {
    if (!/^[^.]+\..+$/.test(column)) {
      throw invalidInput(
        "invalid-host-column",
        `${quote(column)} is no column; name an attribute and a level, like position.exact.`,
        { column },
      );
    }
    checkDuration("lifetime", lifetime, 1);
  }
  if (!Number.isSafeInteger(maxBytes) || maxBytes < 1) {
    throw invalidInput(
      "invalid-host-size",
      "The most that it stores must be a whole number from 1 up.",
    );
  }
  return {
    lifetimes,
    maxBytes,
    maxLifetime: checkDuration("longest lifetime", maxLifetime, 1),
    mayStore: token === undefined ? () => true : createTokenCheck("host's token", token),
    now: () => Math.max(wallClock(), clock?.() ?? 0),
  };
}

function addRoutes(app: FastifyInstance, host: Host, store: CiphertextStore): void {
  const { lifetimes, maxLifetime } = host;
  const lifetimeOf = wire.lifetimesAt(host);
  app.get(wire.HOST_PATH, ({ headers }): wire.HostOffer => {
    const mayStore = host.mayStore(headers.authorization);
    return { format: wire.HOST_FORMAT, version: 1, lifetimes, maxLifetime, mayStore };
  });

  app.post(wire.RECORDS_PATH, async ({ headers, body }) => {
    if (!host.mayStore(headers.authorization)) {
      throw new HttpRefusal(401, "It stores records only for those who have its token.", {
        reason: "host-token-needed",
      });
    }
    const now = host.now();
    const records = parseWith(wire.recordsSchema, "The request", body).records.map((record) => ({
      id: wire.recordId(record.token),
      states: record.states.map(({ expiry = Infinity, bytes, ...column }) => ({
        ...column,
        bytes: Buffer.from(bytes, "base64"),
        expiry: Math.min(expiry, now + lifetimeOf(columnName(column))),
      })),
    }));
    if (await store.put(records, host.maxBytes)) return DONE;
    throw refused("host-full", "It is full.");
  });

  app.get<{ Params: { id: string } }>(`${wire.RECORDS_PATH}/:id`, async ({ params }) => {
    const states = await store.get(parseWith(bytes32Schema, "The id", params.id), host.now());
    return { states: states.map((state) => ({ ...state, bytes: state.bytes.toString("base64") })) };
  });

  app.post(wire.PURGES_PATH, async ({ body }) => {
    const { records } = parseWith(wire.purgeSchema, "The request", body);
    await store.erase(records.map(({ token, columns }) => ({ id: wire.recordId(token), columns })));
    return DONE;
  });
}
