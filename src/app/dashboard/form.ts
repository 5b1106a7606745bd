/** Reads a form's fields, and finds all that is wrong with them before it complains. */
import { messageWith } from "../../base/advice";
import { ForgetbondError } from "../../base/errors";
import { plural } from "../../base/text";
import { PAGE_ADVICE } from "./advice";

/** By the field's name. */
export type Faults = Partial<Record<string, string>>;

export class FormError extends ForgetbondError {
  constructor(readonly faults: Faults) {
    const count = plural(Object.keys(faults).length, "field");
    super("INVALID_INPUT", `Nothing was done. Correct ${count}, and try again.`, {
      reason: "form-has-errors",
    });
  }
}

export interface Form {
  has(name: string): boolean;
  /** Undefined if the field is empty or wrong. With `ifEmpty`, an empty one has that fault. */
  read<Value>(name: string, parse: (text: string) => Value, ifEmpty?: string): Value | undefined;
  /** A field keeps its first fault. */
  reject(name: string, fault: string): void;
  /** Throws if any field has a fault. */
  requireValid(): void;
}

/** `fields` has none that are empty. */
export function openForm(fields: Partial<Record<string, string>>): Form {
  const faults: Faults = {};
  function reject(name: string, fault: string): void {
    faults[name] ??= fault;
  }
  return {
    has: (name) => fields[name] !== undefined,
    reject,
    read(name, parse, ifEmpty) {
      const text = fields[name];
      try {
        if (text !== undefined) return parse(text);
        if (ifEmpty !== undefined) reject(name, ifEmpty);
      } catch (error) {
        if (!(error instanceof ForgetbondError)) throw error;
        reject(name, messageWith(PAGE_ADVICE, error));
      }
      return undefined;
    },
    requireValid() {
      if (Object.keys(faults).length > 0) throw new FormError(faults);
    },
  };
}
