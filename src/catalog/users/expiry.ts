import { invalidArgument } from "../../problems/problem.js";
import { parseInstant } from "../../values/instants.js";

const DAY_MS = 86_400_000;
const DAYS: Record<string, number> = { s: 1 / 86_400, m: 1 / 1440, h: 1 / 24, d: 1, w: 7, y: 365 };

/** The columns of `account`. A token that was given a time to live gets as much again when it is rotated. */
export interface Expiry {
  expires: Date | null;
  lifetime_days: number | null;
}

export const expiryAfter = (days: number): Expiry => ({
  expires: new Date(Date.now() + Math.round(days * DAY_MS)),
  lifetime_days: days,
});

export function parseExpiry(text = "never"): Expiry {
  if (text === "never") return { expires: null, lifetime_days: null };
  const [, count, unit] = /^([1-9]\d{0,3})([smhdwy])$/.exec(text) ?? [];
  if (count && Number(count) * DAYS[unit] <= 36_500) return expiryAfter(Number(count) * DAYS[unit]);
  const instant = parseInstant(text);
  if (instant > Date.now()) return { expires: new Date(instant), lifetime_days: null };
  throw invalidArgument(
    `"${text.slice(0, 60)}" ${Number.isNaN(instant) ? "is no time for a token to expire" : "has passed"}`,
    "Give a time to live, such as 90d or 12h, a date to come, such as 2040-05-01, or never.",
  );
}
