// A site that hosts uploads and promises to delete them. README.md shows how to run it.
import { Buffer } from "node:buffer";
import { createHmac, randomBytes } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { createServer } from "node:http";
import { join } from "node:path";
import { env, stderr, stdout } from "node:process";
import { URL } from "node:url";
import { Webhook } from "standardwebhooks";

const { AbortSignal, fetch } = globalThis;
const {
  SITE_PORT = "8700",
  SITE_ORIGIN = "http://127.0.0.1:8080",
  SITE_REFRESH_URL = "http://127.0.0.1:8081",
  SITE_AGENT_URL = "http://127.0.0.1:8701",
  SITE_DATA: DATA,
  FORGETBOND_WEBHOOK_SECRET: SECRET,
  FORGETBOND_API_TOKEN: API_TOKEN,
} = env;
if (!DATA || !SECRET || !API_TOKEN) {
  throw new Error("Set SITE_DATA, FORGETBOND_WEBHOOK_SECRET and FORGETBOND_API_TOKEN.");
}

const MAX_BYTES = 5 * 1024 * 1024;
const TOKEN_SECONDS = 7 * 24 * 60 * 60;
// None of these can hold a script, as HTML and SVG can. Anything else is served as a download.
const SHOWN_TYPES = ["image/gif", "image/jpeg", "image/png", "image/webp", "text/plain"];
const FILES = `${new URL(SITE_ORIGIN).origin}/files/`;
const webhook = new Webhook(SECRET);

const refusal = (status, message) => Object.assign(new Error(message), { status });
const unlessMissing = (error) => (error.code === "ENOENT" ? undefined : Promise.reject(error));

/** Only a name that this site could have made ever becomes part of a path. */
function nameOf(url) {
  const name = url.startsWith(FILES) ? url.slice(FILES.length) : "";
  return /^[0-9a-f]{32}$/.test(name) ? name : undefined;
}

async function describe(name) {
  const text = name && (await readFile(join(DATA, name, "about.json")).catch(unlessMissing));
  return text && JSON.parse(text);
}

async function readBody(request) {
  // Node.js passes on no more than the declared length.
  const length = request.headers["content-length"];
  if (length === undefined) throw refusal(411, "Send a Content-Length.");
  if (Number(length) > MAX_BYTES) throw refusal(413, `Send at most ${MAX_BYTES} bytes.`);
  return Buffer.concat(await request.toArray());
}

async function upload(request, query) {
  // A real site takes this address from the account of the user who is signed in.
  const owner = query.get("owner")?.toLowerCase() ?? "";
  if (!/^0x[0-9a-f]{40}$/.test(owner)) throw refusal(400, "Pass your address as ?owner=0x….");
  const content = await readBody(request);
  if (content.length === 0) throw refusal(400, "The upload is empty.");
  const declared = request.headers["content-type"]?.split(";")[0];
  const type = SHOWN_TYPES.includes(declared) ? declared : "application/octet-stream";

  const name = randomBytes(16).toString("hex");
  await mkdir(join(DATA, name), { recursive: true, mode: 0o700 });
  await writeFile(join(DATA, name, "content"), content);
  await writeFile(join(DATA, name, "about.json"), JSON.stringify({ owner, type }));
  const url = FILES + name;
  const token = ownershipToken(url, owner);
  if (!query.has("expires")) return { url, token };
  try {
    return { url, token, ...(await promise({ url, owner, expires: query.get("expires") })) };
  } catch (error) {
    // Whoever asked for a promise must not be left with content online and none.
    await HOOKS.delete(name);
    await HOOKS.purge(name);
    throw error;
  }
}

/** Lets this owner, and nobody else, register this URL with `forgetbond register --token`. */
function ownershipToken(url, owner) {
  const expiry = Math.floor(Date.now() / 1000) + TOKEN_SECONDS;
  const key = Buffer.from(SECRET.replace(/^whsec_/, ""), "base64");
  const mac = createHmac("sha256", key).update(`ownership\n${owner}\n${url}\n${expiry}`);
  return `${expiry}.${mac.digest("hex")}`;
}

