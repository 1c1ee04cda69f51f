/** The parameter `datetime` of OGC API Features: a time or a day as in RFC 3339, or an interval of two. */
import { invalidArgument } from "../problems/problem.js";

// A plus sign that was not escaped in the URL arrives as a space.
const INSTANT = /^(\d{4}-\d\d-\d\d)(?:T((?:[01]\d|2[0-3]):[0-5]\d):([0-5]\d|60)(\.\d+)?(Z|[-+ ]\d\d:\d\d))?$/i;

/** In milliseconds. A day alone is at `timeOfDay`. NaN if it is neither. */
function timeOf(text: string, timeOfDay: string): number {
  const [, day, minute = timeOfDay, seconds = "0", fraction = "", zone = "Z"] = INSTANT.exec(text) ?? [];
  // Date takes 30 February for a day in March.
  if (!day || new Date(day).toJSON()?.slice(0, 10) !== day) return Number.NaN;
  return Date.parse(`${day}T${minute}${zone.toUpperCase().replace(" ", "+")}`) + 1000 * Number(seconds + fraction);
}

export function checkDatetime(given: string): void {
  const [first, last = first, ...more] = given.split("/");
  const isOpen = (end: string): boolean => end === "" || end === "..";
  const start = isOpen(first) ? -Infinity : timeOf(first, "00:00");
  const end = isOpen(last) ? Infinity : timeOf(last, "24:00");
  if (more.length === 0 && start <= end && !(isOpen(first) && isOpen(last))) return;
  throw invalidArgument(
    `the datetime "${given.slice(0, 100)}" is neither a time nor an interval`,
    "Give one such as 2024-05-01T12:00:00Z, or an earlier and a later one with a slash between. One of those may be two dots.",
  );
}
