/** `JSON.stringify` for values that hold amounts: a bigint becomes a string of digits. */
export function toJson(value: unknown, indent?: number): string {
  return JSON.stringify(value, amountsAsText, indent);
}

export function amountsAsText(_key: string, field: unknown): unknown {
  return typeof field === "bigint" ? field.toString() : field;
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}
