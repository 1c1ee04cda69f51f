/** Dates as spreadsheets write them. */
import type { Value } from "../../values/values.js";
import { timeValue } from "../../values/values.js";

/** Which of the two comes first in a date such as 03/04/2021. */
export type DateOrder = "day" | "month";
export const DATE_ORDERS: DateOrder[] = ["day", "month"];

const MONTHS = "january february march april may june july august september october november december".split(" ");

const UNAMBIGUOUS = [
  /^(?<year>[12]\d{3})\/(?<month>\d\d?)\/(?<day>\d\d?)(?<time>[ T].*)?$/,
  /^(?<day>\d\d?)\.(?<month>\d\d?)\.(?<year>[12]\d{3})(?<time> .*)?$/,
  /^(?<day>\d\d?)[ -](?<month>[a-z]{3,9})[ -](?<year>[12]\d{3})(?<time> .*)?$/i,
  /^(?<month>[a-z]{3,9}) (?<day>\d\d?), (?<year>[12]\d{3})(?<time> .*)?$/i,
];
const FORMS: Record<DateOrder, RegExp[]> = {
  day: [...UNAMBIGUOUS, /^(?<day>\d\d?)[/-](?<month>\d\d?)[/-](?<year>[12]\d{3})(?<time> .*)?$/],
  month: [...UNAMBIGUOUS, /^(?<month>\d\d?)[/-](?<day>\d\d?)[/-](?<year>[12]\d{3})(?<time> .*)?$/],
};

/** The date or time in ISO 8601, or undefined if the cell is not one. */
export function toDate(cell: string, order: DateOrder | undefined): Value | undefined {
  const parts = (order ? FORMS[order] : UNAMBIGUOUS).find((form) => form.test(cell))?.exec(cell)?.groups;
  const value = timeValue(parts ? toIso(parts) : cell);
  return value.type === "text" ? undefined : value;
}

function toIso({ year, month, day, time = "" }: Record<string, string>): string {
  const number = Number(month) || MONTHS.findIndex((name) => name.startsWith(month.toLowerCase())) + 1;
  return `${year}-${String(number).padStart(2, "0")}-${day.padStart(2, "0")}${time.replace(/^ (?=\d:)/, " 0")}`;
}
