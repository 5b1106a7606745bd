/**
 * A summary is verified by writing it again, so each edition's output is fixed for ever. An edition
 * therefore imports only types, and the parts of earlier editions that it keeps. New wording is a
 * new edition, but a line that appears only for a field that no earlier bundle could hold can be
 * added to the latest one.
 */
import { type Facts, digestOf } from "../bundle";
import { renderPage as edition1 } from "./edition-1/page";
import { renderPage as edition2 } from "./edition-2/page";

/** With the versions of the bundle that each can tell in full. */
const EDITIONS = [
  { render: edition1, versions: [1, 2] },
  { render: edition2, versions: [3] },
];

export const LATEST_EDITION = EDITIONS.length;

export function isEditionFor(edition: number, { version }: Facts): boolean {
  return EDITIONS[edition - 1]?.versions.includes(version) ?? false;
}

export function renderSummary(edition: number, facts: Facts): string {
  const render = EDITIONS[edition - 1]?.render;
  if (!render) throw new RangeError(`There is no edition ${edition} of the summary.`);
  return render(facts, digestOf(facts));
}
