/** Finds the reasons that the source gives to its errors, warnings and alerts. */
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { ROOT } from "../paths";

export interface Reason {
  reason: string;
  /** False for the hint of a warning or an alert. */
  isError: boolean;
  /** Absent if the code is not a literal where the error is made. */
  code?: string;
  /** With … for each value. Absent if it is worded elsewhere. */
  message?: string;
}

/** The functions whose first parameter is a reason, by name, each with the code that it gives. */
type Factories = Map<string, string | undefined>;

const KEBAB_CASE = /^[a-z][a-z\d]*(-[a-z\d]+)+$/;
const CODE = /^[A-Z][A-Z_]+$/;

export function findReasons(): Reason[] {
  const nodes = ["src", "cli"].flatMap(sourcesIn).flatMap(descendantsOf);
  const factories = factoriesIn(nodes);
  return nodes.flatMap((node) => [...fromFactoryCall(node, factories), ...fromProperty(node)]);
}

function sourcesIn(folder: string): ts.SourceFile[] {
  const names = readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" });
  return names
    .filter((name) => /\.tsx?$/.test(name) && !name.includes("generated"))
    .sort()
    .map((name) => {
      const text = readFileSync(join(ROOT, folder, name), "utf8");
      return ts.createSourceFile(name, text, ts.ScriptTarget.Latest, true);
    });
}

function descendantsOf(root: ts.Node): ts.Node[] {
  const nodes: ts.Node[] = [];
  function visit(node: ts.Node): void {
    nodes.push(node);
    ts.forEachChild(node, visit);
  }
  visit(root);
  return nodes;
}

function factoriesIn(nodes: ts.Node[]): Factories {
  const bodies = new Map<string, ts.Node[]>();
  for (const node of nodes) {
    if (!ts.isFunctionDeclaration(node) && !ts.isArrowFunction(node)) continue;
    if (node.parameters[0]?.name.getText() !== "reason" || !node.body) continue;
    const name = ts.getNameOfDeclaration(node)?.getText();
    if (name !== undefined) bodies.set(name, descendantsOf(node.body));
  }
  function codeOf(name: string): string | undefined {
    for (const node of bodies.get(name) ?? []) {
      if (ts.isNewExpression(node)) return codeOfCall(node);
      if (!ts.isCallExpression(node)) continue;
      const callee = node.expression.getText();
      if (callee !== name && bodies.has(callee)) return codeOf(callee);
    }
    return undefined;
  }
  return new Map([...bodies.keys()].map((name) => [name, codeOf(name)]));
}

/** As in `refused("item-not-due", message)`. */
function fromFactoryCall(node: ts.Node, factories: Factories): Reason[] {
  if (!ts.isCallExpression(node) || !factories.has(node.expression.getText())) return [];
  const [reasons, ...others] = node.arguments;
  const code = factories.get(node.expression.getText());
  const message = messageAmong(others);
  return reasonsIn(reasons).map((reason) => ({ reason, isError: true, code, message }));
}

/** As in `new ForgetbondError(code, message, { reason: "item-not-due" })`, or in a hint. */
function fromProperty(node: ts.Node): Reason[] {
  const isProperty = ts.isPropertyAssignment(node) || ts.isShorthandPropertyAssignment(node);
  if (!isProperty || node.name.getText() !== "reason") return [];
  const reasons = reasonsIn(ts.isPropertyAssignment(node) ? node.initializer : node.name);
  const call = node.parent.parent;
  const isSuperCall =
    ts.isCallExpression(call) && call.expression.kind === ts.SyntaxKind.SuperKeyword;
  if (isSuperCall || ts.isNewExpression(call)) {
    const code = codeOfCall(call);
    const message = messageAmong(call.arguments ?? []);
    return reasons.map((reason) => ({ reason, isError: true, code, message }));
  }
  // An error as JSON has its code beside its reason.
  const code = codeAmong(node.parent);
  return reasons.map((reason) => ({ reason, isError: code !== undefined, code }));
}

function reasonsIn(expression: ts.Expression | undefined): string[] {
  const value = expression && valueOf(expression);
  if (!value) return [];
  if (ts.isConditionalExpression(value)) {
    return [...reasonsIn(value.whenTrue), ...reasonsIn(value.whenFalse)];
  }
  return ts.isStringLiteral(value) && KEBAB_CASE.test(value.text) ? [value.text] : [];
}

function codeOfCall({
  expression,
  arguments: args,
}: ts.CallExpression | ts.NewExpression): string | undefined {
  const first = args?.[0];
  if (first && ts.isStringLiteral(first) && CODE.test(first.text)) return first.text;
  const options = args?.find(ts.isObjectLiteralExpression);
  if (!options || expression.getText() !== "HttpRefusal") return undefined;
  // These are the defaults of that class.
  const hasPause = options.properties.some(({ name }) => name?.getText() === "retryAfter");
  return codeAmong(options) ?? (hasPause ? "SERVER_ERROR" : "REFUSED");
}

function codeAmong({ properties }: ts.ObjectLiteralExpression): string | undefined {
  const code = properties.find(({ name }) => name?.getText() === "code");
  const value = code && ts.isPropertyAssignment(code) ? code.initializer : undefined;
  return value && ts.isStringLiteral(value) && CODE.test(value.text) ? value.text : undefined;
}

function messageAmong(args: readonly ts.Expression[]): string | undefined {
  // A code has no space, and a text that is all values says nothing.
  return args.map(textOf).find((text) => /\w \w/.test(text ?? ""));
}

function textOf(expression: ts.Expression): string | undefined {
  const value = valueOf(expression);
  if (ts.isStringLiteralLike(value)) return value.text;
  if (!ts.isTemplateExpression(value)) return undefined;
  return [value.head, ...value.templateSpans.map(({ literal }) => literal)]
    .map(({ text }) => text)
    .join("…");
}

/** Follows a name to the constant that an enclosing block declares under it. */
function valueOf(expression: ts.Expression): ts.Expression {
  if (!ts.isIdentifier(expression)) return expression;
  for (let scope: ts.Node = expression; !ts.isSourceFile(scope);) {
    scope = scope.parent;
    if (!ts.isBlock(scope) && !ts.isSourceFile(scope)) continue;
    const declaration = scope.statements
      .filter(ts.isVariableStatement)
      .flatMap(({ declarationList }) => [...declarationList.declarations])
      .find(({ name }) => name.getText() === expression.text);
    if (declaration?.initializer) return declaration.initializer;
  }
  return expression;
}
