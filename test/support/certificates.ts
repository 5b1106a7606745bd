import { generateKeyPairSync } from "node:crypto";
import { md, pki } from "node-forge";

const DAY = 86_400_000;

/** A key and its certificate, for a host name or for an authority. */
export function certify(name, issuer, { isAuthority = false, endsIn = DAY } = {}) {
  const key = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({
    type: "pkcs1",
    format: "pem",
  });
  const privateKey = pki.privateKeyFromPem(key);
  const certificate = pki.createCertificate();
  certificate.publicKey = pki.setRsaPublicKey(privateKey.n, privateKey.e);
  certificate.serialNumber = "01";
  Object.assign(certificate.validity, {
    notBefore: new Date(Date.now() - 2 * DAY),
    notAfter: new Date(Date.now() + endsIn),
  });
  certificate.setSubject([{ name: "commonName", value: name }]);
  certificate.setIssuer([{ name: "commonName", value: issuer?.name ?? name }]);
  const names = { name: "subjectAltName", altNames: [{ type: 2, value: name }] };
  certificate.setExtensions([isAuthority ? { name: "basicConstraints", cA: true } : names]);
  certificate.sign(issuer?.privateKey ?? privateKey, md.sha256.create());
  return { name, key, privateKey, cert: pki.certificateToPem(certificate) };
}
