/** The services that a consent server knows, the hashes of their secrets, and their flags. */
import type { ServiceDetails } from "../../formats/service";
import type { ConsentFile } from "./file";

export interface Service extends ServiceDetails {
  isSuspended: boolean;
}

export interface Secret {
  hash: string;
  madeAt: number;
  expiresAt: number;
}

/** Returns false if the id is taken. */
export async function insertService(file: ConsentFile, service: ServiceDetails): Promise<boolean> {
  const { numInsertedOrUpdatedRows } = await file
    .insertInto("services")
    .values({ id: service.id, details: JSON.stringify(service) })
    .onConflict((conflict) => conflict.doNothing())
    .executeTakeFirst();
  return numInsertedOrUpdatedRows === 1n;
}

export async function findService(file: ConsentFile, id: string): Promise<Service | undefined> {
  const row = await file.selectFrom("services").selectAll().where("id", "=", id).executeTakeFirst();
  return row && serviceOf(row);
}

export async function allServices(file: ConsentFile): Promise<Service[]> {
  return (await file.selectFrom("services").selectAll().orderBy("id").execute()).map(serviceOf);
}

/** The service whose secret has this hash, while that lasts. */
export async function serviceBySecret(
  file: ConsentFile,
  hash: string,
  now: number,
): Promise<Service | undefined> {
  const row = await file
    .selectFrom("secrets")
    .innerJoin("services", "services.id", "secrets.service")
    .select(["details", "is_suspended"])
    .where("hash", "=", hash)
    .where("expires_at", ">", now)
    .executeTakeFirst();
  return row && serviceOf(row);
}

export async function setSuspended(file: ConsentFile, id: string, to: boolean): Promise<void> {
  const query = file.updateTable("services").set({ is_suspended: Number(to) });
  await query.where("id", "=", id).execute();
}

export async function markUsed(file: ConsentFile, hash: string): Promise<void> {
  const query = file.updateTable("secrets").set({ is_used: 1 });
  await query.where("hash", "=", hash).where("is_used", "=", 0).execute();
}

/** The newest first. */
export function secretsOf(
  file: ConsentFile,
  service: string,
): Promise<(Secret & { isUsed: number })[]> {
  return file
    .selectFrom("secrets")
    .select(["hash", "made_at as madeAt", "expires_at as expiresAt", "is_used as isUsed"])
    .where("service", "=", service)
    .orderBy("expires_at", "desc")
    .execute();
}

export async function replaceSecrets(
  file: ConsentFile,
  service: string,
  secrets: Secret[],
): Promise<void> {
  await file.deleteFrom("secrets").where("service", "=", service).execute();
  const rows = secrets.map(({ hash, madeAt, expiresAt }) => ({
    hash,
    service,
    made_at: madeAt,
    expires_at: expiresAt,
  }));
  await file.insertInto("secrets").values(rows).execute();
}

export async function saveFlag(
  file: ConsentFile,
  flag: { service: string; pseudonym: string; time: number },
): Promise<void> {
  await file
    .insertInto("flags")
    .values(flag)
    .onConflict((conflict) => conflict.doUpdateSet({ time: flag.time }))
    .execute();
}

/** For how many owners the service was flagged since then. It stops counting at `most`. */
export async function countFlags(
  file: ConsentFile,
  service: string,
  { since = 0, most = Number.MAX_SAFE_INTEGER } = {},
): Promise<number> {
  const flags = file.selectFrom("flags").select("time").where("service", "=", service);
  const { count } = await file
    .selectFrom(flags.where("time", ">=", since).limit(most).as("counted"))
    .select(({ fn }) => fn.countAll<number>().as("count"))
    .executeTakeFirstOrThrow();
  return count;
}

export async function clearFlags(file: ConsentFile, service: string): Promise<void> {
  await file.deleteFrom("flags").where("service", "=", service).execute();
}

function serviceOf(row: { details: string; is_suspended: number }): Service {
  return { ...(JSON.parse(row.details) as ServiceDetails), isSuspended: row.is_suspended === 1 };
}
