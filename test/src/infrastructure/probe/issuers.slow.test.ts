import { X509Certificate } from "node:crypto";
import { writeFileSync } from "node:fs";
import { createServer as createHttpServer } from "node:http";
import { createServer } from "node:https";
import { connect } from "node:net";
import { join } from "node:path";
import { expect } from "chai";
import fc from "fast-check";
import { asn1, md, pkcs7, pki } from "node-forge";
import { certificatesIn } from "../../../../src/infrastructure/probe/fetch/issuers";
import { certify } from "../../../support/certificates";
import { cleanups } from "../../../support/cleanup";
import { BINARY, start } from "../../../support/processes";
import { answer, serve } from "../../../support/servers";
import { startWeb } from "../../../support/web";

const AUTHORITY = { isAuthority: true };
const der = ({ cert }) => new X509Certificate(cert).raw;

function bundle(...all) {
  const message = pkcs7.createSignedData();
  for (const { cert } of all) message.addCertificate(cert);
  return Buffer.from(asn1.toDer(message.toAsn1()).getBytes(), "latin1");
}

/** A certificate that says where its issuer's is. */
function pointing(name, issuer, url, options = {}) {
  const made = certify(name, issuer, options);
  const certificate = pki.certificateFromPem(made.cert);
  const sequence = (...parts) => asn1.create(0, asn1.Type.SEQUENCE, true, parts);
  const method = asn1.create(
    0,
    asn1.Type.OID,
    false,
    asn1.oidToDer("1.3.6.1.5.5.7.48.2").getBytes(),
  );
  const value = sequence(sequence(method, asn1.create(asn1.Class.CONTEXT_SPECIFIC, 6, false, url)));
  certificate.setExtensions([...certificate.extensions, { id: "1.3.6.1.5.5.7.1.1", value }]);
  certificate.sign(issuer.privateKey, md.sha256.create());
  return { ...made, cert: pki.certificateToPem(certificate) };
}

describe("the probe: a certificate that the server leaves out", function () {
  this.timeout(60_000);
  const defer = cleanups();
  let folder, web, root, middle, proxy, source;
  let tunnels = 0;

  before(async () => {
    folder = defer.folder();
    root = certify("test root", undefined, AUTHORITY);
    middle = certify("test intermediate", root, AUTHORITY);
    web = await startWeb(defer);
    source = `${web.origin}/issuer`;
    writeFileSync(join(folder, "root.pem"), root.cert);
    writeFileSync(join(folder, "print.json"), JSON.stringify(await web.print(answer(200, "film"))));
    proxy = await serve(defer, answer(405), (handler) =>
      createHttpServer(handler).on("connect", (request, socket) => {
        tunnels++;
        const upstream = connect(Number(request.url.split(":").at(-1)), "127.0.0.1");
        for (const end of [socket, upstream]) end.on("error", () => {});
        defer(() => [socket, upstream].forEach((end) => end.destroy()));
        socket.write("HTTP/1.1 200 OK\r\n\r\n");
        socket.pipe(upstream).pipe(socket);
      }),
    );
  });

  /** Node.js reads extra authorities only at start, so these go through the binary. */
  async function judge({ key, cert }, file, ...flags) {
    web.paths["/issuer"] = answer(200, file);
    let requests = 0;
    function sloppily(request): void {
      requests++;
      request.socket.end("HTTP/1.1 200 OK\nContent-Length: 4\n\nfilm");
    }
    const { port } = await serve(defer, sloppily, (it) => createServer({ key, cert }, it));
    const args = [
      "probe",
      `https://localhost:${port}/a`,
      "--fingerprint",
      "print.json",
      "--allow-private",
      "--json",
    ];
    const env = { NODE_EXTRA_CA_CERTS: join(folder, "root.pem"), FORGETBOND_HOME: folder };
    const { stdout } = await start(process.execPath, [BINARY, ...args, ...flags], {
      env,
      cwd: folder,
    }).done;
    const { verdict, reason } = JSON.parse(stdout);
    expect(requests > 0, reason).to.equal(verdict === "found");
    return verdict;
  }

  it("is downloaded, two levels deep", async () => {
    web.paths["/upper"] = answer(200, middle.cert);
    const lower = pointing("lower", middle, `${web.origin}/upper`, AUTHORITY);
    expect(await judge(pointing("localhost", lower, source), der(lower))).to.equal("found");
  });

  it("is downloaded through the proxy, which sloppy answers pass too", async () => {
    const leaf = pointing("localhost", middle, source);
    expect(await judge(leaf, bundle(root, middle), "--proxy", proxy.url)).to.equal("found");
    expect(tunnels).to.equal(4);
    const whole = { ...leaf, cert: leaf.cert + middle.cert };
    expect(await judge(whole, "", "--proxy", proxy.url)).to.equal("found");
  });

  it("never becomes a root, and excuses no other fault", async () => {
    const stranger = certify("test root", undefined, AUTHORITY);
    const under = certify("under a stranger", stranger, AUTHORITY);
    const endless = pointing("endless", stranger, source, AUTHORITY);
    for (const [leaf, file] of [
      [pointing("localhost", stranger, source), der(stranger)],
      [pointing("localhost", under, source), bundle(under, stranger)],
      [pointing("localhost", endless, source), der(endless)],
      [pointing("other.test", middle, source), der(middle)],
      [pointing("localhost", middle, source, { endsIn: -1000 }), der(middle)],
      [pointing("localhost", middle, source), Buffer.concat([der(middle), Buffer.alloc(70_000)])],
    ]) {
      expect(await judge(leaf, file)).to.equal("inconclusive");
    }
  });

  it("is looked for in any damaged file without failing", () => {
    const file = bundle(root, middle);
    expect(certificatesIn(file)).to.have.length(2);
    const place = fc.nat(file.length - 1);
    const check = (at, byte, end): void => {
      const damaged = Buffer.from(file).fill(byte, at, at + 1);
      expect(certificatesIn(damaged.subarray(0, end)).length).to.be.at.most(2);
    };
    fc.assert(fc.property(place, fc.nat(255), place, check), { seed: 1 });
  });
});
