/** Results and problems as text for people. */

import type { Problem } from "../problems/problem.js";
import { listSome } from "../problems/wording.js";
import { stringifyJson } from "../values/json/stringify.js";

/** What a command has done: the value for --json, the same in words, and the exit status if it is not 0. */
export interface Outcome {
  json: unknown;
  text: string;
  status?: number;
}

/** The most problems of one code that are printed. --json has them all. */
const MOST_SHOWN = 10;

/** Users' text must not steer the terminal, nor break a line in two. */
export function printable(text: string): string {
  return text.replace(
    /\p{Cc}/gu,
    (c) => ({ "\n": "\\n", "\t": "\\t", "\r": "\\r" })[c] ?? `\\x${c.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
}

/** A sentence to append for the features that change only through others, or nothing. */
export const noteAdjusted = (adjusted: string[]): string =>
  adjusted.length > 0 ? ` This adjusts ${printable(listSome(adjusted, 3))}.` : "";

export function formatProblem({ severity, message, code, clause, location, hint }: Problem): string {
  const position = location && `(${location.join(", ")})`;
  const near = position && !message.includes(position) ? ` near ${position}` : "";
  const line = `${severity}: ${printable(message)}${near}  [${clause ? `${code}, ${clause}` : code}]`;
  return hint ? `${line}\n  ${printable(hint)}` : line;
}

function cellText(value: unknown): string {
  if (value === null || value === undefined) return "";
  return printable(typeof value === "object" ? stringifyJson(value) : String(value));
}

/** Columns of numbers are set flush right. One very long value does not widen its whole column. */
export function formatTable(columns: string[], rows: unknown[][]): string {
  const cells = [columns, ...rows].map((row) => row.map(cellText));
  const widths = columns.map((_, i) =>
    Math.min(
      60,
      cells.reduce((most, row) => Math.max(most, row[i].length), 0),
    ),
  );
  const isNumeric = columns.map((_, i) =>
    rows.every((row) => row[i] === null || ["number", "bigint"].includes(typeof row[i])),
  );
  const line = (row: string[]): string =>
    row
      .map((cell, i) => (isNumeric[i] ? cell.padStart(widths[i]) : cell.padEnd(widths[i])))
      .join("  ")
      .trimEnd();
  return [cells[0], widths.map((width) => "-".repeat(width)), ...cells.slice(1)].map(line).join("\n");
}

/** Rows as a table of some of their fields, with numbers to nine digits. */
export function tabulate<Row extends object>(rows: Row[], columns: (keyof Row & string)[], none: string): Outcome {
  const cell = (value: unknown): unknown =>
    Array.isArray(value)
      ? value.join(", ")
      : typeof value === "number" && !Number.isInteger(value)
        ? Number(value.toPrecision(9))
        : value;
  return {
    json: rows,
    text:
      rows.length > 0
        ? formatTable(
            columns,
            rows.map((row) => columns.map((name) => cell(row[name]))),
          )
        : none,
  };
}

export function summarise(problems: Problem[]): string[] {
  return [...new Set(problems.map(({ code }) => code))].flatMap((code) => {
    const alike = problems.filter((problem) => problem.code === code);
    // Who chooses a side for the conflicts of a sync must have seen them all.
    const most = code === "sync-conflict" ? alike.length : MOST_SHOWN;
    const more = alike.length > most ? [`... and ${alike.length - most} more [${code}]. --json lists them all.`] : [];
    return [...alike.slice(0, most).map(formatProblem), ...more];
  });
}
