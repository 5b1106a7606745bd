/** The public functions. Importing the package loads none of what they need. */
import type * as Services from "../../features/consent/service-client";
import type * as Grants from "../../features/degrade/grant-file";
import type * as Hosts from "../../features/degrade/host/serve";
import type * as Reader from "../../features/degrade/read";
import type * as Policies from "../../features/policy/policy";
import type * as Post from "../../infrastructure/probe/copies/post";
import type * as Fingerprint from "../../infrastructure/probe/fingerprint";
import type * as Places from "../../infrastructure/probe/places";
import type * as Client from "./connect";

/** Checks the node, the chain and the contract, and opens the home's database. */
export const connect: typeof Client.connect = async (options) => {
  const code = await import("./connect.js");
  return code.connect(options);
};

/** Deploys a new contract. The deployer gets no power over it. */
export const deploy: typeof Client.deploy = async (options) => {
  const code = await import("./connect.js");
  return code.deploy(options);
};

/** Fingerprints a local file, so that `probe` can recognise its content at a URL. */
export const fingerprintFile: typeof Fingerprint.fingerprintFile = async (path, options) => {
  const code = await import("../../infrastructure/probe/fingerprint.js");
  return code.fingerprintFile(path, options);
};

/** Fingerprints what the URL delivers now. Refuses what could never be judged fairly. */
export const fingerprintUrl: typeof Post.fingerprintPost = async (url, options) => {
  const code = await import("../../infrastructure/probe/copies/post.js");
  return code.fingerprintPost(url, options);
};

/** Decides whether the URL, or any place of the fingerprint, delivers the content, as an oracle would. This needs no chain. */
export const probe: typeof Places.probePost = async (url, fingerprint, options) => {
  const code = await import("../../infrastructure/probe/places.js");
  return code.probePost(url, fingerprint, options);
};

/** A privacy policy, or an owner's preferences, from a file of YAML, JSON or XML. */
export const readPolicy: typeof Policies.readPolicy = (path, options) =>
  loadPolicies().readPolicy(path, options);

/** The same from text. */
export const parsePolicy: typeof Policies.parsePolicy = (text, options) =>
  loadPolicies().parsePolicy(text, options);

/** The public key to which owners seal their grants for this signer. */
export const readerKey: typeof Grants.readerKey = async (signer) => {
  const code = await import("../../features/degrade/grant-file.js");
  return code.readerKey(signer);
};

/** Gives each granted attribute's most precise state that is alive. This needs no chain. */
export const readGrant: typeof Reader.readGrant = async (grant, options) => {
  const code = await import("../../features/degrade/read.js");
  return code.readGrant(grant, options);
};

/** Runs a host for the ciphertext of published records. */
export const startHost: typeof Hosts.startHost = async (options) => {
  const code = await import("../../features/degrade/host/serve.js");
  return code.startHost(options);
};

/** A service's client for a consent server. This needs no chain. */
export const connectService: typeof Services.connectService = (options) =>
  loadServices().connectService(options);

/* eslint-disable @typescript-eslint/no-require-imports -- These serve functions that return no promise, and `import()` gives one. */
function loadPolicies(): typeof Policies {
  return require("../../features/policy/policy") as typeof Policies;
}

function loadServices(): typeof Services {
  return require("../../features/consent/service-client") as typeof Services;
}
