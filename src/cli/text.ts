/** Results and problems as text for people. */
import { stringifyJson } from "../formats/json/stringify.js";
import type { Problem } from "../problems/problem.js";

/** Users' text must not steer the terminal, nor break a line in two. */
export function printable(text: string): string {
  return text.replace(
    /\p{Cc}/gu,
    (c) => ({ "\n": "\\n", "\t": "\\t", "\r": "\\r" })[c] ?? `\\x${c.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
}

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
