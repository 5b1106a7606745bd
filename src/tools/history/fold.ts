/**
 * Turns events into rows, by the contract's own bookkeeping. An event about something from before a
 * gap in the logs is skipped; the totals then differ from the contract's, which is noticed.
 */
import { ZeroAddress } from "ethers";
import type { PastBlock } from "../../infrastructure/chain/logs/archive";
import type { Rules } from "../../protocol/revisions";
import type { Handlers, EventContext } from "./event-context";
import { type EventFields, type EventName, createDecoder } from "./events";
import { CHECK_HANDLERS } from "./fold-checks";
import { DEBT_HANDLERS } from "./fold-debts";
import { ITEM_HANDLERS } from "./fold-items";
import { openRunningTotals } from "./running-totals";
import type { History } from "./tables";

const HANDLERS: Handlers<EventName> = {
  ...ITEM_HANDLERS,
  ...CHECK_HANDLERS,
  ...DEBT_HANDLERS,

  OracleListed: (context, { oracle }) => addOracles(context, [oracle]),

  async SigningKeySet(context, { member, key }) {
    const row = { block: context.block, member, key: key === ZeroAddress ? null : key };
    await context.history.insertInto("signing_keys").values(row).execute();
    await addOracles(context, [member]);
  },

  async CommitteeCreated(context, { committee, members, threshold, fee }) {
    const { history, block } = context;
    const row = {
      block,
      id: committee,
      size: members.length,
      threshold: Number(threshold),
      fee: `${fee}`,
    };
    await history.insertInto("committees").values(row).execute();
    const seats = [...members].map((oracle, seat) => ({ block, committee, seat, oracle }));
    await history.insertInto("seats").values(seats).execute();
    await addOracles(context, [...members]);
  },

  async RatioSet({ runningTotals }, { provider }) {
    await runningTotals.totalsOf(provider);
  },

  async Deposited({ runningTotals }, { provider, amount }) {
    (await runningTotals.totalsOf(provider)).reserve += amount;
  },

  async Withdrawn({ runningTotals }, { provider, amount }) {
    (await runningTotals.totalsOf(provider)).reserve -= amount;
  },
};

const decoder = createDecoder(Object.keys(HANDLERS) as EventName[]);

export const FOLDED_TOPICS = decoder.topics;

export async function foldBlock(history: History, rules: Rules, block: PastBlock): Promise<void> {
  const runningTotals = openRunningTotals(history, block);
  for (const log of block.logs) {
    const { name, fields } = decoder.decode(log);
    const context = { history, rules, runningTotals, block: block.number, time: block.timestamp };
    await handle(name, { ...context, tx: log.transactionHash }, fields);
  }
  await runningTotals.save();
}

function handle<Name extends EventName>(
  name: Name,
  context: EventContext,
  fields: EventFields[Name],
): Promise<void> {
  return HANDLERS[name](context, fields);
}

async function addOracles({ history, block }: EventContext, addresses: string[]): Promise<void> {
  const rows = addresses.map((address) => ({ block, address }));
  await history.insertInto("oracles").orIgnore().values(rows).execute();
}
