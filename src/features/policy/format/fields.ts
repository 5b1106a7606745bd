/** Every field of a policy, once: the readers, the writers and the JSON Schema all follow these. */
import type { Heading, Rule } from "../document";
import * as values from "./values";

/** An attribute, an element, an element for each item, or one that holds those. */
export interface XmlName {
  attribute?: string;
  name?: string;
  item?: string;
  inCapitals?: boolean;
}

export interface Field<Value> {
  key: string;
  xml: XmlName;
  codec: values.Codec<Value>;
  about: string;
  isRequired?: boolean;
  isForPermit?: boolean;
}

export type Fields<Record> = { [Key in keyof Record]-?: Field<NonNullable<Record[Key]>> };

export const HEADING_FIELDS: Fields<Heading> = {
  role: {
    key: "role",
    xml: { attribute: "role" },
    codec: values.choice({ owner: ["user"], provider: [] }),
    about: "Whose file this is: an owner's preferences, or a provider's policy.",
    isRequired: true,
  },
  name: {
    key: "name",
    xml: { attribute: "name" },
    codec: values.prose(200),
    about: "A title, for people.",
  },
  service: {
    key: "service",
    xml: { name: "SERVICE_TYPE" },
    codec: values.concept("service"),
    about: "What kind of service the provider is. A provider must say, and an owner cannot.",
  },
  ontologyFiles: {
    key: "ontology",
    xml: { item: "ONTOLOGY" },
    codec: values.paths,
    about: "Turtle files that add to the built-in ontology, from this file's folder.",
  },
};

export const RULE_FIELDS: Fields<Rule> = {
  id: {
    key: "id",
    xml: { attribute: "id" },
    codec: values.identifier,
    about: "The name by which answers refer to this rule.",
    isRequired: true,
  },
  description: {
    key: "description",
    xml: { name: "Description" },
    codec: values.prose(2_000),
    about: "A note, for people. It survives a conversion, and is not published.",
  },
  effect: {
    key: "effect",
    xml: { name: "Effect" },
    codec: values.choice({ permit: ["allow"], deny: ["forbid"] }),
    about: "What no rule permits is denied, and a denial beats every permit.",
    isRequired: true,
  },
  data: {
    key: "data",
    xml: { name: "DATA_TYPE" },
    codec: values.conceptOrAll("data"),
    about: "The data type, or ALL.",
    isRequired: true,
  },
  dataDescendants: {
    key: "dataDescendants",
    xml: { name: "DATA_TYPE_DESCENDANTS" },
    codec: values.flag,
    about: "Whether it also covers the types that inherit from that one. Default: yes.",
  },
  service: {
    key: "service",
    xml: { name: "SERVICE_TYPE" },
    codec: values.conceptOrAll("service"),
    about: "The service type. Default: ALL.",
  },
  serviceDescendants: {
    key: "serviceDescendants",
    xml: { name: "SERVICE_TYPE_DESCENDANTS" },
    codec: values.flag,
    about: "Whether it also covers the services that inherit from that one. Default: yes.",
  },
  purposes: {
    key: "purposes",
    xml: { item: "PURPOSE" },
    codec: values.purposes,
    about: "Those that the owner allows, or the provider has. They narrow a denial.",
  },
  recipients: {
    key: "recipients",
    xml: { name: "RECIPIENTS", item: "RECIPIENT" },
    codec: values.recipients,
    about: "Who gets the data, like provider or public. They narrow a denial.",
  },
  retention: {
    key: "retention",
    xml: { name: "RETENTION_PERIOD" },
    codec: values.retention,
    about: "The longest time for which the data is kept, like 30d.",
    isForPermit: true,
  },
  abstraction: {
    key: "abstraction",
    xml: { name: "Abstraction_LEVEL" },
    codec: values.abstraction,
    about:
      "The most detail that the owner gives, or the least that the provider can use: a less detailed type, or a number of steps. Default: 0.",
    isForPermit: true,
  },
  modification: {
    key: "modification",
    xml: { name: "MODIFICATION_PERMISSION" },
    codec: values.flag,
    about: "Whether the owner allows changes to the data, or the provider makes any. Default: no.",
    isForPermit: true,
  },
  notification: {
    key: "notification",
    xml: { name: "NOTIFICATION" },
    codec: values.flag,
    about: "Whether the owner must be told of actions on the data, or is told. Default: no.",
    isForPermit: true,
  },
  consent: {
    key: "consent",
    xml: { name: "CONSENT", inCapitals: true },
    codec: values.consent,
    about: "How the owner must be asked, or is asked. Default: no.",
    isForPermit: true,
  },
  penalty: {
    key: "penalty",
    xml: { name: "PENALTY" },
    codec: values.penalty,
    about: "The least that the owner takes for a violation, or the most that the provider pays.",
    isForPermit: true,
  },
};

/** The fields with the names of their properties, for code that treats them all alike. */
export function listed<Record>(fields: Fields<Record>): [keyof Record, Field<unknown>][] {
  return Object.entries(fields) as [keyof Record, Field<unknown>][];
}
