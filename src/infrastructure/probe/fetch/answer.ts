import type { Readable } from "node:stream";
import type { Body } from "./body";

/** A response whose body is still to be read. */
export interface Reply {
  statusCode: number;
  headers: Partial<Record<string, string | string[]>>;
  body: Readable;
}

/** One whole HTTP response. */
export interface Answer extends Body {
  url: URL;
  /** Where the visit began, before any redirect. */
  asked?: URL;
  status: number;
  /** By lower-case name. */
  headers: Partial<Record<string, string>>;
}

/** One request on the way to the answer. */
export interface Hop {
  url: string;
  /** Missing if the request got no answer. */
  status?: number;
  /** How the previous hop led here. */
  via?: "redirect" | "refresh" | "retry";
}

export function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}
