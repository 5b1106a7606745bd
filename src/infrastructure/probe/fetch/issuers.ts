/**
 * Completes a certificate chain as browsers do: each certificate says where its issuer's can be
 * downloaded. Anybody can answer there, so a download counts only if a trusted root vouches for it.
 */
import { X509Certificate } from "node:crypto";
import { readFileSync } from "node:fs";
import tls, { type DetailedPeerCertificate } from "node:tls";
import { webUrl } from "../../../protocol/url";
import { type FetchOptions, type Stop, send } from "../../http/connections";
import { openSecureSocket } from "../../http/own-socket";
import { LIMITS } from "../limits";
import { readBody } from "./body";
import { BROWSER_HEADERS } from "./browser";
import { decode } from "./encodings";
import { redirectOf } from "./redirects";

const LONGEST_CHAIN = 6;
const MOST_IN_A_FILE = 16;
const MOST_REMEMBERED = 64;
const PEM = /-----BEGIN [A-Z\d ]+-----([^-]+)-----END/g;

let roots: X509Certificate[] | undefined;
/** Issuers that led to a root, so that a post's many files cost one download. */
const remembered = new Map<string, X509Certificate>();

/**
 * The server's issuers up to a trusted root, in PEM, or nothing if they lead to none. The
 * connection that uses them still checks all else: names, dates, constraints and purposes.
 */
export async function completeChain(
  url: URL,
  options: FetchOptions,
  stop: Stop,
): Promise<string[] | undefined> {
  const [leaf, ...sent] = await certificatesOf(url, options, stop);
  const known = [...sent, ...remembered.values()];
  const budget = { downloads: LIMITS.issuerDownloads };
  const chain: X509Certificate[] = [];
  roots ??= trustedRoots();

  let last = leaf;
  while (last && chain.length < LONGEST_CHAIN) {
    const subject = last;
    const root = roots.find((it) => hasIssued(it, subject));
    if (root) {
      if (remembered.size > MOST_REMEMBERED) remembered.clear();
      for (const issuer of chain) remembered.set(issuer.fingerprint256, issuer);
      return [...chain, root].map((it) => it.toString());
    }
    const isLink = (it: X509Certificate): boolean => isIntermediate(it) && hasIssued(it, subject);
    for (const source of sourcesOf(subject)) {
      if (!known.some(isLink)) known.push(...(await download(source, budget, options, stop)));
    }
    last = known.find(isLink);
    if (last) chain.push(last);
  }
  return undefined;
}

/** The handshake is not verified, so the connection is closed with nothing sent over it. */
async function certificatesOf(
  url: URL,
  options: FetchOptions,
  stop: Stop,
): Promise<X509Certificate[]> {
  const socket = await openSecureSocket(url, options, stop, { rejectUnauthorized: false });
  let peer: Partial<DetailedPeerCertificate> | undefined = socket.getPeerCertificate(true);
  socket.destroy();
  const certificates: X509Certificate[] = [];
  while (peer?.raw && certificates.length < LONGEST_CHAIN) {
    certificates.push(new X509Certificate(peer.raw));
    peer = peer.issuerCertificate;
  }
  return certificates;
}

function hasIssued(issuer: X509Certificate, subject: X509Certificate): boolean {
  const isCurrent = Date.parse(issuer.validTo) > Date.now();
  return isCurrent && subject.checkIssued(issuer) && subject.verify(issuer.publicKey);
}

/** OpenSSL takes one that names itself as its issuer for a root. */
function isIntermediate(certificate: X509Certificate): boolean {
  return certificate.ca && !certificate.checkIssued(certificate);
}

function sourcesOf({ infoAccess = "" }: X509Certificate): URL[] {
  const lines = [...infoAccess.matchAll(/^CA Issuers - URI:(.+)$/gm)];
  return lines.flatMap(([, address = ""]) => webUrl(address) ?? []);
}

/** Gives nothing on any failure, so that the site's own fault is the one that is reported. */
async function download(
  url: URL,
  budget: { downloads: number },
  options: FetchOptions,
  stop: Stop,
): Promise<X509Certificate[]> {
  if (budget.downloads === 0 || stop.aborted) return [];
  budget.downloads--;
  try {
    const sending = { headers: BROWSER_HEADERS.empty, signal: stop };
    const { statusCode, headers, body } = await send(url, sending, options);
    body.on("error", () => {});
    if (statusCode === 200) {
      const chunks = decode(body, headers["content-encoding"]?.toString());
      const file = await readBody(chunks, LIMITS.issuerBytes).finally(() => body.destroy());
      return certificatesIn(file.bytes() ?? Buffer.alloc(0));
    }
    body.destroy();
    const target = redirectOf(statusCode, headers.location?.toString(), url);
    return target ? await download(target, budget, options, stop) : [];
  } catch {
    return [];
  }
}

/** Reads DER or PEM. A PKCS #7 bundle holds its certificates unchanged, so a scan finds them. */
export function certificatesIn(file: Buffer): X509Certificate[] {
  const blocks = pemBlocksIn(file.toString("latin1"));
  const der = blocks.length > 0 ? Buffer.concat(blocks) : file;
  const certificates: X509Certificate[] = [];
  let tries = 4 * MOST_IN_A_FILE;
  for (let at = 0; at + 5 < der.length && tries > 0; at++) {
    // A certificate is a sequence, with two bytes of length, that starts with another sequence.
    if (der.readUInt16BE(at) !== 0x3082 || der[at + 4] !== 0x30) continue;
    tries--;
    const end = at + 4 + der.readUInt16BE(at + 2);
    const found = parse(der.subarray(at, end));
    certificates.push(...found);
    if (found.length > 0) at = end - 1;
  }
  return certificates.slice(0, MOST_IN_A_FILE);
}

/** What Node.js trusts. Before version 22.15 it does not list the extra ones. */
function trustedRoots(): X509Certificate[] {
  const { getCACertificates } = tls as { getCACertificates?: () => string[] };
  const listed = getCACertificates?.() ?? [...tls.rootCertificates, extraRoots()];
  return listed.flatMap(pemBlocksIn).flatMap(parse);
}

function extraRoots(): string {
  try {
    return readFileSync(process.env.NODE_EXTRA_CA_CERTS ?? "", "latin1");
  } catch {
    return "";
  }
}

function pemBlocksIn(text: string): Buffer[] {
  return [...text.matchAll(PEM)].map(([, block = ""]) => Buffer.from(block, "base64"));
}

function parse(der: Buffer): X509Certificate[] {
  try {
    return [new X509Certificate(der)];
  } catch {
    return [];
  }
}
