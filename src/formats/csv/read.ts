/** Reads a table as spreadsheets save it. The first pass finds the columns' types, and the second reads the features. */
import { isUtf8 } from "node:buffer";
import { Readable } from "node:stream";
import { CsvError, type Info, parse } from "csv-parse";
import iconv from "iconv-lite";
import { pointShape, type Shape, ShapeError } from "../../geometry/shape.js";
import { problem, TopostoreError } from "../../problems/problem.js";
import { listSome, plural } from "../../problems/wording.js";
import { chunksOf, type InputFile, readBytes, stemOf } from "../input-file.js";
import { noteSrid, RecordLayer } from "../records.js";
import type { CrsLabel, ReadOptions, Sink } from "../source.js";
import { asUtf8, encodingAssumed, encodingNamed, sidecarText } from "../text.js";
import { ColumnSurvey, isMissing, type Mark, statedTypes, toNumber, toValue, unguarded } from "./cells.js";
import { areDegrees, parseGeometry } from "./geometry.js";
import { findLayout, isBlank, type Layout, MAX_COLUMNS, parserOptions } from "./layout.js";

const SAMPLE_BYTES = 2 ** 18;

export function hasGeometry(file: InputFile, options: ReadOptions): boolean {
  const start = readBytes(asUtf8(file), 0, SAMPLE_BYTES);
  const text = iconv.decode(start, isUtf8(start.subarray(0, start.indexOf(10) + 1)) ? "utf8" : "cp1252");
  return findLayout(text, options.geometry).geometries.length > 0;
}

export async function readCsv(file: InputFile, sink: Sink, options: ReadOptions): Promise<void> {
  const table = new CsvTable(file, sink, options);
  const { header } = table.layout;
  const geometry = table.geometry(options.geometry);
  const surveys = header.map(() => new ColumnSurvey());
  for await (const [cells, line] of table.rows())
    for (const [i, cell] of cells.entries())
      if (geometry.length === 2 || i !== geometry[0]) surveys[i]?.add(cell, line);
  const stated = statedTypes(sidecarText(file, ".csvt") ?? "");
  const types = stated.length === header.length ? stated : [];
  const numeric = header.flatMap((name, i) =>
    types[i] === "text" ? [] : { name, survey: surveys[i], isCoordinate: geometry.includes(i) },
  );
  const mark = options.decimal ?? chooseMark(numeric, table, sink);
  const taken = new Set<string>();
  const columns = header.flatMap((given, at) => {
    if (geometry.includes(at) || (given === "" && surveys[at].isEmpty)) return [];
    let name = unguarded(given) || `field_${at + 1}`;
    for (let n = 2; taken.has(name); n++) name = `${given}_${n}`;
    taken.add(name);
    return { name, at, type: types[at] ?? surveys[at].typeBy(mark) };
  });
  const prj = sidecarText(file, ".prj");
  const unlabelled: CrsLabel = areDegrees(geometry.map((i) => header[i]))
    ? { kind: "presumed", code: 4326 }
    : { kind: "none" };
  const records = new RecordLayer(sink, options, {
    file: file.path,
    name: stemOf(file.path),
    crs: prj ? { kind: "wkt", text: prj } : unlabelled,
    columns: columns.map(({ name, type }) => ({ name, type: type === "json" ? "null" : type })),
  });
  const bare = { count: 0, line: 0 };
  for await (const [cells, line] of table.rows()) {
    const shape = records.explained(`line ${line}`, (): Shape | null => {
      const given = geometry.map((i) => cells[i]?.trim() ?? "");
      if (given.every(isMissing)) return null;
      if (given.length === 2)
        return pointShape(given.map((cell, axis) => toCoordinate(cell, header[geometry[axis]], mark)));
      const parsed = parseGeometry(given[0]);
      noteSrid(records.layer, parsed.srid, `line ${line}`);
      records.layer.hasMeasures ||= parsed.hasMeasures;
      return parsed.shape;
    });
    records.add(
      columns.map(({ at, type }) => toValue(cells[at] ?? "", type, mark)),
      shape,
    );
    if (!shape && bare.count++ === 0) bare.line = line;
  }
  if (bare.count === 0) return;
  const message = `${file.path} has ${plural(bare.count, "row")} without geometry, first on line ${bare.line}`;
  sink.warn(
    problem("geometry-absent", message, { hint: "Each is a feature. If it is a total or a note, delete the row." }),
  );
}

function toCoordinate(cell: string, column: string, mark: Mark): number {
  const number = toNumber(cell.replace(/^\+|°$/g, "").replace(/^(-?)0+(?=\d)/, "$1"), mark);
  if (number !== undefined) return Number(number);
  throw new ShapeError(
    `"${column}" is ${JSON.stringify(cell.slice(0, 40))}, which is not a number with a decimal ${mark}`,
  );
}

