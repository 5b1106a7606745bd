/** What an operator does to services. It works on the file, so it holds at once for a server that runs. */
import { hash, randomBytes } from "node:crypto";
import { ForgetbondError, invalidInput, refused } from "../../../base/errors";
import { quote } from "../../../base/text";
import { DAY } from "../../../base/time";
import { HttpRefusal } from "../../../infrastructure/http/server/http-refusal";
import { parseWith } from "../../../protocol/schema";
import { extendOntology } from "../../policy/ontology/ontology";
import { serviceSchema } from "../formats/service";
import type { ConsentFile } from "./tables/file";
import * as store from "./tables/services";

/** It is shown once, and only its hash is kept. */
export interface NewSecret {
  secret: string;
  /** When it should be traded for the next, and when it stops working. */
  rotateAt: number;
  expiresAt: number;
}

export interface ServiceStatus extends store.Service {
  /** For how many owners it has tried purpose after purpose. */
  flags: number;
  /** Of its newest secret. */
  rotateAt: number;
  expiresAt: number;
}

const ROTATION = 90 * DAY;
const OVERLAP = 7 * DAY;
/** Owners get them all in one answer. */
const MAX_SERVICES = 1_000;

/** A secret is 32 random bytes, so a slow hash would add nothing. */
export function hashOfSecret(secret: string): string {
  return hash("sha256", secret, "hex");
}

export function addService(file: ConsentFile, details: unknown, now: number): Promise<NewSecret> {
  const parsed = parseWith(serviceSchema, "The service", details);
  const service = {
    ...parsed,
    type: extendOntology([]).find("service", parsed.type).name,
    country: isoCountry(parsed.country),
    storageCountry: isoCountry(parsed.storageCountry),
  };
  return file.transaction().execute(async (on) => {
    if ((await store.allServices(on)).length >= MAX_SERVICES) {
      throw refused("too-many-services", "A server takes up to 1,000 services.", {
        limit: MAX_SERVICES,
      });
    }
    if (await store.insertService(on, service)) return issueSecret(on, service.id, [], now);
    throw refused(
      "service-id-taken",
      `There is a service ${quote(service.id)} already; choose another id.`,
      { service: service.id },
    );
  });
}

/**
 * Of the earlier secrets, only `keep` goes on working, for a week at most: the one with that hash,
 * the `newest`, or `none`. A service that lost the answer can thus ask again with the one it has,
 * but only until the new one is used: an old secret that has leaked must not take its place.
 */
export function rotateSecret(
  file: ConsentFile,
  id: string,
  { keep, now }: { keep: "newest" | "none" | { hash: string }; now: number },
): Promise<NewSecret> {
  return file.transaction().execute(async (on) => {
    await requireService(on, id);
    const secrets = await store.secretsOf(on, id);
    const kept = secrets.filter((secret, index) =>
      typeof keep === "object" ? secret.hash === keep.hash : keep === "newest" && index === 0,
    );
    if (typeof keep === "object" && kept.length === 0) {
      throw refused("service-secret-wrong", "That is not its secret.");
    }
    if (typeof keep === "object" && kept[0] !== secrets[0] && secrets[0]?.isUsed) {
      throw refused(
        "service-secret-already-rotated",
        "That secret has been rotated already, and the new one is in use.",
      );
    }
    const old = kept.map((it) => ({ ...it, expiresAt: Math.min(it.expiresAt, now + OVERLAP) }));
    return issueSecret(on, id, old, now);
  });
}

/** Letting a service go on also clears its flags. */
export async function setSuspension(file: ConsentFile, id: string, to: boolean): Promise<void> {
  await requireService(file, id);
  if (!to) await store.clearFlags(file, id);
  await store.setSuspended(file, id, to);
}

export async function serviceStatuses(file: ConsentFile): Promise<ServiceStatus[]> {
  const statuses: ServiceStatus[] = [];
  for (const service of await store.allServices(file)) {
    const [newest] = await store.secretsOf(file, service.id);
    const { madeAt = 0, expiresAt = 0 } = newest ?? {};
    const flags = await store.countFlags(file, service.id);
    statuses.push({ ...service, flags, rotateAt: madeAt + ROTATION, expiresAt });
  }
  return statuses;
}

export async function requireService(file: ConsentFile, id: string): Promise<store.Service> {
  const service = await store.findService(file, id);
  if (service) return service;
  throw new ForgetbondError("UNKNOWN_ID", `There is no service ${quote(id)}.`, {
    reason: "unknown-service",
    details: { service: id },
  });
}

/** It makes GB of UK. */
function isoCountry(code: string): string {
  const { region = code } = new Intl.Locale(`und-${code}`);
  if (new Intl.DisplayNames("en", { type: "region", fallback: "none" }).of(region)) return region;
  throw invalidInput(
    "invalid-country-code",
    `${quote(code)} is no country's code; write it like FR or GB.`,
  );
}

async function issueSecret(
  on: ConsentFile,
  id: string,
  old: store.Secret[],
  now: number,
): Promise<NewSecret> {
  const secret = `secret${randomBytes(32).toString("hex")}`;
  const rotateAt = now + ROTATION;
  const expiresAt = now + ROTATION + OVERLAP;
  await store.replaceSecrets(on, id, [
    ...old,
    { hash: hashOfSecret(secret), madeAt: now, expiresAt },
  ]);
  return { secret, rotateAt, expiresAt };
}

export function requireNotSuspended({ isSuspended }: store.Service): void {
  if (isSuspended) {
    throw new HttpRefusal(403, "The service is suspended; ask the server's operator.", {
      reason: "service-suspended",
    });
  }
}
