/** What Linux says of a process. */
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

/** USER_HZ, which is part of the kernel's ABI. */
const TICKS_A_SECOND = 100;

/** Its resident memory now, and the most that has ever been. */
export function memoryOf(pid: number): { residentMb: number; peakMb: number } {
  return memoryIn(readFileSync(`/proc/${pid}/status`, "utf8"));
}

/** The same from a copy of its `status` file, for a process that has ended. */
export function memoryIn(status: string): { residentMb: number; peakMb: number } {
  const megabytes = (field: string): number =>
    (Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)?.[1]) * 1024) / 1e6;
  return { residentMb: megabytes("VmRSS"), peakMb: megabytes("VmHWM") };
}

/** The share of one core that all its threads use in the next `ms`. */
export async function cpuPercentOf(pid: number, ms: number): Promise<number> {
  const before = cpuSecondsOf(pid);
  const began = performance.now();
  await sleep(ms);
  return (100 * (cpuSecondsOf(pid) - before)) / ((performance.now() - began) / 1000);
}

export function cpuSecondsOf(pid: number): number {
  const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
  // The second field is a name in brackets, which can hold spaces.
  const [user, system] = stat
    .slice(stat.lastIndexOf(")") + 2)
    .split(" ")
    .slice(11);
  return (Number(user) + Number(system)) / TICKS_A_SECOND;
}
