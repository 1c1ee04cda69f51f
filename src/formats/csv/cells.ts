/** Tells a column's type from all of its cells, and reads them as that. */
import { jsonValue } from "../../values/json/values.js";
import type { Value, ValueType } from "../../values/values.js";
import { booleanValue, NULL, numberValue, textValue } from "../../values/values.js";
import type { ReadOptions } from "../source.js";
import { DATE_ORDERS, type DateOrder, toDate } from "./dates.js";

export type Mark = NonNullable<ReadOptions["decimal"]>;
const MARKS: Mark[] = ["point", "comma"];

/** A leading zero or a plus makes a code, and so does an exponent as bare as that of 12E3. Plain spaces group only before decimals. */
const numberPattern = (mark: string, group: string): RegExp =>
  new RegExp(
    `^([-−]?)(0|[1-9]\\d*|[1-9]\\d{0,2}(?:[${group}'’\\u00a0\\u202f]\\d{3})+|[1-9]\\d{0,2}(?: \\d{3})+(?=[${mark}])|(?=[${mark}]))` +
      `(?:[${mark}](\\d+)(?:e([+-]?\\d{1,3}))?|e([+-]\\d{1,3}))?$`,
    "i",
  );

const NUMBERS: Record<Mark, RegExp> = { point: numberPattern(".", ","), comma: numberPattern(",", ".") };
const MAX_NUMBER_LENGTH = 1000;

/** What programs write where a number, a date or a position is missing. */
export const isMissing = (cell: string): boolean => /^(|#?N\/?A|NULL|NaN|\\N)$/i.test(cell);

/** Keyboards in East Asia type digits and signs in full width. */
const narrowed = (cell: string): string => cell.replace(/[，-．０-９]/g, (wide) => wide.normalize("NFKC"));

/** Accounts write -1.50 as (1.50) or 1.50-. Without decimals, those are more often a note or a code. */
const signed = (cell: string): string => cell.replace(/^\((.*[.,]\d+)\)$|^(.*[.,]\d+)-$/, "-$1$2");

/** The number as JSON, or undefined if the cell is not one. */
export function toNumber(cell: string, mark: Mark): string | undefined {
  if (/^(0|[1-9]\d{0,17})$/.test(cell)) return cell;
  const match = cell.length < MAX_NUMBER_LENGTH ? NUMBERS[mark].exec(signed(narrowed(cell))) : null;
  if (!match) return undefined;
  const [, sign, whole, fraction, exponent = match[5]] = match;
  return `${sign && "-"}${whole.replace(/\D/g, "") || "0"}${fraction ? `.${fraction}` : ""}${exponent ? `e${exponent}` : ""}`;
}

/** A spreadsheet runs a cell that starts like a formula, unless an apostrophe stands before it. */
export const guarded = (text: string): string => (/^'*[=+\-@\t\r]/.test(text) ? `'${text}` : text);

export const unguarded = (cell: string): string => (/^'+[=+\-@\t\r]/.test(cell) ? cell.slice(1) : cell);

/** What the cells of a column could all be. */
export class ColumnEvidence {
  isEmpty = true;
  /** The marks by which all are numbers. */
  marks = MARKS;
  /** The first cell that is a different number by each mark. */
  ambiguous: { cell: string; line: number } | undefined;
  /** The orders by which all are dates, and the first cell that is a different date by each. */
  private orders = DATE_ORDERS;
  private twoDates: { cell: string; line: number } | undefined;
  private hasValue = false;
  private kinds = { boolean: true, json: true };

  add(given: string, line: number): void {
    const cell = given.trim();
    this.isEmpty &&= cell === "";
    if (isMissing(cell)) return;
    this.hasValue = true;
    const numbers = this.marks.map((mark) => toNumber(cell, mark));
    if (numbers.includes(undefined)) this.marks = this.marks.filter((_, i) => numbers[i] !== undefined);
    else if (numbers.length === 2 && numbers[0] !== numbers[1]) this.ambiguous ??= { cell, line };
    this.kinds.boolean &&= /^(true|false)$/i.test(cell);
    const dates = this.orders.map((order) => toDate(cell, order)?.json);
    if (dates.includes(undefined)) this.orders = this.orders.filter((_, i) => dates[i] !== undefined);
    else if (dates.length === 2 && dates[0] !== dates[1]) this.twoDates ??= { cell, line };
    this.kinds.json &&= /^[[{]/.test(cell) && jsonValue(cell).type === "json";
  }

  /** Set if all are dates, but none tells whether the day or the month comes first. */
  get ambiguousDate(): { cell: string; line: number } | undefined {
    return this.orders.length === 2 ? this.twoDates : undefined;
  }

  get order(): DateOrder | undefined {
    return this.ambiguousDate ? undefined : this.orders[0];
  }

  /** Numbers start as integers, which their values widen. */
  typeBy(mark: Mark): ValueType {
    if (!this.hasValue) return this.isEmpty ? "null" : "text";
    if (this.marks.includes(mark)) return "integer";
    if (this.order) return "date";
    return (["boolean", "json"] as const).find((kind) => this.kinds[kind]) ?? "text";
  }
}

/** The types that a `.csvt` states, as GDAL names them. */
export function statedTypes(csvt: string): (ValueType | undefined)[] {
  const types: [RegExp, ValueType][] = [
    [/boolean/i, "boolean"],
    [/json/i, "json"],
    [/^integer/i, "integer"],
    [/^real/i, "number"],
    [/^datetime/i, "datetime"],
    [/^date/i, "date"],
    [/^string/i, "text"],
  ];
  return csvt.split(/[,;\t]/).map((name) => types.find(([pattern]) => pattern.test(name.replace(/["\s]/g, "")))?.[1]);
}

/** How a column's cells are read. */
export interface Reading {
  type: ValueType;
  /** Absent if it is not known. */
  order?: DateOrder;
}

/** What does not parse as its column's type is kept as text. */
export function toValue(given: string, { type, order }: Reading, mark: Mark): Value {
  const cell = given.trim();
  if (type === "text" ? given === "" : isMissing(cell)) return NULL;
  if (type === "text") return textValue(unguarded(given));
  if (type === "json") return jsonValue(unguarded(cell));
  if (type === "boolean" && /^(true|false|[tf01])$/i.test(cell)) return booleanValue(/^[t1]/i.test(cell));
  if (type === "date" || type === "datetime") return toDate(cell, order) ?? textValue(cell);
  const number = toNumber(cell, mark);
  return number === undefined ? textValue(given) : numberValue(number);
}
