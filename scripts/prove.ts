/** Proves the claims in test/proofs/ about the floor's arithmetic. It needs z3. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./paths";
import { type Finding, check } from "./proof/check";
import { z3Version } from "./proof/z3";

const LIBRARY = "contracts/libraries/ReserveMath.sol";
const FORMULA = "test/proofs/Formula.sol";
const PROOF = "test/proofs/ReserveMathProof.sol";
const FALSE_CLAIMS = "test/proofs/FalseClaims.sol";
const ASSERTION = /\bassert\(([^;]+)\);/g;

function readSource(path: string): string {
  return readFileSync(join(ROOT, path), "utf8");
}

/** Fails unless every finding has that outcome, and there are as many as there should be. */
function expectAll(
  what: string,
  findings: Finding[],
  outcome: Finding["outcome"],
  isComplete: boolean,
): void {
  const others = findings.filter((finding) => finding.outcome !== outcome);
  const hasPassed = isComplete && findings.length > 0 && others.length === 0;
  for (const { text } of others) process.stderr.write(text);
  const count = `${findings.length - others.length} of ${findings.length} ${outcome}`;
  process.stdout.write(`${hasPassed ? "passed" : "FAILED"}: ${what} (${count})\n`);
  if (!hasPassed) process.exitCode = 1;
}

function expectAssertions(
  what: string,
  file: string,
  source: string,
  outcome: Finding["outcome"],
): void {
  const sources = {
    [LIBRARY]: readSource(LIBRARY),
    [FORMULA]: readSource(FORMULA),
    [file]: source,
  };
  const findings = check(sources, file, ["assert"]);
  expectAll(what, findings, outcome, findings.length === source.match(ASSERTION)?.length);
}

/** The checker looks for no overflow in an `unchecked` block, so it gets the library without them. */
function checkArithmetic(file: string): Finding[] {
  const library = readSource(LIBRARY).replaceAll(/\bunchecked\s*\{/g, "{");
  const sources = { [LIBRARY]: library, [FORMULA]: readSource(FORMULA), [file]: readSource(file) };
  return check(sources, file, ["overflow", "underflow", "divByZero"]);
}

function main(): void {
  const version = z3Version();
  if (!version) {
    process.stderr.write("Nothing was proven: z3 is not on the PATH. Install the package z3.\n");
    process.exitCode = 1;
    return;
  }
  process.stdout.write(`${version}\n`);

  const proof = readSource(PROOF);
  expectAssertions("the claims hold", PROOF, proof, "proven");
  const operations = checkArithmetic(PROOF);
  const reachedLibrary = operations.some(({ file }) => file === LIBRARY);
  expectAll("nothing overflows or divides by zero", operations, "proven", reachedLibrary);

  // From assumptions that contradict each other, a claim and its opposite would both follow.
  const opposites = proof.replaceAll(ASSERTION, "assert(!($1));");
  expectAssertions("no claim's opposite holds", PROOF, opposites, "refuted");
  expectAssertions("false claims are caught", FALSE_CLAIMS, readSource(FALSE_CLAIMS), "refuted");
  const faults = checkArithmetic(FALSE_CLAIMS).filter(({ outcome }) => outcome !== "proven");
  const isInLibrary = faults.some(({ file }) => file === LIBRARY);
  expectAll("an underflow in the library is caught", faults, "refuted", isInLibrary);
}

main();
