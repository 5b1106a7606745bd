import { writeFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:https";
import { connect } from "node:net";
import { join } from "node:path";
import { expect } from "chai";
import { TERMINAL_ADVICE } from "../../../../cli/advice";
import { probe } from "../../../../src";
import { fails } from "../../../support/assertions";
import { certify } from "../../../support/certificates";
import { cleanups } from "../../../support/cleanup";
import { BINARY, start } from "../../../support/processes";
import { answer, serve } from "../../../support/servers";
import { OPTIONS, startWeb } from "../../../support/web";

const DAY = 86_400_000;

describe("the probe: TLS and proxies", () => {
  const defer = cleanups();
  const content = answer(200, "secret bytes");
  let folder, intermediate, print, plain, proxy;
  const tunnels = [];

  before(async () => {
    folder = defer.folder();
    const root = certify("test root", undefined, { isAuthority: true });
    intermediate = certify("test intermediate", root, { isAuthority: true });
    plain = await startWeb(defer);
    print = await plain.print(content);
    writeFileSync(join(folder, "root.pem"), root.cert);
    writeFileSync(join(folder, "print.json"), JSON.stringify(print));

    const login = `Basic ${Buffer.from("me:pw").toString("base64")}`;
    proxy = await serve(defer, answer(405), (handler) =>
      createHttpServer(handler).on("connect", (request, socket) => {
        if (request.headers["proxy-authorization"] !== login)
          return void socket.end("HTTP/1.1 407 No\r\n\r\n");
        tunnels.push(request.url);
        const upstream = connect(Number(request.url.split(":").at(-1)), "127.0.0.1");
        for (const end of [socket, upstream]) defer(() => end.on("error", () => {}).destroy());
        socket.on("error", () => {}).write("HTTP/1.1 200 OK\r\n\r\n");
        socket.pipe(upstream).pipe(socket);
      }),
    );
    proxy.withLogin = proxy.url.replace("//", "//me:pw@");
  });

  /** Node.js reads extra authorities only at start, so these go through the binary. */
  async function probeHttps({ key, cert }, chain, ...flags) {
    const { port } = await serve(defer, content, (handler) =>
      createServer({ key, cert: cert + chain }, handler),
    );
    const args = [
      BINARY,
      "probe",
      `https://localhost:${port}/a`,
      "--fingerprint",
      "print.json",
      "--allow-private",
      "--json",
    ];
    const env = { NODE_EXTRA_CA_CERTS: join(folder, "root.pem"), FORGETBOND_HOME: folder };
    const { code, stdout, stderr } = await start(process.execPath, [...args, ...flags], {
      env,
      cwd: folder,
    }).done;
    expect(code, stderr).to.equal(0);
    return { ...JSON.parse(stdout), port };
  }

  for (const [behaviour, make, verdict, reason] of [
    [
      "a whole chain",
      () => [certify("localhost", intermediate), intermediate.cert],
      "found",
      /exactly/,
    ],
    [
      "an incomplete chain",
      () => [certify("localhost", intermediate), ""],
      "inconclusive",
      /chain is incomplete/,
    ],
    [
      "an expired certificate",
      () => [certify("localhost", intermediate, { endsIn: -DAY }), intermediate.cert],
      "inconclusive",
      /has expired/,
    ],
    [
      "another name",
      () => [certify("other.test", intermediate), intermediate.cert],
      "inconclusive",
      /another name/,
    ],
    ["a self-signed certificate", () => [certify("localhost"), ""], "inconclusive", /self-signed/],
  ]) {
    it(`says ${verdict} for ${behaviour}`, async () => {
      const result = await probeHttps(...make());
      expect(result.reason).to.match(reason);
      expect(result.verdict).to.equal(verdict);
    });
  }

  it("is inconclusive when the server does not speak TLS", async () => {
    const { reason } = await probe(plain.url.replace("http", "https"), print, OPTIONS);
    expect(reason).to.match(/no secure \(TLS\) connection/);
  });

  it("tunnels to the address that it checked, and still verifies the name", async () => {
    const viaProxy = (name) =>
      probeHttps(certify(name, intermediate), intermediate.cert, "--proxy", proxy.withLogin);
    const { verdict, port } = await viaProxy("localhost");
    expect([verdict, tunnels.at(-1)]).to.eql(["found", `127.0.0.1:${port}`]);
    expect((await viaProxy("other.test")).reason).to.match(/another name/);
  });

  it("sends plain HTTP through the proxy too, and never the proxy's password", async () => {
    const url = plain.url.replace("127.0.0.1", "localhost");
    expect((await probe(url, print, { ...OPTIONS, proxy: proxy.withLogin })).verdict).to.equal(
      "found",
    );
    expect(tunnels.at(-1)).to.equal(`127.0.0.1:${plain.port}`);
    expect(plain.requests.at(-1).headers).to.include({ host: `localhost:${plain.port}` });
    expect(plain.requests.at(-1).rawHeaders.join()).not.to.match(/proxy/i);
  });

  it("keeps the guard with a proxy, and takes no refusal of the proxy's for the site's", async () => {
    const count = tunnels.length;
    for (const url of [plain.url, plain.url.replace("127.0.0.1", "localhost")]) {
      expect(
        (await probe(url, print, { proxy: proxy.withLogin, advice: TERMINAL_ADVICE })).reason,
      ).to.match(/--allow-private/);
    }
    const refused = await probe(plain.url, print, { ...OPTIONS, proxy: proxy.url });
    expect(refused).to.include({ verdict: "inconclusive" });
    expect([/proxy refused with HTTP 407/.test(refused.reason), tunnels.length]).to.eql([
      true,
      count,
    ]);
    await fails(
      probe(plain.url, print, { proxy: "ftp://me:pw@localhost" }),
      "INVALID_INPUT",
      /^(?!.*pw)/,
    );
  });
});
