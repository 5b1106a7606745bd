/**
 * Turns events into rows, by the contract's own bookkeeping. An event about something from before a
 * gap in the logs is passed over; the totals then differ from the contract's, which is noticed.
 */
import type { PastBlock } from "../../infrastructure/chain/logs/archive";
import { type EventFields, type EventName, createDecoder } from "./events";
import { CHECK_HANDLERS } from "./fold-checks";
import { DEBT_HANDLERS } from "./fold-debts";
import { ITEM_HANDLERS } from "./fold-items";
import type { Handlers, Place } from "./place";
import { openLedger } from "./running-totals";
import type { History } from "./tables";

const HANDLERS: Handlers<EventName> = {
  ...ITEM_HANDLERS,
  ...CHECK_HANDLERS,
  ...DEBT_HANDLERS,

  OracleListed: (at, { oracle }) => addOracles(at, [oracle]),

  async CommitteeCreated(at, { committee, members, threshold, fee }) {
    const { history, block } = at;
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
    await addOracles(at, [...members]);
  },

  async RatioSet({ ledger }, { provider }) {
    await ledger.totalsOf(provider);
  },

  async Deposited({ ledger }, { provider, amount }) {
    (await ledger.totalsOf(provider)).reserve += amount;
  },

  async Withdrawn({ ledger }, { provider, amount }) {
    (await ledger.totalsOf(provider)).reserve -= amount;
  },
};

const decoder = createDecoder(Object.keys(HANDLERS) as EventName[]);

export const FOLDED_TOPICS = decoder.topics;

export async function foldBlock(history: History, block: PastBlock): Promise<void> {
  const ledger = openLedger(history, block);
  for (const log of block.logs) {
    const { name, fields } = decoder.decode(log);
    const at = { history, ledger, block: block.number, time: block.timestamp };
    await handle(name, { ...at, tx: log.transactionHash }, fields);
  }
  await ledger.save();
}

function handle<Name extends EventName>(
  name: Name,
  at: Place,
  fields: EventFields[Name],
): Promise<void> {
  return HANDLERS[name](at, fields);
}

async function addOracles({ history, block }: Place, addresses: string[]): Promise<void> {
  const rows = addresses.map((address) => ({ block, address }));
  await history.insertInto("oracles").orIgnore().values(rows).execute();
}
