/** A consent's receipt: its ISO/IEC TS 27560 record in DPV's terms, and the entries behind that. */
import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import { toJson } from "../../base/json";
import { jsonDigest } from "../../protocol/crypto/digest";
import { addressSchema, bytes32Schema, versionSchema } from "../../protocol/schema";
import type { Concept } from "../policy/ontology/concept";
import { extendOntology } from "../policy/ontology/ontology";
import { type ConsentRequest, consentId, timeSchema } from "./formats/consent";
import * as entries from "./formats/entries";
import { serviceSchema } from "./formats/service";

/** All that a receipt's record follows from. */
type Register = Receipt["register"];

interface Sources extends Register {
  consent: ConsentRequest & { id: string };
}

type Node = Record<string, unknown>;

export const RECEIPT_FORMAT = "forgetbond-consent-receipt";
const PROFILE = "https://w3id.org/dpv/schema/dpv-27560#";

/** It is all here, so that reading a receipt fetches nothing. */
const CONTEXT = {
  "@version": 1.1,
  dct: "http://purl.org/dc/terms/",
  dpv: "https://w3id.org/dpv#",
  loc: "https://w3id.org/dpv/loc#",
  skos: "http://www.w3.org/2004/02/skos/core#",
  xsd: "http://www.w3.org/2001/XMLSchema#",
  register: { "@id": "urn:forgetbond:consent#register", "@type": "@json" },
  signature: "urn:forgetbond:consent#signature",
};

const STATUSES = {
  grant: "ConsentGiven",
  refusal: "ConsentRefused",
  withdrawal: "ConsentWithdrawn",
};
const METHODS = {
  signature: "An EIP-712 signature by the data subject's key",
  preferences: "Preferences that the data subject's key has signed",
  chain: "A transaction from the data subject's key",
};

const namesSchema = z.array(z.strictObject({ "@id": z.string() }));

export const LONGEST_PATH = 2_000;

/** The server signs all the rest, which follows from `register`. */
export const receiptSchema = z.looseObject({
  // Naming it keeps it first, where JSON-LD readers that stream need it.
  "@context": z.unknown(),
  register: z.strictObject({
    format: z.literal(RECEIPT_FORMAT),
    version: versionSchema(1),
    chainId: z.int(),
    contract: addressSchema,
    server: addressSchema,
    url: z.string(),
    service: serviceSchema,
    askedAt: timeSchema,
    createdAt: timeSchema,
    /** The consent's own. An owner's receipt has their backings, and the preferences that decided. */
    entries: z
      .array(
        z.strictObject({
          entry: entries.entrySchema,
          backing: entries.backingSchema.optional(),
          path: z.array(bytes32Schema).max(LONGEST_PATH).optional(),
        }),
      )
      .min(1)
      .max(10),
  }),
  signature: entries.signatureSchema,
});

export type Receipt = z.output<typeof receiptSchema>;

/** Receipts are verified by making them again, so this must give the same for ever, but for `skos:`. */
export function unsignedReceipt(
  register: Register,
  request: ConsentRequest,
): Pick<Receipt, "@context" | "register"> & Node {
  const id = jsonDigest(register);
  return {
    "@context": CONTEXT,
    "@id": `urn:forgetbond:consent-receipt:${id}`,
    "@type": "dpv:ConsentReceipt",
    "dct:identifier": id,
    "dct:conformsTo": named(`${PROFILE}receipt`),
    "dct:created": dated(register.createdAt),
    "dct:publisher": named(register.url),
    "dpv:hasRecordOfActivity": recordOf({
      ...register,
      consent: { ...request, id: consentId(request) },
    }),
    register,
  };
}

/** Whether its record says what its entries do. Labels and links to DPV may differ between releases. */
export function isTrueToEntries(
  receipt: Pick<Receipt, "register">,
  request: ConsentRequest,
): boolean {
  const essence = (it: object): unknown =>
    JSON.parse(toJson(it), (key, value: unknown) => (isGloss(key, value) ? undefined : value));
  return isDeepStrictEqual(essence(receipt), essence(unsignedReceipt(receipt.register, request)));
}

/** Anything more under such a key could make statements of its own. */
function isGloss(key: string, value: unknown): boolean {
  if (key === "skos:prefLabel") return typeof value === "string";
  return key === "skos:broader" && namesSchema.safeParse(value).success;
}

