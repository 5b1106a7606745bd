#!/usr/bin/env node
// Lets forge use the compiler from npm, where it would otherwise download one.
const { text } = require("node:stream/consumers");
const solc = require("solc");

if (process.argv.includes("--version")) {
  process.stdout.write(`solc, the solidity compiler\nVersion: ${solc.version()}\n`);
} else {
  text(process.stdin).then((input) => process.stdout.write(solc.compile(input)));
}
