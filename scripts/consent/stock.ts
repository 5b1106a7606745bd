/** Fills a consent server's file with owners, each with a pseudonym and one consent in the register. */
import { randomBytes } from "node:crypto";
import { getAddress } from "ethers";
import { groupsOf } from "../../src/base/lists";
import { DAY, wallClock } from "../../src/base/time";
import {
  type Consent,
  type DataUse,
  PURPOSES,
  consentId,
} from "../../src/features/consent/formats/consent";
import { recordEnding, recordGrant } from "../../src/features/consent/server/deeds";
import { addService } from "../../src/features/consent/server/services";
import { insertConsent } from "../../src/features/consent/server/tables/consents";
import type { ConsentFile } from "../../src/features/consent/server/tables/file";
import { insertLink } from "../../src/features/consent/server/tables/links";

export interface Stock {
  /** By client id. */
  secrets: Map<string, string>;
  uses: { service: string; use: DataUse; isAllowed: boolean }[];
}

const SERVICES = 10;
const TYPES = ["email", "phone", "purchases", "interests", "browsing-history"];
const DETAILS = {
  name: "Shop",
  type: "shop",
  contact: "privacy@shop.example",
  postalAddress: "Lyon",
  country: "FR",
  storageCountry: "FR",
  notice: "https://shop.example/privacy",
  language: "en",
};

const random = (bytes: number): string => randomBytes(bytes).toString("hex");

/** Every fifth has withdrawn. The entries have a signature's size, and no real one: a check reads none. */
export async function stock(file: ConsentFile, owners: number): Promise<Stock> {
  const now = wallClock();
  const secrets = new Map<string, string>();
  for (let index = 0; index < SERVICES; index++) {
    const id = `shop-${index}`;
    secrets.set(id, (await addService(file, { ...DETAILS, id }, now)).secret);
  }
  const uses = Array.from({ length: owners }, (_, index) => ({
    service: `shop-${Math.floor(index / 5) % SERVICES}`,
    use: {
      pseudonym: `owner-${random(16)}`,
      data: TYPES[index % TYPES.length] ?? "",
      purpose: PURPOSES[index % PURPOSES.length] ?? "research",
    },
    isAllowed: index % 5 !== 0,
  }));
  for (const some of groupsOf(uses, 5_000)) {
    await file.transaction().execute(async (on) => {
      for (const one of some) await addOwner(on, one, now);
    });
  }
  return { secrets, uses };
}

async function addOwner(
  on: ConsentFile,
  { service, use, isAllowed }: Stock["uses"][number],
  now: number,
): Promise<void> {
  const owner = getAddress(`0x${random(20)}`);
  const retention = 365 * DAY;
  await insertLink(on, { owner, service, pseudonym: use.pseudonym });
  const request = {
    ...use,
    service,
    salt: `0x${random(32)}`,
    recipients: ["provider"],
    retention,
    price: 0n,
  };
  const asked: Consent = {
    ...request,
    id: consentId(request),
    state: "waiting",
    askedAt: now,
    until: now + DAY,
  };
  await insertConsent(on, asked, `0x${random(32)}`);
  const signed = { time: now, signature: `0x${random(65)}` };
  const authority = { owner, now, signed, basis: "signature" } as const;
  const granted = await recordGrant(on, asked, { precision: use.data, retention }, authority);
  if (!isAllowed) await recordEnding(on, granted, { kind: "withdrawal" }, authority);
}
