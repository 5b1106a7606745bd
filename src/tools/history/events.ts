/** The events that the index reads. */
import type * as Events from "../../infrastructure/chain/generated/Revocation";
import type { PastLog } from "../../infrastructure/chain/logs/archive";
import { revocationInterface } from "../../infrastructure/chain/reverts";
import { unusableAnswer } from "../../infrastructure/chain/rpc/replies";

export interface EventFields {
  OracleListed: Pick<Events.OracleListedEvent.OutputObject, "oracle">;
  SigningKeySet: Events.SigningKeySetEvent.OutputObject;
  CommitteeCreated: Events.CommitteeCreatedEvent.OutputObject;
  RatioSet: Events.RatioSetEvent.OutputObject;
  Deposited: Events.DepositedEvent.OutputObject;
  Withdrawn: Events.WithdrawnEvent.OutputObject;
  DebtRecorded: Events.DebtRecordedEvent.OutputObject;
  DebtRepaid: Events.DebtRepaidEvent.OutputObject;
  PaymentDeferred: Events.PaymentDeferredEvent.OutputObject;
  BatchCommitted: Events.BatchCommittedEvent.OutputObject;
  BatchReleased: Events.BatchReleasedEvent.OutputObject;
  ItemProposed: Events.ItemProposedEvent.OutputObject;
  ItemActivated: Events.ItemActivatedEvent.OutputObject;
  ReceiptRedeemed: Events.ReceiptRedeemedEvent.OutputObject;
  ItemRemoved: Events.ItemRemovedEvent.OutputObject;
  ItemReduced: Events.ItemReducedEvent.OutputObject;
  ItemRestored: Events.ItemRestoredEvent.OutputObject;
  ItemReleased: Events.ItemReleasedEvent.OutputObject;
  ViolationProven: Events.ViolationProvenEvent.OutputObject;
  KeeperPaid: Events.KeeperPaidEvent.OutputObject;
  CheckOpened: Events.CheckOpenedEvent.OutputObject;
  ReportPosted: Events.ReportPostedEvent.OutputObject;
  CheckClosed: Events.CheckClosedEvent.OutputObject;
}

export type EventName = keyof EventFields;

/** Reads the logs of these events, and gives their topics. */
export function createDecoder(names: EventName[]): {
  topics: string[];
  decode(log: PastLog): { name: EventName; fields: EventFields[EventName] };
} {
  // ethers would hash every event's signature again for each log.
  const byTopic = new Map(
    names.map((name) => {
      const fragment = revocationInterface.getEvent(name);
      return [fragment.topicHash, { name, fragment }];
    }),
  );
  return {
    topics: [...byTopic.keys()],
    decode({ topics, data }) {
      const event = byTopic.get(topics[0]?.toLowerCase() ?? "");
      if (!event) throw unusableAnswer("eth_getLogs");
      try {
        const fields: unknown = revocationInterface.decodeEventLog(event.fragment, data, topics);
        return { name: event.name, fields: fields as EventFields[EventName] };
      } catch {
        throw unusableAnswer("eth_getLogs");
      }
    },
  };
}
