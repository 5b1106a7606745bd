import { text } from "node:stream/consumers";
import { openSession } from "../../../../src/core/session/session";
import { createIndexer } from "../../../../src/tools/history/indexer";
import { listOracles } from "../../../../src/tools/history/oracles";
import { providerRecord } from "../../../../src/tools/history/providers";
import { openHistory } from "../../../../src/tools/history/tables";
import { loadWorldOf, now } from "../../../support/contract";
import { rpc } from "../../../support/hardhat";
import { serve, startProxy } from "../../../support/servers";

/** The contract tests' world, behind HTTP and a proxy, with an index in a home of its own. */
export async function indexedWorld(defer, revision = 3) {
  const world = await loadWorldOf(revision);
  const node = await serve(defer, async (request, response) => {
    const { id, method, params } = JSON.parse(await text(request));
    const reply = await rpc(method, ...params).then(
      (result) => ({ result }),
      ({ message, data }) => ({ error: { code: -32000, message, data } }),
    );
    response.end(JSON.stringify({ jsonrpc: "2.0", id, ...reply }));
  });
  const proxy = await startProxy(defer, node.url);

  async function openIndex(home = defer.folder()) {
    const session = await openSession({ rpcUrl: proxy.url, home, ...world.deployment });
    const history = await openHistory(home, world.deployment);
    defer(() => Promise.all([session.close(), history.destroy()]));
    const catchUp = createIndexer(session, history);
    const peek = async (who = world.provider) =>
      providerRecord(session, history, who.address, await now());
    return {
      home,
      history,
      catchUp,
      peek,
      record: (who) => catchUp().then(() => peek(who)),
      /** In the order of their seats. */
      async oracleRecords() {
        await catchUp();
        const { oracles } = await listOracles(history, { offset: 0, limit: 10, now: await now() });
        return world.members.map((member) => oracles.find(({ oracle }) => oracle === member));
      },
    };
  }
  return { ...world, proxy, openIndex, ...(await openIndex()) };
}
