/** The public functions. Importing the package loads none of what they need. */
import type * as Services from "../consent/service-client";
import type * as Grants from "../degrade/grant-file";
import type * as Hosts from "../degrade/host/serve";
import type * as Reader from "../degrade/read";
import type * as Policies from "../policy/policy";
import type * as Fingerprint from "../probe/fingerprint";
import type * as Verdict from "../probe/verdict";
import type * as Client from "./client";
import { load } from "./lazy";

/** Checks the node, the chain and the contract, and opens the home's database. */
export const connect: typeof Client.connect = (options) => load.client().connect(options);

/** Deploys a new contract. The deployer gets no power over it. */
export const deploy: typeof Client.deploy = (options) => load.client().deploy(options);

/** Fingerprints a local file, so that `probe` can recognise its content at a URL. */
export const fingerprintFile: typeof Fingerprint.fingerprintFile = (path, options) =>
  load.fingerprint().fingerprintFile(path, options);

/** Fingerprints what the URL delivers now. Refuses what could never be judged fairly. */
export const fingerprintUrl: typeof Fingerprint.fingerprintUrl = (url, options) =>
  load.fingerprint().fingerprintUrl(url, options);

/** Decides whether the URL delivers the content, as an oracle would. This needs no chain. */
export const probe: typeof Verdict.probe = (url, fingerprint, options) =>
  load.verdict().probe(url, fingerprint, options);

/** A privacy policy, or an owner's preferences, from a file of YAML, JSON or XML. */
export const readPolicy: typeof Policies.readPolicy = (path, options) =>
  load.policy().readPolicy(path, options);

/** The same from text. */
export const parsePolicy: typeof Policies.parsePolicy = (text, options) =>
  load.policy().parsePolicy(text, options);

/** The public key to which owners seal their grants for this signer. */
export const readerKey: typeof Grants.readerKey = (signer) => load.grantFile().readerKey(signer);

/** Gives each granted attribute's most precise state that is alive. This needs no chain. */
export const readGrant: typeof Reader.readGrant = (grant, options) =>
  load.read().readGrant(grant, options);

/** Runs a host for the ciphertext of published records. */
export const startHost: typeof Hosts.startHost = (options) => load.host().startHost(options);

/** A service's client for a consent server. This needs no chain. */
export const connectService: typeof Services.connectService = (options) =>
  load.consentService().connectService(options);
