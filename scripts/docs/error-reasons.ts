/** Writes the page that lists every error's reason, from the places in the source that raise them. */
import { type Reason, findReasons } from "./find-reasons";

const INTRODUCTION = `<!-- \`npm run docs\` generates this page from the source. Do not edit it. -->

# Error reasons

This page lists every \`reason\` that an [error](errors.md) can have, under the error's \`code\`.
A reason is never renamed. The message beside it is an example, in which … stands for a value.

An error in one row of a file keeps its reason, and has the code \`BAD_FILE\` in place of \`INVALID_INPUT\`.
`;

/** The heading of the reasons whose code is chosen when they are raised. */
const NO_FIXED_CODE = "With varying codes";

export function errorReasons(): string {
  const errors = findReasons().filter(({ isError }) => isError);
  const codes = [...new Set(errors.flatMap(({ code }) => code ?? []))].sort();
  const sections = codes.map((code) => section(`\`${code}\``, errors, code));
  return [INTRODUCTION, ...sections, section(NO_FIXED_CODE, errors, undefined)].join("\n");
}

function section(heading: string, errors: Reason[], code: string | undefined): string {
  const own = errors.filter((error) => error.code === code);
  const names = [...new Set(own.map(({ reason }) => reason))].sort();
  const lines = names.map((name) => {
    const message = own.find((error) => error.reason === name && error.message)?.message;
    return message ? `- \`${name}\`: ${asMarkdown(message)}` : `- \`${name}\``;
  });
  return lines.length === 0 ? "" : `## ${heading}\n\n${lines.join("\n")}\n`;
}

function asMarkdown(text: string): string {
  return text.replace(/[<*_[\]\\]/g, "\\$&");
}
