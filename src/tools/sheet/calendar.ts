/** The names of months and weekdays, in the languages that write dates in Latin letters. */

const LANGUAGES = [
  "en",
  "en-GB",
  "de",
  "de-AT",
  "fr",
  "es",
  "it",
  "pt",
  "nl",
  "sv",
  "da",
  "nb",
  "pl",
];
const ALSO = { sept: 9, mrz: 3 };

let months: Map<string, number> | undefined;
let weekdays: Map<string, number> | undefined;

/** From 1 for January. */
export function monthNamed(word: string): number | undefined {
  months ??= namesOf("month", 12, (month) => Date.UTC(2001, month - 1, 1), Object.entries(ALSO));
  return months.get(bare(word));
}

/** From 1 for Monday. Short names are English only, since `mar` is a Tuesday in Spanish. */
export function weekdayNamed(word: string): number | undefined {
  weekdays ??= namesOf("weekday", 7, (day) => Date.UTC(2001, 0, day), []);
  return weekdays.get(bare(word));
}

/** A name that means two things, in any two languages, is left out. */
function namesOf(
  part: "month" | "weekday",
  count: number,
  timeOf: (number: number) => number,
  also: [string, number][],
): Map<string, number> {
  const names = [...also];
  for (const language of LANGUAGES) {
    for (const length of part === "month" || language === "en" ? ["long", "short"] : ["long"]) {
      // A name can change its ending beside a day.
      for (const day of [undefined, "numeric" as const]) {
        const format = new Intl.DateTimeFormat(language, { [part]: length, day, timeZone: "UTC" });
        for (let number = 1; number <= count; number++) {
          const name = format.formatToParts(timeOf(number)).find(({ type }) => type === part);
          names.push([bare(name?.value ?? ""), number]);
        }
      }
    }
  }
  const meanings = new Map(names);
  for (const [name, number] of names) if (meanings.get(name) !== number) meanings.delete(name);
  return meanings;
}

function bare(word: string): string {
  return word
    .toLowerCase()
    .normalize("NFD")
    .replace(/[\p{M}.]/gu, "");
}
