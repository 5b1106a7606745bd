/** Edition 1, with the guarantee, keepers, signing keys, late reports and actions by signature. */
import type { Facts } from "../../bundle";
import { howToVerify, limits, pageOf } from "../edition-1/page";
import { commitments, terms } from "../edition-1/promise";
import { payments, reports } from "../edition-1/proof";
import { record } from "../edition-1/record";
import { brief } from "./brief";
import { termRows } from "./promise";
import { debtNotes, keeperNotes, reportNotes } from "./proof";
import { sentence } from "./record";

export function renderPage(facts: Facts, digest: string): string {
  const hasOtherKeys = facts.reports.some(({ signingKey }) => signingKey !== undefined);
  const keys = `the key of the oracle named${hasOtherKeys ? ", or one that it had named" : ""}`;
  return pageOf(facts, digest, [
    brief(facts),
    terms(termRows(facts)),
    commitments(facts),
    reports(facts, reportNotes(facts)),
    payments(facts, (debts) => [keeperNotes(facts), debtNotes(facts, debts)]),
    limits(facts, keys),
    howToVerify(facts, digest),
    record(facts, sentence),
  ]);
}
