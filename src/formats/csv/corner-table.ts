/** A CSV file of new coordinates, with a row for each corner. */
import type { InputFile } from "../../files/input-file.js";
import { TextFile } from "../../files/text.js";
import { type Problem, TopostoreError } from "../../problems/problem.js";
import type { ReadOptions } from "../source.js";
import { ColumnEvidence, type Mark, toNumber } from "./cells.js";
import { bare, coordinatePairs } from "./coordinate-names.js";
import { keyOf, type Row } from "./keyed-table.js";
import { chooseMark } from "./mark.js";
import { CsvTable } from "./table.js";

export interface CornerRow {
  line: number;
  /** The old position, or the key of a survey mark. */
  from: number[] | string;
  to: number[];
}

export interface CornerReading extends Pick<ReadOptions, "encoding" | "decimal"> {
  /** Set if the rows have keys in place of old positions. `id` is their column. */
  isKeyed: boolean;
  id?: string;
  warn(problem: Problem): void;
}

/** The first of these that a file has is the column of its keys. */
const KEY_NAMES = ["topokey", "key", "mark", "id", "point", "name"];
const OLD = /^(from|old)|(from|old)$/;

export async function readCornerTable(given: InputFile, reading: CornerReading): Promise<CornerRow[]> {
  const file = new TextFile(given, reading.encoding).toUtf8(reading.warn);
  try {
    const table = new CsvTable(file, { advance: () => undefined }, {});
    const to = findPair(table, false);
    const from = reading.isKeyed ? findKey(table, reading.id) : findPair(table, true);
    const rows: Row[] = [];
    for await (const row of table.rows()) rows.push(row);
    if (rows.length === 0) throw malformed(`${file.path} has no rows`, "Give it one for each corner.");
    const mark = reading.decimal ?? markOf(table, rows, typeof from === "number" ? to : [...to, ...from], reading);
    const position = (row: Row, pair: number[]): number[] => pair.map((at) => numberIn(table, row, at, mark));
    return rows.map((row) => ({
      line: row[1],
      from: typeof from === "number" ? keyOf(table, row, from) : position(row, from),
      to: position(row, to),
    }));
  } finally {
    file.close();
  }
}

const malformed = (message: string, hint: string) => new TopostoreError("file-malformed", message, { hint });

/** The new coordinates may have any name that an import knows, and the old ones the same with "from" or "old". */
function findPair(table: CsvTable, isOld: boolean): number[] {
  const names = table.layout.header.map((name) => {
    if (OLD.test(bare(name)) !== isOld) return "";
    return isOld ? bare(name).replace(OLD, "") : name;
  });
  const pairs = coordinatePairs(names);
  if (pairs.length === 1) return pairs[0];
  const hint = "Give it the columns from_x, from_y, x and y, or with --marks the columns key, x and y.";
  const wanted = isOld ? '"from_x" and "from_y"' : '"x" and "y"';
  if (pairs.length === 0) throw table.lacking(`no columns ${wanted}`, hint);
  throw new TopostoreError("file-ambiguous", `${table.file.path} has several columns that could be ${wanted}`, {
    hint,
  });
}

function findKey(table: CsvTable, id: string | undefined): number {
  const { header } = table.layout;
  const places = (id === undefined ? KEY_NAMES : [bare(id)]).map((name) => header.map(bare).indexOf(name));
  const at = [header.indexOf(id ?? "topo_key"), ...places].find((place) => place >= 0);
  if (at !== undefined) return at;
  throw table.lacking(`no column "${id ?? "key"}"`, "Name the one with the marks' keys with --id COLUMN.");
}

function markOf(table: CsvTable, rows: Row[], columns: number[], sink: Pick<CornerReading, "warn">): Mark {
  const judged = columns.map((at) => {
    const evidence = new ColumnEvidence();
    // A cell that is no number by either mark is refused later, and must not hide the others' mark.
    for (const [{ [at]: cell = "" }, line] of rows)
      if (toNumber(cell, "point") ?? toNumber(cell, "comma")) evidence.add(cell, line);
    return { name: table.layout.header[at], evidence, isCoordinate: true };
  });
  return chooseMark(judged, table, sink);
}

function numberIn({ file, layout }: CsvTable, [cells, line]: Row, at: number, mark: Mark): number {
  const cell = cells[at]?.trim() ?? "";
  const number = Number(toNumber(cell, mark));
  if (Number.isFinite(number)) return number;
  const fault = cell === "" ? "is empty" : `is ${JSON.stringify(cell.slice(0, 40))}, which is no number`;
  throw malformed(
    `${file.path}, line ${line}: "${layout.header[at]}" ${fault}`,
    `Give each coordinate as a number with a decimal ${mark}. If the row is a total or a note, delete it.`,
  );
}
