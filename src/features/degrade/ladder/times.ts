/** Times become days, months, years and decades, on the calendar of the zone that they name. */
import { readDate } from "../../../base/time";
import { EXACT, type Scale, levelAmong, notA } from "./scale";

const FORMS = new Map<string, (time: string) => string>([
  [EXACT, (time) => time],
  ["day", (time) => time.slice(0, 10)],
  ["month", (time) => time.slice(0, 7)],
  ["year", (time) => time.slice(0, 4)],
  ["decade", (time) => `${time.slice(0, 3)}0s`],
]);

export const times: Scale = {
  level: (name) => levelAmong([...FORMS.keys()], name),
  degrade(value, levels) {
    const written = value instanceof Date ? value.toJSON() : value;
    const time = typeof written === "string" ? written.trim() : "";
    if (readDate(time) === undefined) {
      throw notA("a real date like 2031-04-03, or a time like 2031-04-03T12:00+02:00");
    }
    return levels.map((level) => FORMS.get(level)?.(time));
  },
};