/** 1,234 can be read in two ways. Other numbers in the file settle it, those of the coordinates first. */
function chooseMark(
  columns: { name: string; survey: ColumnSurvey; isCoordinate: boolean }[],
  { file, layout }: CsvTable,
  sink: Sink,
): Mark {
  const sure = columns.filter(({ survey }) => survey.marks.length === 1);
  const coordinates = columns.filter(({ isCoordinate }) => isCoordinate);
  const open = columns.filter(({ survey }) => survey.marks.length === 2 && survey.ambiguous);
  const told = sure.find(({ isCoordinate }) => isCoordinate)?.survey.marks[0];
  if (told) return told;
  const inDegrees =
    areDegrees(coordinates.map(({ name }) => name)) || areDegrees(coordinates.map(({ name }) => name).reverse());
  const degrees = inDegrees && open.find(({ isCoordinate }) => isCoordinate)?.survey.ambiguous;
  if (degrees) return degrees.cell.includes(",") ? "comma" : "point";
  if (sure.some(({ survey }) => survey.marks[0] === "point")) return "point";
  const hint = "Say which mark the file has, with --decimal point or --decimal comma.";
  if (sure.length > 0) {
    const message = `the commas in "${sure[0].name}" of ${file.path} were read as decimal marks`;
    if (layout.separator === ",") sink.warn(problem("number-assumed", message, { hint }));
    return "comma";
  }
  for (const { name, survey } of open) {
    const { cell = "", line } = survey.ambiguous ?? {};
    // Where commas part the cells, a point is a decimal point.
    if (cell.includes(".") && layout.separator !== ";") continue;
    const readings = `${toNumber(cell, "point")} or ${toNumber(cell, "comma")}`;
    throw new TopostoreError(
      "file-ambiguous",
      `${file.path}, line ${line}: "${name}" is ${cell}, which may be ${readings}`,
      { hint },
    );
  }
  return "point";
}

class CsvTable {
  readonly file: InputFile;
  readonly layout: Layout;
  private readonly encoding: string;

  constructor(
    given: InputFile,
    private readonly sink: Sink,
    options: ReadOptions,
  ) {
    this.file = asUtf8(given);
    const chosen = this.file === given ? options.encoding : "utf8";
    this.encoding = chosen === undefined ? detectEncoding(given, sink) : encodingNamed(chosen, "--encoding");
    this.layout = findLayout(iconv.decode(readBytes(this.file, 0, SAMPLE_BYTES), this.encoding), options.geometry);
    if (this.layout.header.length > MAX_COLUMNS)
      throw new TopostoreError("limit-exceeded", `${given.path} has more than 2,000 columns`, {
        hint: "Leave some out.",
      });
  }

  /** The column with the geometry, or those of x and y. */
  geometry(chosen: string | undefined): number[] {
    const { header, geometries } = this.layout;
    if (geometries.length === 1) return geometries[0];
    const { path } = this.file;
    const hint = "Name the column with --geometry COLUMN, or those of the coordinates with --geometry X,Y.";
    if (geometries.length > 1) {
      const ways = geometries.map((columns) => `"${columns.map((i) => header[i]).join()}"`);
      throw new TopostoreError("file-ambiguous", `${path} could have its geometry in ${ways.join(" or ")}`, { hint });
    }
    const columns = listSome(
      header.map((name) => JSON.stringify(name.slice(0, 40))),
      20,
    );
    const what = chosen === undefined ? "no header that names WKT or coordinates" : `no column "${chosen}"`;
    throw new TopostoreError("unknown-field", `${path} has ${what}: its columns are ${columns}`, { hint });
  }

  /** The rows below the header, each with the line that it ends on. */
  async *rows(): AsyncGenerator<[cells: string[], line: number]> {
    const { separator, above, header } = this.layout;
    const parser = parse({ ...parserOptions(separator), from: above + 2, info: true });
    const text = Readable.from(this.text()).on("error", (error) => parser.destroy(error));
    try {
      for await (const { record, info } of text.pipe(parser) as AsyncIterable<{ record: string[]; info: Info }>) {
        // Files that were joined repeat their header.
        if (isBlank(record) || header.every((name, i) => name === record[i]?.trim())) continue;
        if (!isBlank(record.slice(header.length))) {
          const message = `${this.file.path}, line ${info.lines}: it has ${record.length} cells, but the header has ${header.length}`;
          throw new TopostoreError("file-malformed", message, {
            hint: `Put double quotes round a cell that holds a ${JSON.stringify(separator)}.`,
          });
        }
        yield [record, info.lines];
      }
    } catch (cause) {
      if (!(cause instanceof CsvError)) throw cause;
      const [code, what] =
        cause.code === "CSV_MAX_RECORD_SIZE"
          ? (["limit-exceeded", "a row is longer than 256 MiB"] as const)
          : (["file-malformed", "a cell's quotes are not closed as they should be"] as const);
      throw new TopostoreError(code, `${this.file.path}, by line ${cause.lines}: ${what}`, {
        hint: "The file may be cut short. Inside quotes, write a quote twice.",
        cause,
      });
    }
  }

  private *text(): Generator<string> {
    const decoder = iconv.getDecoder(this.encoding);
    for (const chunk of chunksOf(this.file, 0, this.file.size, 2 ** 16)) {
      this.sink.advance(chunk.length / 2);
      yield decoder.write(chunk);
    }
    yield decoder.end() ?? "";
  }
}

function detectEncoding(file: InputFile, sink: Sink): string {
  const decoder = new TextDecoder("utf-8", { fatal: true });
  try {
    for (const chunk of chunksOf(file)) decoder.decode(chunk, { stream: true });
    decoder.decode();
    return "utf8";
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    sink.warn(encodingAssumed(file.path));
    return "cp1252";
  }
}
