/**
 * A summary is verified by writing it again, so each edition's output is fixed for ever. An edition
 * therefore imports only types from outside its folder. New wording is a new edition, but a line that
 * appears only for a field that no earlier bundle could hold can be added to this one.
 */
import { type Facts, digestOf } from "../bundle";
import { renderPage as edition1 } from "./edition-1/page";

const EDITIONS = [edition1];

export const LATEST_EDITION = EDITIONS.length;

export function renderSummary(edition: number, facts: Facts): string {
  const render = EDITIONS[edition - 1];
  if (!render) throw new RangeError(`There is no edition ${edition} of the summary.`);
  return render(facts, digestOf(facts));
}
