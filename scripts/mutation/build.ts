/**
 * Builds many mutants with one run of the compiler, which takes longer than killing one does. Each
 * gets a copy of its function's body, behind a switch that is then set in the bytecode.
 */
import { type Span, compile, readSource } from "./compile";
import type { Mutant } from "./mutants";

export interface Build {
  /** The creation code of each mutant that compiles. */
  codes: Map<Mutant, () => string>;
  /** The same code with no fault switched on. */
  sound: () => string;
}

/** Without the optimiser, this number stays in the bytecode as it is. */
const SWITCH = "fa17".repeat(16);
const SWITCH_SOURCE = `\nfunction chosenMutant() pure returns (uint256) { return 0x${SWITCH}; }\n`;

let soundCode: string | undefined;

/** One mutant as it is, with no switch. */
export function buildAlone(mutant: Mutant): Build {
  const bytes = Buffer.from(readSource(mutant.path));
  const { code } = compile({ [mutant.path]: mutated(bytes, [0, bytes.length], mutant) });
  return {
    codes: new Map(code ? [[mutant, () => code]] : []),
    sound: () => (soundCode ??= compile({}).code ?? "0x"),
  };
}

/** @param mutants Of one file, in the order of the source. */
export function buildTogether(mutants: Mutant[]): Build[] {
  const switchable = mutants.filter(({ body }) => body);
  const [first] = switchable;
  if (!first || mutants.length === 1) return mutants.map(buildAlone);
  const constants = mutants.filter(({ body }) => !body).map(buildAlone);

  const { source, copies } = withSwitches(first.path, switchable);
  const { code, errors } = compile({ [first.path]: source });
  if (code) {
    const choose = (index: number) => () =>
      code.replaceAll(SWITCH, index.toString(16).padStart(64, "0"));
    const codes = new Map(switchable.map((mutant, index) => [mutant, choose(index + 1)]));
    return [...constants, { codes, sound: choose(0) }];
  }

  const isBlamed = (mutant: Mutant): boolean => {
    const [from, to] = copies.get(mutant) ?? [0, 0];
    return errors.some(({ file, start }) => file === mutant.path && start >= from && start < to);
  };
  const blamed = switchable.filter(isBlamed);
  const half = Math.ceil(switchable.length / 2);
  const parts =
    blamed.length > 0
      ? [...blamed.map((it) => [it]), switchable.filter((it) => !isBlamed(it))]
      : [switchable.slice(0, half), switchable.slice(half)];
  return [...constants, ...parts.flatMap(buildTogether)];
}

/** The file with every mutant in it, and where each one's copy of its function is. */
function withSwitches(
  path: string,
  mutants: Mutant[],
): { source: string; copies: Map<Mutant, Span> } {
  const bytes = Buffer.from(readSource(path));
  const copies = new Map<Mutant, Span>();
  let source = "";
  let copiedTo = 0;
  for (const [index, mutant] of mutants.entries()) {
    const [start, end] = mutant.body ?? mutant.span;
    if (start >= copiedTo) source += `${bytes.toString("utf8", copiedTo, start)}{ `;
    copiedTo = end;

    const from = Buffer.byteLength(source);
    source += `if (chosenMutant() == ${index + 1}) ${mutated(bytes, [start, end], mutant)} else `;
    copies.set(mutant, [from, Buffer.byteLength(source)]);
    if (mutants[index + 1]?.body?.[0] !== start) {
      source += `${bytes.toString("utf8", start, end)} }`;
    }
  }
  return { source: source + bytes.toString("utf8", copiedTo) + SWITCH_SOURCE, copies };
}

function mutated(bytes: Buffer, [from, to]: Span, { span, replacement }: Mutant): string {
  return bytes.toString("utf8", from, span[0]) + replacement + bytes.toString("utf8", span[1], to);
}
