// Compiles Consumer.sol against the package's exports, and holds the interfaces against the ABIs.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { Interface } from "ethers";
import solc from "solc";

const require = createRequire(import.meta.url);

const input = {
  language: "Solidity",
  sources: { "Consumer.sol": { content: readFileSync("Consumer.sol", "utf8") } },
  settings: { outputSelection: { "*": { "*": ["abi", "evm.bytecode.object"] } } },
};
const callbacks = { import: (path) => ({ contents: readFileSync(require.resolve(path), "utf8") }) };
const { errors = [], contracts } = JSON.parse(solc.compile(JSON.stringify(input), callbacks));
assert.deepEqual(errors, []);
assert.notEqual(contracts["Consumer.sol"].Consumer.evm.bytecode.object, "");

const IMPLEMENTED_BY = {
  IRevocation: ["Revocation"],
  IBatches: ["Revocation"],
  IExpiryCondition: ["AttestedEvent", "Inactivity", "OnDemand", "WeeklyHours"],
};
for (const [name, implementations] of Object.entries(IMPLEMENTED_BY)) {
  const { abi } = contracts[`forgetbond/contracts/interfaces/${name}.sol`][name];
  const signatures = (it) => new Interface(it).fragments.map((part) => part.format("sighash"));
  for (const implementation of implementations) {
    const shipped = require(`forgetbond/abi/${implementation}.json`);
    const present = signatures(shipped.filter(({ name }) => name !== undefined));
    const missing = signatures(abi).filter((signature) => !present.includes(signature));
    assert.deepEqual(missing, [], `${implementation}.json lacks parts of ${name}`);
  }
}
