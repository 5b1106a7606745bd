import { setFlagsFromString } from "node:v8";

/**
 * For long-running work. On a machine with much memory, V8 otherwise lets the heap grow to four
 * times what is in use.
 */
export function keepHeapSmall(): void {
  setFlagsFromString("--heap-growing-percent=50");
}