/** The receipt and the ticket both give away the item's salt: they are for the uploader alone. */
async function promise(row) {
  const response = await fetch(`${SITE_AGENT_URL}/forgetbond/v1/uploads?wait=20`, {
    method: "POST",
    headers: { authorization: `Bearer ${API_TOKEN}`, "content-type": "application/json" },
    body: JSON.stringify(row),
    signal: AbortSignal.timeout(40_000),
  });
  const { state, id, receipt, ticket, error } = await response.json();
  if ([400, 422].includes(response.status)) throw refusal(422, error.message);
  if (!response.ok) throw new Error(`The agent answers with HTTP ${response.status}.`);
  const receiptUrl = new URL(`/forgetbond/v1/requests/${ticket}`, SITE_ORIGIN);
  return { state, id, receipt, receiptUrl };
}

async function download(url, response) {
  const name = nameOf(url);
  const about = await describe(name);
  const isShown = about && !existsSync(join(DATA, name, "hidden"));
  const content = isShown && (await readFile(join(DATA, name, "content")).catch(unlessMissing));
  if (!content) throw refusal(404, "There is no such file.");
  response.setHeader("content-type", about.type);
  response.setHeader("content-security-policy", "default-src 'none'; sandbox");
  if (!SHOWN_TYPES.includes(about.type)) response.setHeader("content-disposition", "attachment");
  response.end(content);
}

// The agent repeats a call until it has seen the effect, so each must be harmless the second time.
const HOOKS = {
  delete: (name) => rm(join(DATA, name), { recursive: true, force: true }),
  hide: (name) => writeFile(join(DATA, name, "hidden"), "").catch(unlessMissing),
  restore: (name) => rm(join(DATA, name, "hidden"), { force: true }),
  /** Has nginx ask again, and overwrite its copy with the answer. */
  async purge(name) {
    const signal = AbortSignal.timeout(10_000);
    const response = await fetch(`${SITE_REFRESH_URL}/files/${name}`, { signal });
    await response.arrayBuffer();
    if (![200, 404].includes(response.status)) throw new Error("nginx did not refresh its copy.");
  },
};

async function answerHook(request) {
  const body = await readBody(request);
  let message;
  try {
    message = webhook.verify(body, request.headers);
  } catch {
    throw refusal(401, "The signature is missing, wrong or too old.");
  }
  const { type, url = "", prefix, owner } = message;
  const name = nameOf(url);
  if (type === "ownership") {
    // Owning one file gives no say over all that is under a prefix.
    return { owns: !prefix && (await describe(name))?.owner === owner.toLowerCase() };
  }
  // Success would tell the agent that something was done.
  if (!name || !Object.hasOwn(HOOKS, type)) throw refusal(422, "This site cannot do that.");
  await HOOKS[type](name);
  return {};
}

const server = createServer(async (request, response) => {
  const send = (status, body) =>
    response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
  response.setHeader("x-content-type-options", "nosniff");
  // A browser's or anybody else's cache could not be purged. nginx.conf ignores this header.
  response.setHeader("cache-control", "no-store");
  try {
    const { origin, pathname, searchParams } = new URL(request.url, SITE_ORIGIN);
    const route = `${request.method} ${pathname}`;
    if (route === "POST /upload") send(201, await upload(request, searchParams));
    else if (route === "POST /hooks") send(200, await answerHook(request));
    else if (/^(GET|HEAD) /.test(route)) await download(origin + pathname, response);
    else throw refusal(404, "There is no such route.");
  } catch (error) {
    if (!error.status) stderr.write(`${error.stack}\n`);
    send(error.status ?? 500, { error: error.status ? error.message : "Something went wrong." });
  }
});

server.listen(Number(SITE_PORT), "127.0.0.1", () => {
  stdout.write(`The site is at http://127.0.0.1:${server.address().port}, for nginx to serve.\n`);
});
