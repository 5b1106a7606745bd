/** What a node's error means. Codes and words differ from one client and vendor to the next. */
import { z } from "zod";
import { ForgetbondError } from "../../../base/errors";
import { quote } from "../../../base/text";

export interface ReplyError {
  code: number;
  message: string;
  data?: unknown;
}

export interface Reply {
  result?: unknown;
  error?: ReplyError;
}

export type RefusalKind =
  | "rate-limit"
  | "pruned"
  | "missing-block"
  | "already-known"
  | "nonce-taken"
  | "nonce-ahead"
  | "unfunded"
  | "other";

const PRUNED_CODE = 4444;
const LIMIT_CODE = -32005;

const WORDS: [RefusalKind, RegExp][] = [
  ["pruned", /pruned history|history (has been|is) pruned/i],
  ["rate-limit", /rate.?limit|too many requests|request (count|limit|rate)|quota|per second/i],
  ["missing-block", /unknown block|(header|block) not found/i],
  ["already-known", /already (known|imported)|\bknown transaction/i],
  ["nonce-taken", /nonce too low|nonce has already|replacement.*underpriced/i],
  ["nonce-ahead", /nonce too high|nonce gap/i],
  ["unfunded", /insufficient funds|enough funds/i],
];

export const quantitySchema = z
  .string()
  .regex(/^0x[0-9a-f]{1,13}$/i)
  .transform(Number);

/** The node answered a request with an error. */
export class NodeRefusal extends ForgetbondError {
  /** The node's own words, made safe to show. */
  readonly nodeMessage: string;

  constructor(
    host: string,
    method: string,
    words: string,
    readonly kind: RefusalKind,
  ) {
    const nodeMessage = quote(words);
    super("NODE_ERROR", `The node at ${host} refused ${method} with ${nodeMessage}.`, {
      reason: "node-refused",
      details: { method, kind },
      retryable: kind !== "pruned" && kind !== "unfunded",
    });
    this.nodeMessage = nodeMessage;
  }
}

export function isPruned(error: unknown): boolean {
  return error instanceof NodeRefusal && error.kind === "pruned";
}

export function isRevertReply({ error }: Reply): boolean {
  return error !== undefined && (error.code === 3 || /revert/i.test(error.message));
}

export function classifyRefusal(method: string, error: ReplyError): RefusalKind {
  // A contract chooses the words of its revert, and must not steer the choice of a node with them.
  if (isRevertReply({ error })) return "other";
  if (error.code === PRUNED_CODE) return "pruned";
  // For logs, the same code also stands for a range that is too wide.
  if (error.code === 429 || (error.code === LIMIT_CODE && method !== "eth_getLogs")) {
    return "rate-limit";
  }
  return WORDS.find(([, words]) => words.test(error.message))?.[0] ?? "other";
}

export function unusableAnswer(method: string): ForgetbondError {
  return new ForgetbondError(
    "NODE_ERROR",
    `The node gave no usable answer to ${method}; try again, or use another node.`,
    { reason: "node-answer-unusable", details: { method } },
  );
}
