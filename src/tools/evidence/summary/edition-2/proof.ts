/** What is added to the sections on reports and on payments. */
import type { Debts, Facts, KeeperFacts, Payout } from "../../bundle";
import { amount, date } from "../edition-1/figures";
import { type Content, code, element, pairs, paragraph } from "../edition-1/markup";
import { account, oracleName, ownAccount } from "../edition-1/proof";
import { percent } from "./figures";

export function reportNotes(facts: Facts): Content {
  const { reports, payouts, standing } = facts;
  const keys = new Map<string, Content>();
  for (const { oracle, signingKey } of reports) {
    if (signingKey === undefined) continue;
    const note = paragraph(
      [`${oracleName(facts, oracle)} signed with the key `, code(signingKey)],
      ", which it had named for that before the report was filed. Section 7 shows when.",
    );
    keys.set(`${oracle} ${signingKey}`, note);
  }
  const late = payouts
    .filter(({ time }) => time >= standing.closesAt)
    .map(({ number }) =>
      paragraph(
        `The reports for violation ${number} were made within the time for claims and filed after it, as the contract allows.`,
      ),
    );
  return [[...keys.values()], late];
}

export function keeperNotes({ payouts }: Facts): Content {
  return payouts.map((payout) => payout.keeper && keeperNote(payout, payout.keeper));
}

export function debtNotes({ payouts }: Facts, debts: Debts): Content {
  if (!debts.isRepaidInOrder) return ownAccount(debts);
  return account(debts, [
    "These are the provider’s debts to this owner, for all their items together. The contract repays debts in the order in which they arose, so the figure for this item is exact. A repayment counts also if the contract kept it for the owner as credit.",
    payouts.some(({ keeper }) => keeper && keeper.shortfall > 0n) &&
      " What has become of a debt to a keeper is not shown.",
  ]);
}

function keeperNote({ number, covered, shortfall }: Payout, keeper: KeeperFacts): Content {
  const split = (whole: bigint, part: bigint): string =>
    `${amount(whole - part)} to the owner, ${amount(part)} to the keeper`;
  const introduction = paragraph(
    `Violation ${number} was claimed for the owner by a keeper, a service that watches the content for a share of the penalty. The oracles signed that keeper and its share into their reports.`,
  );
  const rows = pairs([
    ["Keeper", code(keeper.keeper)],
    ["Its share", percent(keeper.share)],
    ["Mandate", mandate(keeper)],
    ["From the reserve", split(covered, keeper.covered)],
    shortfall > 0n && ["Became a debt", split(shortfall, keeper.shortfall)],
  ]);
  return element("div", [introduction, rows], "together");
}

function mandate({ mandate }: KeeperFacts): string {
  if (!mandate) {
    return "The contract checked the owner’s signature on it, which cannot be read from the transaction.";
  }
  const how = mandate.signedWith === "key" ? "with its own key" : "through its contract wallet";
  return `Signed by the owner ${how}, for reports made before ${date(mandate.deadline)}.`;
}
