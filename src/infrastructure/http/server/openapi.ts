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
  Error: object({ code: text, message: text }),
  Failure: object({ error: ref("Error") }),
};

export function jsonSchemaOf(schema: z.ZodType): Json {
  return { ...z.toJSONSchema(schema, { io: "input", unrepresentable: "any" }), $schema: undefined };
}
