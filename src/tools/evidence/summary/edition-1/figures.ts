/** Dates, durations and amounts, exact and the same on every machine. */
const MONTHS = [
  "January",
  "February",
  "March",
  "April",
  "May",
  "June",
  "July",
  "August",
  "September",
  "October",
  "November",
  "December",
];
const WEEKDAYS = ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const UNITS = { day: 86_400, hour: 3_600, minute: 60, second: 1 };

const two = (number: number): string => String(number).padStart(2, "0");

export function date(unixSeconds: number): string {
  const time = new Date(unixSeconds * 1000);
  const day = `${time.getUTCDate()} ${MONTHS[time.getUTCMonth()] ?? ""} ${time.getUTCFullYear()}`;
  const clock = [time.getUTCHours(), time.getUTCMinutes(), time.getUTCSeconds()].map(two);
  return `${day}, ${clock.join(":")} UTC`;
}

export function duration(seconds: number): string {
  const parts: string[] = [];
  let rest = seconds;
  for (const [unit, length] of Object.entries(UNITS)) {
    if (rest >= length) parts.push(counted(Math.floor(rest / length), unit));
    rest %= length;
  }
  return parts.join(" ") || "no time";
}

export function amount(wei: bigint): string {
  const digits = wei.toString().padStart(19, "0");
  return `${`${digits.slice(0, -18)}.${digits.slice(-18)}`.replace(/\.?0*$/, "")} ETH`;
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

/** An hour of the week, counted from Monday at midnight. */
export function hourOfWeek(hour: number): string {
  return `${WEEKDAYS[Math.floor(hour / 24) % 7] ?? ""} ${two(hour % 24)}:00`;
}

export function zone(minutes: number): string {
  const size = Math.abs(minutes);
  if (size === 0) return "UTC";
  return `UTC${minutes < 0 ? "-" : "+"}${two(Math.floor(size / 60))}:${two(size % 60)}`;
}
