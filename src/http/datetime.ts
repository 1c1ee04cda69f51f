/** The parameter `datetime` of OGC API Features: a time or a day as in RFC 3339, or an interval of two. */
import { invalidArgument } from "../problems/problem.js";
import type { Days } from "../read/export/sources.js";
import { dayOf, isDay, parseInstant } from "../values/instants.js";

/** The standard wants all of a time, with its seconds and its zone. */
const timeOf = (text: string, timeOfDay: string): number =>
  /^[\d-]{10}(T\d\d:\d\d:[\d.]+(Z|.\d\d:\d\d))?$/i.test(text) ? parseInstant(text, timeOfDay) : Number.NaN;

const dayWithin = (instant: number): string =>
  dayOf(Math.min(Math.max(instant, Date.parse("0001-01-01")), Date.parse("9999-12-31")));

/** The days in UTC on which it begins and ends. */
export function readDatetime(given: string): Days {
  const [first, last = first, ...more] = given.split("/");
  const isOpen = (end: string): boolean => end === "" || end === "..";
  const start = isOpen(first) ? -Infinity : timeOf(first, "00:00");
  const end = isOpen(last) ? Infinity : timeOf(last, "24:00");
  if (more.length === 0 && start <= end && !(isOpen(first) && isOpen(last)))
    return [dayWithin(start), dayWithin(isDay(last) ? end - 1 : end)];
  throw invalidArgument(
    `the datetime "${given.slice(0, 100)}" is neither a time nor an interval`,
    "Give one such as 2024-05-01T12:00:00Z, or an earlier and a later one with a slash between. One of those may be two dots.",
  );
}
