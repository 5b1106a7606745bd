import { existsSync, readFileSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { readGrant, readerKey, startHost } from "../../src";
import { followClock } from "../../src/app/devnet/clock";
import { slotOf } from "../../src/features/degrade/cipher";
import { openGrant } from "../../src/features/degrade/grant-file";
import { shareUrl } from "../../src/features/degrade/holder/wire";
import { randomKey } from "../../src/infrastructure/keys/keystores";
import { eth, runDaemon } from "./network";
import { relay, serve } from "./servers";

export const HOUR = 3600;
export const DAY = 24 * HOUR;
export const POINT = { latitude: -33.91234, longitude: 18.42345 };
export const LADDERS = {
  attributes: {
    position: { kind: "coordinates", keep: { exact: "4h", neighbourhood: "2d", city: "1y" } },
    spent: { kind: "number", keep: { exact: "4h", 100: "1y" } },
  },
};

/** Every byte in a folder's files. */
export function bytesIn(folder) {
  const paths = readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
  const files = paths.filter((path) => existsSync(path) && statSync(path).isFile());
  return Buffer.concat(files.map((path) => readFileSync(path)));
}

/** A daemon behind a proxy. `gate.intercept` may answer in its place. */
export async function behindGate(defer, start) {
  const gate = { intercept: undefined, asked: [] };
  const server = await serve(defer, (request, response) => {
    gate.asked.push(`${request.method} ${request.url}`);
    const pass = () => relay(gate.target)(request, response);
    if (gate.intercept) gate.intercept(request, response, pass);
    else pass();
  });
  gate.daemon = await start(server.url);
  gate.target = /"listening":"(.*?)"/.exec(gate.daemon.lines.join())[1];

  /** Changes the JSON of a route's answers. */
  function rewrite(route, change) {
    async function forward(request, response) {
      const { method, headers } = request;
      const body = method === "POST" ? await text(request) : undefined;
      const type = body && { "content-type": headers["content-type"] };
      const reply = await fetch(gate.target + route, { method, body, headers: type });
      const changed = await change(await reply.json(), body && JSON.parse(body));
      response.writeHead(reply.status).end(JSON.stringify(changed));
    }
    gate.intercept = (request, response, pass) => {
      if (request.url !== route) return pass();
      // Left unanswered, a fault in the test would look like a daemon that hangs.
      forward(request, response).catch(({ message }) =>
        response.writeHead(400).end(JSON.stringify({ error: { message } })),
      );
    };
  }
  return Object.assign(gate, { url: server.url, rewrite });
}

export async function startHolder(defer, net, { deposit = eth(10), ...options } = {}) {
  const client = await net.newProvider({ deposit, origins: [] });
  const gate = await behindGate(defer, (url) =>
    runDaemon(defer, client.keyholder.serve, { url, ...options }),
  );
  return Object.assign(gate, { client, address: client.address, home: client.home });
}

/** A host and key holders, and short ways for an owner to use them. */
export async function startKeyHolders(defer, net, { count = 5, hosting } = {}) {
  const holders = await Promise.all(Array.from({ length: count }, () => startHolder(defer, net)));
  const home = defer.folder();
  const clock = await followClock(net.rpcUrl);
  defer(clock.stop);
  const host = await behindGate(defer, () =>
    runDaemon(defer, startHost, { home, clock: clock.now, ...hosting }),
  );

  const optionsFor = (more) => ({
    records: [{ position: POINT }],
    ladders: LADDERS,
    committee: net.committee,
    holders: holders.map(({ url }) => url),
    host: host.url,
    ...more,
  });
  const publish = ({ by = net.owner, ...more } = {}) => by.degrade.publish(optionsFor(more));

  /** `read` gives the first record's attributes. */
  async function grant(records, levels = ["exact"], by = net.owner) {
    const signer = randomKey();
    const ids = records.map(({ id }) => id);
    const made = await by.degrade.grant({ records: ids, levels, to: await readerKey(signer) });
    const readAll = () => readGrant(made.grant, { signer, allowPrivate: true });
    const [group] = await openGrant(signer, JSON.parse(made.grant));
    const pathOf = (state, holder) =>
      shareUrl({ url: "" }, { ...slotOf(state.location, holder), expiry: state.expiry });
    const read = async () => (await readAll())[0].attributes;
    return { ...made, signer, group, states: group.records[0].states, read, readAll, pathOf };
  }

  function heal() {
    for (const gate of [host, ...holders]) Object.assign(gate, { intercept: undefined, asked: [] });
  }
  return { holders, host: Object.assign(host, { home }), optionsFor, publish, grant, heal };
}

export const down = (_request, response) => void response.destroy();
export const silent = () => {};
