/** Writes the ABIs and the bytecode that the package carries, from what Hardhat has compiled. */
import { mkdirSync, readFileSync, readdirSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { ROOT } from "../paths";

interface Artifact {
  contractName: string;
  abi: unknown[];
  bytecode: string;
}

function readArtifact(source: string): Artifact {
  const path = join(ROOT, "artifacts", "contracts", source, `${basename(source, ".sol")}.json`);
  return JSON.parse(readFileSync(path, "utf8")) as Artifact;
}

function write(folder: string, name: string, document: unknown): void {
  mkdirSync(join(ROOT, "dist", folder), { recursive: true });
  writeFileSync(
    join(ROOT, "dist", folder, `${name}.json`),
    `${JSON.stringify(document, null, 2)}\n`,
  );
}

export function exportContracts(): void {
  const main = readArtifact("Revocation.sol");
  const conditions = readdirSync(join(ROOT, "contracts", "conditions"))
    .filter((file) => file.endsWith(".sol"))
    .map((file) => readArtifact(join("conditions", file)));

  for (const { contractName, abi } of [main, ...conditions]) write("abi", contractName, abi);
  // The contract deploys its conditions itself, so theirs is part of this code.
  write("bytecode", main.contractName, { bytecode: main.bytecode });
}
