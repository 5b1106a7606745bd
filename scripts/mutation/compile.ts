/** Compiles the contract without the optimiser, which takes a second and not twenty. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import solc from "solc";
import { ROOT } from "../paths";

export interface AstNode {
  nodeType?: string;
  /** `start:length:file`, in bytes. */
  src: string;
  [field: string]: unknown;
}

interface Output {
  sources: Record<string, { ast: AstNode }>;
  contracts?: Record<string, Record<string, { evm: { bytecode: { object: string } } }>>;
}

const MAIN = "contracts/Revocation.sol";

export function readSource(path: string): string {
  return readFileSync(join(ROOT, path.startsWith("@") ? "node_modules" : "", path), "utf8");
}

/** The syntax tree of each of our files that goes into the deployed code. */
export function parseContracts(): [string, AstNode][] {
  return Object.entries(run({}, { "*": { "": ["ast"] } }).sources)
    .filter(([path]) => !path.startsWith("@"))
    .map(([path, { ast }]) => [path, ast]);
}

/** The creation code with some files replaced, or nothing if that does not compile. */
export function compile(replaced: Record<string, string>): string | undefined {
  const { contracts } = run(replaced, { [MAIN]: { Revocation: ["evm.bytecode.object"] } });
  const code = contracts?.[MAIN]?.Revocation?.evm.bytecode.object;
  return code ? `0x${code}` : undefined;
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
