/** The node itself. It mines only when told to. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { request } from "undici";
import type { Reply } from "../../src/infrastructure/chain/rpc/replies";
import type { Scope } from "./scope";

export interface Anvil {
  url: string;
  post(method: string, params: unknown[]): Promise<Reply>;
  /** Throws if the node answers with an error. */
  call<Result>(method: string, ...params: unknown[]): Promise<Result>;
}

/** More than the finality depth, as on a full node. */
const STATES_KEPT = 128;

export async function startAnvil(scope: Scope): Promise<Anvil> {
  const { signal } = scope;
  const flags = `--host 127.0.0.1 --port 0 --accounts 0 --no-mining --prune-history ${STATES_KEPT}`;
  const script = require.resolve("@foundry-rs/anvil/bin.mjs");
  const child = spawn(process.execPath, [script, ...flags.split(" ")], {
    stdio: ["ignore", "pipe", "ignore"],
  });
  const closed = once(child, "close").then(() => scope.fail(new Error("anvil has ended.")));
  // The script passes this signal on to the binary, which it could not do with SIGKILL.
  scope.defer(() => child.kill("SIGTERM") && closed);

  let url = "";
  for await (const line of createInterface({ input: child.stdout, signal })) {
    url = /^Listening on (127\.0\.0\.1:\d+)/.exec(line)?.[1]?.replace(/^/, "http://") ?? "";
    if (url) break;
  }
  if (!url) throw new Error("anvil did not start.");
  child.stdout.resume();

  async function post(method: string, params: unknown[]): Promise<Reply> {
    const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
    const headers = { "content-type": "application/json" };
    const response = await request(url, { method: "POST", headers, body, signal });
    return (await response.body.json()) as Reply;
  }

  return {
    url,
    post,
    async call<Result>(method: string, ...params: unknown[]) {
      const { result, error } = await post(method, params);
      if (error) throw new Error(`anvil refused ${method}: ${error.message}`);
      return result as Result;
    },
  };
}
