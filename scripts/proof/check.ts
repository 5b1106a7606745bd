/** Runs solc's SMTChecker, with its BMC engine, on one contract. */
import solc from "solc";
import { solve } from "./z3";

export type Target = "assert" | "overflow" | "underflow" | "divByZero";

/** What became of one assertion or operation. */
export interface Finding {
  outcome: "proven" | "refuted" | "undecided";
  file: string;
  /** The compiler's words, with the place and any counterexample. */
  text: string;
}

interface Diagnostic {
  errorCode?: string;
  message: string;
  formattedMessage: string;
  sourceLocation?: { file: string };
}

const PROVEN = "2961";
const ENGINE_IS_DEPRECATED = "3993";

/** `sources` holds the text of each file by its path. The contract is named after `file`. */
export function check(sources: Record<string, string>, file: string, targets: Target[]): Finding[] {
  const input = {
    language: "Solidity",
    sources: Object.fromEntries(
      Object.entries(sources).map(([path, content]) => [path, { content }]),
    ),
    settings: {
      outputSelection: {},
      modelChecker: {
        engine: "bmc",
        solvers: ["smtlib2"],
        contracts: { [file]: [file.replace(/^.*\/|\.sol$/g, "")] },
        targets,
        showProvedSafe: true,
        showUnproved: true,
        showUnsupported: true,
      },
    },
  };
  const compile = solc.compile as (input: string, callbacks: object) => string;
  const callbacks = { smtSolver: (query: string) => ({ contents: solve(query) }) };
  const output = JSON.parse(compile(JSON.stringify(input), callbacks)) as { errors?: Diagnostic[] };
  return (output.errors ?? [])
    .filter(({ errorCode }) => errorCode !== ENGINE_IS_DEPRECATED)
    .map((diagnostic) => ({
      outcome: outcomeOf(diagnostic),
      file: diagnostic.sourceLocation?.file ?? file,
      text: diagnostic.formattedMessage,
    }));
}

/** Whatever else the compiler says, an error or a warning, counts as undecided. */
function outcomeOf({ errorCode, message }: Diagnostic): Finding["outcome"] {
  if (errorCode === PROVEN) return "proven";
  return /^BMC: .* happens here/.test(message) ? "refuted" : "undecided";
}
