/** Times as in RFC 3339, where the seconds, or all of the time of day, may be left out. Without a zone they are in UTC. */

// A plus sign that was not escaped in a URL arrives as a space.
const INSTANT =
  /^(\d{4}-\d\d-\d\d)(?:[T ]((?:[01]\d|2[0-3]):[0-5]\d)(?::([0-5]\d|60)(\.\d+)?)?(Z|[-+ ]\d\d(?::?\d\d)?)?)?$/i;

/** In milliseconds. A day alone is at `timeOfDay`. NaN if the text is no time. */
export function parseInstant(text: string, timeOfDay = "00:00"): number {
  const [, day, minute = timeOfDay, seconds = "0", fraction = "", zone = "Z"] = INSTANT.exec(text) ?? [];
  // Date takes 30 February for a day in March.
  if (!day || new Date(day).toJSON()?.slice(0, 10) !== day) return Number.NaN;
  const offset = /z/i.test(zone) ? "Z" : `${zone.slice(0, 3).replace(" ", "+")}:${zone.slice(3).slice(-2) || "00"}`;
  return Date.parse(`${day}T${minute}${offset}`) + 1000 * Number(seconds + fraction);
}

export const isDay = (text: string): boolean => /^(?!0000)[\d-]{10}$/.test(text) && !Number.isNaN(parseInstant(text));

/** The day in UTC of a time in milliseconds, by default today. */
export const dayOf = (instant = Date.now()): string => new Date(instant).toISOString().slice(0, 10);
