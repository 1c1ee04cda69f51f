import { type InputFile, stemOf } from "../../files/input-file.js";
import { sidecarText } from "../../files/text.js";
import type { CrsLabel } from "../../geometry/crs/system.js";
import { pointShape, type Shape, ShapeError } from "../../geometry/shape.js";
import { problem, TopostoreError } from "../../problems/problem.js";
import { plural } from "../../problems/wording.js";
import { freeName } from "../../values/free-name.js";
import { noteSrid, RecordLayer } from "../records.js";
import type { ReadOptions, Sink } from "../source.js";
import {
  ColumnEvidence,
  isMissing,
  type Mark,
  type Reading,
  statedTypes,
  toNumber,
  toValue,
  unguarded,
} from "./cells.js";
import { areWgs84 } from "./coordinate-names.js";
import { parseGeometry } from "./geometry.js";
import { chooseMark } from "./mark.js";
import { CsvTable } from "./table.js";

/** How the cells are to be read. `geometry` and `at` are positions in a row. */
interface Schema {
  geometry: number[];
  mark: Mark;
  columns: (Reading & { name: string; at: number })[];
}

export async function readCsv(file: InputFile, sink: Sink, options: ReadOptions): Promise<void> {
  const table = new CsvTable(file, sink, options, sink.wantsTable?.(stemOf(file.path)));
  const { header, titles = [] } = table.layout;
  const { geometry, mark, columns } = await findSchema(table, sink, options);
  const names = geometry.map((i) => header[i]);
  const prj = sidecarText(file, ".prj");
  const unlabelled: CrsLabel = areWgs84(names) ? { kind: "presumed", code: 4326 } : { kind: "none" };
  const records = new RecordLayer(sink, options, {
    file: file.path,
    name: stemOf(file.path),
    ...(geometry.length === 0 && { isTable: true }),
    crs: prj ? { kind: "wkt", text: prj } : unlabelled,
    columns: columns.map(({ name, type }) => ({ name, type: type === "json" ? "null" : type })),
  });
  if (titles.length > 0) {
    const message = `${file.path} has ${plural(titles.length, "row")} above its header, starting with ${JSON.stringify(titles[0].slice(0, 40))}`;
    sink.warn(problem("title-skipped", message, { hint: "If that is the header, give it a name for each column." }));
  }
  const tally = { rows: 0, bare: 0, firstBare: 0, totalsLine: 0 };
  const sums = [0, 0];
  for await (const [cells, line] of table.rows()) {
    const shape = records.explained(`line ${line}`, (): Shape | null => {
      const given = geometry.map((i) => cells[i]?.trim() ?? "");
      if (given.every(isMissing)) return null;
      if (given.length === 2) return pointShape(given.map((cell, axis) => toCoordinate(cell, names[axis], mark)));
      const parsed = parseGeometry(given[0]);
      noteSrid(records.layer, parsed.srid, `line ${line}`);
      records.layer.hasMeasures ||= parsed.hasMeasures;
      return parsed.shape;
    });
    const point = geometry.length === 2 && shape?.points[0];
    if (point && tally.rows > 1 && isTotal(point, sums, cells)) {
      const message = `${file.path}, line ${line}: it is a row of totals, whose coordinates are the sums of those above`;
      throw new TopostoreError("file-malformed", message, { hint: "Delete the row." });
    }
    if (point) for (const axis of [0, 1]) sums[axis] += point[axis];
    records.add(
      columns.map((column) => toValue(cells[column.at] ?? "", column, mark)),
      shape,
    );
    tally.rows++;
    tally.totalsLine = geometry.length === 0 && cells.some(saysTotal) ? line : 0;
    if (!shape && geometry.length > 0 && tally.bare++ === 0) tally.firstBare = line;
  }
  const warn = (what: string, hint: string): void =>
    sink.warn(problem("geometry-absent", `${file.path} has ${what}`, { hint }));
  if (tally.rows === 0) warn("a header, but no rows", "If it should have some, export it again.");
  if (tally.totalsLine > 0)
    warn(
      `what may be a row of totals on line ${tally.totalsLine}`,
      "It is a row like the others. If it is a total, delete it.",
    );
  if (tally.bare > 0)
    warn(
      `${plural(tally.bare, "row")} without geometry, first on line ${tally.firstBare}`,
      "Each is a feature. If it is a total or a note, delete the row.",
    );
}

async function findSchema(table: CsvTable, sink: Sink, options: ReadOptions): Promise<Schema> {
  const { header } = table.layout;
  const geometry = table.geometry(options.geometry);
  const evidence = header.map(() => new ColumnEvidence());
  for await (const [cells, line] of table.rows())
    for (const [i, cell] of cells.entries())
      if (geometry.length === 2 || i !== geometry[0]) evidence[i]?.add(cell, line);
  const stated = statedTypes(sidecarText(table.file, ".csvt") ?? "");
  const types = stated.length === header.length ? stated : [];
  const numeric = header.flatMap((name, i) =>
    types[i] === "text" ? [] : { name, evidence: evidence[i], isCoordinate: geometry.includes(i) },
  );
  const mark = options.decimal ?? chooseMark(numeric, table, sink);
  const taken = new Set<string>();
  const columns = header.flatMap((given, at) => {
    if (geometry.includes(at) || (given === "" && evidence[at].isEmpty)) return [];
    const name = freeName(unguarded(given) || `field_${at + 1}`, (other) => taken.has(other));
    taken.add(name);
    const { order, ambiguousDate } = evidence[at];
    if (ambiguousDate && types[at] !== "text") {
      const { cell, line } = ambiguousDate;
      const message = `${table.file.path}, line ${line}: "${name}" is ${cell}, which may have the day or the month first, so the column is text`;
      sink.warn(problem("date-ambiguous", message, { hint: "Write dates as 2024-01-31." }));
    }
    return { name, at, order, type: types[at] ?? evidence[at].typeBy(mark) };
  });
  return { geometry, mark, columns };
}

/** A spreadsheet sums every column of numbers. The word alone may be a name, and the sums alone may be chance. */
const isTotal = (point: number[], sums: number[], cells: string[]): boolean =>
  sums.every((sum, axis) => Math.abs(sum - point[axis]) <= 0.5) && cells.some(saysTotal);

const saysTotal = (cell: string): boolean =>
  /^((grand |sub)?tota(l|ls|al|le)|sum(me|ma)?|gesamt|итого|合計|合计):?$/i.test(cell.trim());

function toCoordinate(cell: string, column: string, mark: Mark): number {
  const number = toNumber(cell.replace(/^\+|°$/g, "").replace(/^(-?)0+(?=\d)/, "$1"), mark);
  if (number !== undefined) return Number(number);
  throw new ShapeError(
    `"${column}" is ${JSON.stringify(cell.slice(0, 40))}, which is not a number with a decimal ${mark}`,
  );
}
