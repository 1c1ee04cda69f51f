/** A CSV file of new values, with a row for each feature. */
import type { InputFile } from "../../files/input-file.js";
import { TextFile } from "../../files/text.js";
import { type Problem, problem, TopostoreError } from "../../problems/problem.js";
import { keyFault } from "../../values/names.js";
import type { Value, ValueType } from "../../values/values.js";
import { KEY_COLUMN } from "../records.js";
import type { ReadOptions } from "../source.js";
import { ColumnEvidence, toValue, unguarded } from "./cells.js";
import { geometryColumns } from "./geometry.js";
import { chooseMark } from "./mark.js";
import { CsvTable } from "./table.js";

export interface KeyedRow {
  key: string;
  line: number;
  /** One for each of the table's names. */
  values: Value[];
}

export interface KeyedTable {
  names: string[];
  rows: KeyedRow[];
}

export interface Expectation extends Pick<ReadOptions, "encoding" | "decimal"> {
  id?: string;
  /** The field that a column is for, if there is one. Without a type, the column's cells tell it. */
  fieldOf(column: string): { name: string; type?: ValueType } | undefined;
  warn(problem: Problem): void;
}

export type Row = [cells: string[], line: number];

interface Column {
  name: string;
  type?: ValueType;
  at: number;
  evidence: ColumnEvidence;
}

export async function readKeyedTable(given: InputFile, expected: Expectation): Promise<KeyedTable> {
  const { id = KEY_COLUMN, encoding, warn } = expected;
  const file = new TextFile(given, encoding).toUtf8(warn);
  try {
    // The header is the row that names the key, as it is otherwise the one that names the geometry.
    const table = new CsvTable(file, { advance: () => undefined }, { geometry: id });
    const keyAt = findKey(table, id);
    const rows: Row[] = [];
    for await (const row of table.rows()) rows.push(row);
    const columns = findColumns(table, keyAt, rows, expected);
    const read = readerOf(table, columns, rows, expected);
    return {
      names: columns.map(({ name }) => name),
      rows: rows.map((row) => ({ key: keyOf(table, row, keyAt), line: row[1], values: read(row) })),
    };
  } finally {
    file.close();
  }
}

function findKey(table: CsvTable, id: string): number {
  const [found] = table.layout.geometries;
  if (found?.length === 1) return found[0];
  throw table.lacking(`no column "${id}"`, "Name the one with the features' keys with --id COLUMN.");
}

export function keyOf({ file }: CsvTable, [cells, line]: Row, at: number): string {
  const key = unguarded(cells[at] ?? "");
  const fault = keyFault(key);
  if (!fault) return key;
  throw new TopostoreError("invalid-key", `${file.path}, line ${line}: the key ${fault}`, {
    hint: "Give each row the key of its feature. If it is a total or a note, delete the row.",
  });
}

function findColumns(
  { file, layout: { header } }: CsvTable,
  keyAt: number,
  rows: Row[],
  { fieldOf, warn }: Expectation,
): Column[] {
  const geometry = geometryColumns(
    header,
    rows.slice(0, 60).map(([cells]) => cells),
    undefined,
  ).flat();
  const columns = header.flatMap((given, at) => {
    if (at === keyAt || given === KEY_COLUMN || (given === "" && rows.every(([cells]) => !cells[at]))) return [];
    const field = fieldOf(unguarded(given));
    if (field || !geometry.includes(at))
      return { name: unguarded(given), ...field, at, evidence: new ColumnEvidence() };
    const message = `the column "${given}" of ${file.path} is geometry, which an update leaves as it is`;
    warn(problem("value-dropped", message, { hint: 'To change shapes, use "topostore edit".' }));
    return [];
  });
  const unclear = columns.find(({ name }, i) => name === "" || columns.findIndex((other) => other.name === name) < i);
  if (columns.length > 0 && !unclear) return columns;
  const fault = !unclear
    ? "no column but that of the keys"
    : unclear.name
      ? `two columns for "${unclear.name}"`
      : `no name for column ${unclear.at + 1}`;
  throw new TopostoreError("file-malformed", `${file.path} has ${fault}`, {
    hint: "Give it one column for each field that is to change, with the field's name in the header.",
  });
}

function readerOf(
  table: CsvTable,
  columns: Column[],
  rows: Row[],
  { decimal, warn }: Expectation,
): (row: Row) => Value[] {
  const parsed = columns.filter(({ type }) => type !== "text");
  for (const { at, evidence } of parsed) for (const [cells, line] of rows) evidence.add(cells[at] ?? "", line);
  for (const column of parsed) refuseAmbiguousDate(table, column);
  const mark =
    decimal ??
    chooseMark(
      parsed.map((column) => ({ ...column, isCoordinate: false })),
      table,
      { warn },
    );
  const readings = columns.map(({ at, type, evidence }) => ({
    at,
    type: type ?? evidence.typeBy(mark),
    order: evidence.order,
  }));
  return (row) => readings.map((reading) => toValue(cellOf(table, row, reading.at), reading, mark));
}

function refuseAmbiguousDate({ file }: CsvTable, { name, evidence: { ambiguousDate } }: Column): void {
  if (!ambiguousDate) return;
  const message = `${file.path}, line ${ambiguousDate.line}: "${name}" is ${ambiguousDate.cell}, which may have the day or the month first`;
  throw new TopostoreError("file-ambiguous", message, { hint: "Write dates as 2024-01-31." });
}

/** An empty cell clears a value, so a missing one must not pass for empty. */
function cellOf({ file, layout: { header } }: CsvTable, [cells, line]: Row, at: number): string {
  if (at < cells.length) return cells[at];
  throw new TopostoreError("file-malformed", `${file.path}, line ${line}: it has no cell for "${header[at]}"`, {
    hint: "The file may be cut short. To clear a value, give it an empty cell.",
  });
}
