/** The node itself. It mines only when told to. */
import { startAnvil as launchAnvil } from "../../src/app/devnet/anvil";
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
  const anvil = await launchAnvil({ statesKept: STATES_KEPT });
  scope.defer(() => anvil.stop());
  void anvil.crashed.then((error) => scope.fail(error));

  async function post(method: string, params: unknown[]): Promise<Reply> {
    scope.signal.throwIfAborted();
    return anvil.post(method, params);
  }

  return {
    url: anvil.url,
    post,
    async call<Result>(method: string, ...params: unknown[]) {
      const { result, error } = await post(method, params);
      if (error) throw new Error(`anvil refused ${method}: ${error.message}`);
      return result as Result;
    },
  };
}
