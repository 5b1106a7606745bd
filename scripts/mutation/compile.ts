/** Compiles the contract without the optimiser, which takes two seconds and not a minute. */
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import solc from "solc";
import { ROOT } from "../paths";

export interface AstNode {
  nodeType?: string;
  /** `start:length:file`, in bytes. */
  src: string;
  [field: string]: unknown;
}

export interface Compiled {
  /** The creation code, if it compiles. */
  code?: string;
  /** Where the errors are, as far as the compiler says. */
  errors: { file: string; start: number }[];
}

interface Output {
  errors?: { severity: string; sourceLocation?: { file: string; start: number } }[];
  sources: Record<string, { ast: AstNode }>;
  contracts?: Record<string, Record<string, { evm: { bytecode: { object: string } } }>>;
}

const MAIN = "contracts/Revocation.sol";

/** Read at the start, since an edit during a run would move the place of every mutant after it. */
const OUR_SOURCES = new Map(
  readdirSync(join(ROOT, "contracts"), { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".sol"))
    .map((file) => `contracts/${file.replaceAll("\\", "/")}`)
    .map((path) => [path, readFileSync(join(ROOT, path), "utf8")]),
);

export function readSource(path: string): string {
  return OUR_SOURCES.get(path) ?? readFileSync(join(ROOT, "node_modules", path), "utf8");
}

/** The bytes from the first up to, and not including, the second. */
export type Span = [number, number];

export function spanOf({ src }: AstNode): Span {
  const [start = 0, length = 0] = src.split(":").map(Number);
  return [start, start + length];
}

/** The syntax tree of each of our files that goes into the deployed code. */
export function parseContracts(): [string, AstNode][] {
  return Object.entries(run({}, { "*": { "": ["ast"] } }).sources)
    .filter(([path]) => !path.startsWith("@"))
    .map(([path, { ast }]) => [path, ast]);
}

/** The contract with some files replaced. */
export function compile(replaced: Record<string, string>): Compiled {
  const { contracts, errors = [] } = run(replaced, {
    [MAIN]: { Revocation: ["evm.bytecode.object"] },
  });
  const code = contracts?.[MAIN]?.Revocation?.evm.bytecode.object;
  return {
    code: code ? `0x${code}` : undefined,
    errors: errors.flatMap((it) => (it.severity === "error" && it.sourceLocation) || []),
  };
}

function run(replaced: Record<string, string>, outputSelection: object): Output {
  const read = (path: string): string => replaced[path] ?? readSource(path);
  const input = {
    language: "Solidity",
    sources: { [MAIN]: { content: read(MAIN) } },
    settings: { evmVersion: "cancun", outputSelection },
  };
  const compileJson = solc.compile as (input: string, callbacks: object) => string;
  const callbacks = { import: (path: string) => ({ contents: read(path) }) };
  return JSON.parse(compileJson(JSON.stringify(input), callbacks)) as Output;
}