function recordOf(sources: Sources): Node {
  const { consent, service, url } = sources;
  return {
    "@id": `urn:forgetbond:consent:${consent.id}`,
    "@type": "dpv:ConsentRecord",
    "dct:identifier": consent.id,
    "dct:conformsTo": named(`${PROFILE}record`),
    "dct:created": dated(sources.askedAt),
    "dpv:hasDataSubject": {
      ...subjectOf(consent),
      "@type": "dpv:DataSubject",
      "dct:identifier": consent.pseudonym,
    },
    "dpv:hasDataController": {
      ...controllerOf(sources),
      "@type": "dpv:DataController",
      "dct:identifier": service.id,
      "dpv:hasName": service.name,
      "dpv:hasAddress": service.postalAddress,
      "dpv:hasContact": service.contact,
    },
    "dpv:hasJurisdiction": named(`loc:${service.country}`),
    "dpv:hasNotice": {
      "@id": service.notice,
      "@type": "dpv:PrivacyNotice",
      "dct:language": service.language,
    },
    "dpv:hasProcess": processOf(sources),
    "dpv:hasConsentControl": { "@type": "dpv:WithdrawConsent", "dpv:isExercisedAt": named(url) },
    "dpv:hasConsentStatus": eventsOf(sources),
  };
}

function processOf(sources: Sources): Node {
  const { consent, service } = sources;
  const ontology = extendOntology([]);
  const grant = sources.entries.map(({ entry }) => entry.deed).find((it) => it.kind === "grant");
  const data = ontology.find("data", grant?.precision ?? consent.data);
  const retention = { "@type": "xsd:duration", "@value": `PT${(grant ?? consent).retention}S` };
  const kind = data.isSpecial ? "dpv:SpecialCategoryPersonalData" : "dpv:PersonalData";
  return {
    "@type": "dpv:Process",
    "dpv:hasPurpose": termOf(ontology.find("purpose", consent.purpose), "dpv:Purpose"),
    "dpv:hasPersonalData": termOf(data, kind),
    "dpv:hasLegalBasis": named("dpv:Consent"),
    "dpv:hasRecipient": consent.recipients.map((name) =>
      name === "provider"
        ? controllerOf(sources)
        : { "@type": "dpv:Recipient", "dpv:hasName": name },
    ),
    "dpv:hasStorageCondition": [
      { "@type": "dpv:StorageLocation", "dpv:hasLocation": named(`loc:${service.storageCountry}`) },
      { "@type": "dpv:StorageDuration", "dpv:hasDuration": retention },
    ],
  };
}

function eventsOf(sources: Sources): Node[] {
  const own = sources.entries.map(({ entry }) => entry);
  const event = (status: string, time: number, more: Node): Node => ({
    "@type": `dpv:${status}`,
    "dpv:isIndicatedAtTime": dated(time),
    ...more,
  });
  const events = [
    event("ConsentRequested", sources.askedAt, { "dpv:isIndicatedBy": controllerOf(sources) }),
  ];
  let end = Infinity;
  for (const { deed, time } of own) {
    if (deed.kind === "preferences" || deed.kind === "payment") continue;
    const by = {
      "dpv:isIndicatedBy": subjectOf(sources.consent),
      "dpv:hasIndicationMethod": METHODS[deed.basis],
    };
    if (deed.kind !== "grant") {
      end = Infinity;
      events.push(
        event(STATUSES[deed.kind], deed.kind === "refusal" ? time : entries.endOf(deed, time), by),
      );
      continue;
    }
    end = time + deed.retention;
    // One that has a price is valid only from its payment.
    const start =
      deed.payee === undefined ? time : own.find((it) => it.deed.kind === "payment")?.time;
    const how = deed.basis === "signature" ? "ExplicitlyExpressedConsent" : "ExpressedConsent";
    const valid = start === undefined ? {} : { "dct:valid": `${isoOf(start)}/${isoOf(end)}` };
    events.push(
      event(STATUSES.grant, time, { ...by, "dpv:hasLegalBasis": named(`dpv:${how}`), ...valid }),
    );
  }
  return end <= sources.createdAt ? [...events, event("ConsentExpired", end, {})] : events;
}

/** DPV's own term, or else ours with the nearest ones above it that DPV has. */
function termOf(concept: Concept, type: string): Node {
  const [own, exact] = concept.iris;
  if (exact !== undefined) return { "@id": exact, "@type": type };
  const above = [...concept.lineage].flatMap(({ iris, broadMatches }) => [
    ...iris.slice(1),
    ...broadMatches,
  ]);
  const label = concept.label ?? concept.name;
  return { "@id": own, "@type": type, "skos:prefLabel": label, "skos:broader": above.map(named) };
}

function subjectOf({ pseudonym }: ConsentRequest): Node {
  return named(`urn:forgetbond:pseudonym:${pseudonym}`);
}

function controllerOf({ server, service }: Sources): Node {
  return named(`urn:forgetbond:service:${server}:${service.id}`);
}

function named(id: string): Node {
  return { "@id": id };
}

function dated(time: number): Node {
  return { "@type": "xsd:dateTime", "@value": isoOf(time) };
}

function isoOf(time: number): string {
  return new Date(time * 1000).toISOString().replace(".000Z", "Z");
}
