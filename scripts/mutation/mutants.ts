/** Small faults, made from the contracts' syntax trees. */
import { type AstNode, parseContracts, readSource } from "./compile";

export interface Mutant {
  path: string;
  line: number;
  /** Names it in `survivors.json`, whatever moves around it: the function, and the change. */
  name: string;
  /** The whole file, with the fault. */
  source: string;
}

const OPERATORS: Partial<Record<string, string[]>> = {
  "<": ["<=", ">="],
  "<=": ["<", ">"],
  ">": [">=", "<="],
  ">=": [">", "<"],
  "==": ["!="],
  "!=": ["=="],
  "&&": ["||"],
  "||": ["&&"],
  "+": ["-"],
  "-": ["+"],
  "*": ["+"],
  "/": ["*"],
  "%": ["/"],
  "&": ["|"],
  "|": ["&"],
  "<<": [">>"],
  ">>": ["<<"],
  "+=": ["-=", "="],
  "-=": ["+="],
  "&=": ["|="],
};

const STATEMENTS = ["ExpressionStatement", "EmitStatement", "RevertStatement"];

export function allMutants(): Mutant[] {
  return parseContracts().flatMap(([path, tree]) => {
    const bytes = Buffer.from(readSource(path));
    const mutants: Mutant[] = [];

    function visit(node: AstNode, parent: AstNode, within: string): void {
      const isNamed = node.nodeType === "FunctionDefinition" || node.stateVariable === true;
      const scope = isNamed ? String(node.name) : within;
      const [start, end] = spanOf(node);
      const original = bytes.toString("utf8", start, end);
      // A literal says too little by itself.
      const context = node.nodeType?.endsWith("Literal")
        ? ` in ${bytes.toString("utf8", ...spanOf(parent))}`
        : "";
      // A statement's span leaves out its semicolon, which must go with it.
      const rest = bytes.toString("utf8", STATEMENTS.includes(node.nodeType ?? "") ? end + 1 : end);
      for (const replacement of replacementsFor(node, bytes)) {
        const before = bytes.toString("utf8", 0, start);
        const name = `${scope}: ${original} -> ${replacement}${context}`.replace(/\s+/g, " ");
        mutants.push({
          path,
          line: before.split("\n").length,
          name,
          source: before + replacement + rest,
        });
      }
      for (const child of childrenOf(node)) visit(child, node, scope);
    }

    visit(tree, tree, "");
    return mutants;
  });
}

function replacementsFor(node: AstNode, bytes: Buffer): string[] {
  const textOf = (part: unknown): string => bytes.toString("utf8", ...spanOf(part as AstNode));
  const operator = String(node.operator);
  const swapped = (left: unknown, right: unknown): string[] =>
    (OPERATORS[operator] ?? []).map((other) => `${textOf(left)} ${other} ${textOf(right)}`);

  switch (node.nodeType) {
    case "ExpressionStatement":
    case "EmitStatement":
    case "RevertStatement":
    case "YulExpressionStatement":
    case "YulAssignment":
      return ["{}"];
    case "BinaryOperation": {
      const sides = [node.leftExpression, node.rightExpression];
      const alone = operator === "&&" || operator === "||" ? sides.map(textOf) : [];
      return [...swapped(node.leftExpression, node.rightExpression), ...alone];
    }
    case "Assignment":
      return swapped(node.leftHandSide, node.rightHandSide);
    case "UnaryOperation":
      return operator === "!" || operator === "~" ? [textOf(node.subExpression)] : [];
    case "Conditional":
      return [textOf(node.trueExpression), textOf(node.falseExpression)];
    case "FunctionCall": {
      const isBound = /^Math\.(min|max)$/.test(textOf(node.expression));
      return isBound ? (node.arguments as unknown[]).map((it) => `uint256(${textOf(it)})`) : [];
    }
    case "Literal":
    case "YulLiteral":
      if (node.kind === "bool") return [String(node.value !== "true")];
      if (node.kind !== "number") return [];
      return [
        textOf(node).replace(/^\w+/, (digits) => String(BigInt(digits.replaceAll("_", "")) + 1n)),
      ];
    default:
      return [];
  }
}

function spanOf({ src }: AstNode): [number, number] {
  const [start = 0, length = 0] = src.split(":").map(Number);
  return [start, start + length];
}

function childrenOf(node: AstNode): AstNode[] {
  // The head of a loop is no place for a block, and a loop without it only runs out of gas.
  const fields = Object.entries(node).filter(([field]) => field !== "loopExpression");
  return fields
    .flatMap(([, value]) => value)
    .filter(
      (value): value is AstNode =>
        typeof value === "object" && value !== null && "nodeType" in value,
    );
}
