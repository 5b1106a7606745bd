/** Whose reports the contract took, told from their signatures. */
import type { Committee } from "../../protocol/committee";
import type { KeeperShare } from "../../protocol/mandate";
import { saltedContentHash } from "../../protocol/opening";
import { type SignedReport, VERDICTS, signerOf } from "../../protocol/report";
import type { ItemRecord } from "../../protocol/request";
import { sightingsOf } from "../../protocol/sighting";
import type { ReportFacts } from "./bundle";
import type { ChainEvent } from "./events";
import type { FindNaming, Naming } from "./signing-keys";

/** Reports that may have been filed with one event. */
export interface Filing {
  event: ChainEvent;
  way: ReportFacts["way"];
  candidates: SignedReport[];
  keeper?: KeeperShare;
}

export interface ReportReader {
  /** One for each of these members that signed any, with its own key or one that it had named. */
  read(filing: Filing, oracles: string[]): Promise<ReportFacts[]>;
  /** The events by which the keys behind those reports were named. */
  namings: Naming[];
}

export function createReportReader(
  record: ItemRecord,
  { members }: Committee,
  findNaming: FindNaming,
): ReportReader {
  const namings: Naming[] = [];

  function keep(naming: Naming): void {
    const { block, logIndex } = naming;
    if (!namings.some((it) => it.block === block && it.logIndex === logIndex)) namings.push(naming);
  }

  async function read(filing: Filing, oracles: string[]): Promise<ReportFacts[]> {
    const { event, candidates, keeper } = filing;
    const signers = candidates.map((report) => signerOf(record, report, keeper));
    // A member's own key speaks for that member alone, whoever has named it.
    const otherKeys = signers.filter((signer) => signer && !members.includes(signer));
    const reports: ReportFacts[] = [];
    for (const oracle of oracles) {
      const mayHaveNamed = !signers.includes(oracle) && otherKeys.length > 0;
      const found = mayHaveNamed ? await findNaming(oracle, event) : undefined;
      const naming = found && otherKeys.includes(found.args.key) ? found : undefined;
      const report = candidates[signers.indexOf(naming?.args.key ?? oracle)];
      if (!report) continue;
      if (naming) keep(naming);
      const key = naming && { signingKey: naming.args.key };
      reports.push({ oracle, ...key, ...factsOf(record, report, filing) });
    }
    return reports;
  }

  return { read, namings };
}

function factsOf(
  { opening }: ItemRecord,
  report: SignedReport,
  { way, event: { transaction } }: Filing,
): Omit<ReportFacts, "oracle"> {
  const verdict = VERDICTS[report.verdict] ?? "inconclusive";
  const exact = sightingsOf(opening).find(
    (place) => report.contentHash === saltedContentHash(place, place.fingerprint.sha256),
  );
  const isExactCopy = exact !== undefined;
  const place = exact && opening.places && { place: exact.url };
  return { way, ...report, verdict, isExactCopy, ...place, transaction, payout: null };
}
