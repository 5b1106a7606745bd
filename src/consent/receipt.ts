/** A consent's receipt: its ISO/IEC TS 27560 record in DPV's terms, and the entries behind that. */
import { z } from "zod";
import type { Concept } from "../policy/ontology/concept";
import { extendOntology } from "../policy/ontology/ontology";
import { type Consent, nameSchema } from "../protocol/consent/consent";
import * as entries from "../protocol/consent/entries";
import type { ServiceDetails } from "../protocol/consent/service";
import type { ServerName } from "../protocol/consent/statements";
import { jsonDigest } from "../protocol/digest";
import { addressSchema, versionSchema } from "../protocol/schema";

export interface ReceiptSources extends ServerName {
  url: string;
  consent: Consent;
  service: ServiceDetails;
  /** The consent's own. An owner's receipt has their backings, and the preferences that decided. */
  entries: entries.BackedEntry[];
  now: number;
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

/** The server signs all the rest. Only `register` is checked any further. */
export const receiptSchema = z.looseObject({
  register: z.strictObject({
    format: z.literal(RECEIPT_FORMAT),
    version: versionSchema(1),
    chainId: z.int(),
    contract: addressSchema,
    server: addressSchema,
    /** What preferences took the service for. */
    serviceType: nameSchema,
    entries: z
      .array(
        z.strictObject({ entry: entries.entrySchema, backing: entries.backingSchema.optional() }),
      )
      .min(1)
      .max(10),
  }),
  signature: entries.signatureSchema,
});

export type Receipt = z.output<typeof receiptSchema>;

export function unsignedReceipt(sources: ReceiptSources): Pick<Receipt, "register"> & Node {
  const { chainId, contract, server, url, consent, now } = sources;
  const id = jsonDigest([consent.id, now, sources.entries]);
  return {
    "@context": CONTEXT,
    "@id": `urn:forgetbond:consent-receipt:${id}`,
    "@type": "dpv:ConsentReceipt",
    "dct:identifier": id,
    "dct:conformsTo": named(`${PROFILE}receipt`),
    "dct:created": dated(now),
    "dct:publisher": named(url),
    "dpv:hasRecordOfActivity": recordOf(sources),
    register: {
      ...{ format: RECEIPT_FORMAT, version: 1, chainId, contract, server },
      serviceType: sources.service.type,
      entries: sources.entries,
    },
  };
}

function recordOf(sources: ReceiptSources): Node {
  const { consent, service, url } = sources;
  return {
    "@id": `urn:forgetbond:consent:${consent.id}`,
    "@type": "dpv:ConsentRecord",
    "dct:identifier": consent.id,
    "dct:conformsTo": named(`${PROFILE}record`),
    "dct:created": dated(consent.askedAt),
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

function processOf(sources: ReceiptSources): Node {
  const { consent, service } = sources;
  const ontology = extendOntology([]);
  const data = ontology.find("data", consent.precision ?? consent.data);
  const grant = sources.entries.map(({ entry }) => entry.deed).find((it) => it.kind === "grant");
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

function eventsOf(sources: ReceiptSources): Node[] {
  const { consent } = sources;
  const event = (status: string, time: number, more: Node): Node => ({
    "@type": `dpv:${status}`,
    "dpv:isIndicatedAtTime": dated(time),
    ...more,
  });
  const events = [
    event("ConsentRequested", consent.askedAt, { "dpv:isIndicatedBy": controllerOf(sources) }),
  ];
  for (const { deed, time } of sources.entries.map(({ entry }) => entry)) {
    if (deed.kind === "preferences" || deed.kind === "payment") continue;
    const how = deed.basis === "signature" ? "ExplicitlyExpressedConsent" : "ExpressedConsent";
    const at = deed.kind === "withdrawal" ? (deed.minedAt ?? time) : time;
    events.push(
      event(STATUSES[deed.kind], at, {
        "dpv:isIndicatedBy": subjectOf(consent),
        "dpv:hasIndicationMethod": METHODS[deed.basis],
        ...(deed.kind === "grant" && {
          "dpv:hasLegalBasis": named(`dpv:${how}`),
          "dct:valid": `${isoOf(time)}/${isoOf(time + deed.retention)}`,
        }),
      }),
    );
  }
  if (consent.state === "expired") events.push(event("ConsentExpired", consent.until, {}));
  return events;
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

function subjectOf({ pseudonym }: Consent): Node {
  return named(`urn:forgetbond:pseudonym:${pseudonym}`);
}

function controllerOf({ server, service }: ReceiptSources): Node {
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
