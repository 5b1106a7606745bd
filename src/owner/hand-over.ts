import { type ItemRecord, formatReceipt, formatRequest } from "../protocol/request";
import { writeSecret } from "../store/files";

/**
 * All that somebody else's watcher needs, as JSON text: the terms, the opening and any receipt. It
 * has no signature, so its holder can prove a violation and do nothing else in the owner's name.
 */
export function handOver(record: ItemRecord, out?: string): string {
  const { receipt } = record;
  const unsigned = { ...record, agreement: undefined };
  const text = receipt ? formatReceipt({ ...unsigned, receipt }) : formatRequest(unsigned);
  if (out !== undefined) writeSecret(out, text, { replace: false });
  return text;
}
