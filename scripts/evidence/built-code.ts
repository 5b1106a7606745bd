/** Describes the contract that Hardhat has compiled, in the form in which evidence recognises it. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { LATEST_REVISION } from "../../src/protocol/revisions";
import { hashOfCode } from "../../src/tools/evidence/code";
import type { Code, Immutable, PartName, Release } from "../../src/tools/evidence/releases/release";
import { ROOT } from "../paths";

/** The little that is read of solc's syntax tree. */
interface Node {
  id: number;
  name?: string;
  nodes?: Node[];
  mutability?: string;
  linearizedBaseContracts?: number[];
}

interface Compiled {
  evm: {
    bytecode: { object: string };
    deployedBytecode: { object: string; immutableReferences: Record<string, { start: number }[]> };
  };
}

interface Output {
  sources: Record<string, { ast: Node }>;
  contracts: Record<string, Record<string, Compiled>>;
}

const MAIN = "Revocation";

/** By the variable that holds each part's address. */
const PARTS: Record<string, { name: PartName; contract: string }> = {
  ON_DEMAND: { name: "on-demand", contract: "OnDemand" },
  ATTESTED_EVENT: { name: "event", contract: "AttestedEvent" },
  WEEKLY_HOURS: { name: "weekly", contract: "WeeklyHours" },
  INACTIVITY: { name: "inactivity", contract: "Inactivity" },
  EXTENSION: { name: "extension", contract: "Extension" },
};

/** The variables of OpenZeppelin's `EIP712`. */
const DOMAIN: Record<string, Immutable> = {
  _name: "name",
  _version: "version",
  _hashedName: "nameHash",
  _hashedVersion: "versionHash",
  _cachedDomainSeparator: "separator",
  _cachedChainId: "chainId",
  _cachedThis: "contract",
};

export function describeBuild(): { release: Release; creationCode: string } {
  const output = readOutput();
  const parts = immutablesOf(output, MAIN).flatMap(({ name = "" }) => PARTS[name] ?? []);
  const release = {
    revision: LATEST_REVISION,
    ...codeOf(output, MAIN),
    parts: parts.map(({ name, contract }) => ({ name, ...codeOf(output, contract) })),
  };
  return { release, creationCode: `0x${compiled(output, MAIN).evm.bytecode.object}` };
}

/** The compilation that gave the main contract, and so also the parts inside its creation code. */
function readOutput(): Output {
  const folder = join(ROOT, "artifacts", "contracts", `${MAIN}.sol`);
  const read = (name: string): unknown => JSON.parse(readFileSync(join(folder, name), "utf8"));
  const { buildInfo } = read(`${MAIN}.dbg.json`) as { buildInfo: string };
  return (read(buildInfo) as { output: Output }).output;
}

function compiled({ contracts }: Output, contract: string): Compiled {
  const found = Object.values(contracts).find((file) => contract in file)?.[contract];
  if (!found) throw new Error(`${contract} was not compiled; run npm run build:contracts.`);
  return found;
}

/** In the order in which the constructor sets them. */
function immutablesOf({ sources }: Output, contract: string): Node[] {
  const definitions = Object.values(sources).flatMap(({ ast }) => ast.nodes ?? []);
  const bases = definitions.find(({ name }) => name === contract)?.linearizedBaseContracts ?? [];
  return bases
    .toReversed()
    .flatMap((base) => definitions.find(({ id }) => id === base)?.nodes ?? [])
    .filter(({ mutability }) => mutability === "immutable");
}

function codeOf(output: Output, contract: string): Code {
  const { object, immutableReferences } = compiled(output, contract).evm.deployedBytecode;
  const immutables: Code["immutables"] = {};
  for (const { id, name = "" } of immutablesOf(output, contract)) {
    const references = immutableReferences[id];
    if (!references) continue;
    const immutable = DOMAIN[name] ?? PARTS[name]?.name;
    if (!immutable) throw new Error(`Evidence cannot tell the value of ${contract}.${name}.`);
    immutables[immutable] = references.map(({ start }) => start).sort((a, b) => a - b);
  }
  return { hash: hashOfCode(Buffer.from(object, "hex")), immutables };
}
