/** Small faults, made from the contracts' syntax trees. */
import { type AstNode, type Span, parseContracts, readSource, spanOf } from "./compile";

export interface Mutant {
  path: string;
  line: number;
  /** Names it in `survivors.json`, whatever moves around it: the function, and the change. */
  name: string;
  span: Span;
  replacement: string;
  /** The name of its function, and the text of its statement. */
  statement: string;
  /** Its function's body. A constant has none. */
  body?: Span;
  /** `path:offset` of the statement that must have run before it can, in the same block. */
  entry?: string;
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
const BLOCKS = ["Block", "UncheckedBlock"];

/** What surrounds a node. */
interface Surroundings {
  parent: AstNode;
  scope: string;
  statement: AstNode;
  body?: Span;
  entry?: string;
}

export function allMutants(): Mutant[] {
  return parseContracts().flatMap(([path, tree]) => {
    const bytes = Buffer.from(readSource(path));
    const textOf = (node: AstNode): string => bytes.toString("utf8", ...spanOf(node));
    const mutants: Mutant[] = [];

    function collect(node: AstNode, { parent, scope, statement, body, entry }: Surroundings): void {
      const [start, end] = spanOf(node);
      // A literal says too little by itself.
      const context = node.nodeType?.endsWith("Literal") ? ` in ${textOf(parent)}` : "";
      for (const replacement of replacementsFor(node, bytes)) {
        mutants.push({
          path,
          line: bytes.toString("utf8", 0, start).split("\n").length,
          name: `${scope}: ${textOf(node)} -> ${replacement}${context}`.replace(/\s+/g, " "),
          // A statement's span leaves out its semicolon, which must go with it.
          span: [start, STATEMENTS.includes(node.nodeType ?? "") ? end + 1 : end],
          replacement,
          statement: `${scope} ${textOf(statement)}`,
          body,
          entry,
        });
      }
    }

    function visit(node: AstNode, around: Surroundings): void {
      const isNamed = node.nodeType === "FunctionDefinition" || node.stateVariable === true;
      const here = { ...around, ...(isNamed && { scope: String(node.name), statement: node }) };
      collect(node, here);

      const inner = { ...here, parent: node };
      if (!BLOCKS.includes(node.nodeType ?? "")) {
        for (const child of childrenOf(node)) visit(child, inner);
        return;
      }
      let entry: string | undefined;
      for (const statement of childrenOf(node)) {
        entry ??= `${path}:${spanOf(statement)[0]}`;
        visit(statement, { ...inner, body: inner.body ?? spanOf(node), statement, entry });
        // It may have returned.
        if (statement.nodeType === "IfStatement") entry = undefined;
      }
    }

    visit(tree, { parent: tree, scope: "", statement: tree });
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
