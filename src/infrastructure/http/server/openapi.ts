/** The parts from which a daemon describes its routes in OpenAPI 3.1. */
import { z } from "zod";

export type Json = Record<string, unknown>;

export const ref = (name: string): Json => ({ $ref: `#/components/schemas/${name}` });
export const text = { type: "string" };
export const object = (properties: Json, required = Object.keys(properties)): Json => ({
  type: "object",
  properties,
  required,
});
export const body = (schema: Json): Json => ({ content: { "application/json": { schema } } });
export const response = (description: string, schema = "Failure"): Json => ({
  description,
  ...body(ref(schema)),
});

/** The schemas of what a listener answers when it refuses or fails. */
export const FAILURE_SCHEMAS = {
  Error: object({
    code: { ...text, description: "The kind of failure, such as REFUSED. It is stable." },
    message: { ...text, description: "For people. Its wording can change." },
    reason: {
      ...text,
      description: "The exact situation, such as rate-limited. It is stable; new ones can appear.",
    },
    details: {
      type: "object",
      description:
        "The values behind the message, which depend on the reason. Amounts are wei as strings of digits, and times are Unix seconds.",
    },
    retryable: {
      type: "boolean",
      description: "Whether the same request is safe to send again, and may then succeed.",
    },
  }),
  Failure: object({ error: ref("Error") }),
};

export function jsonSchemaOf(schema: z.ZodType): Json {
  return { ...z.toJSONSchema(schema, { io: "input", unrepresentable: "any" }), $schema: undefined };
}
