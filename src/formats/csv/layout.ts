/** Finds a table's separator, its header and its geometry, from the first rows. */
import { CsvError, type Options, parse } from "csv-parse/sync";
import { geometryColumns, isGeometry, isUsualName } from "./geometry.js";

const SEPARATORS = [",", ";", "\t", "|"];
const ROWS_LOOKED_AT = 60;
export const MAX_COLUMNS = 2000;

export interface Layout {
  separator: string;
  /** How many records stand above the header. */
  above: number;
  header: string[];
  /** The ways to read its geometry. There is none if the header is only a guess. */
  geometries: number[][];
  /** In a table without geometry, the rows above the header that are not blank. */
  titles?: string[];
}

export const parserOptions = (separator: string): Options => ({
  delimiter: separator,
  record_delimiter: ["\r\n", "\n", "\r"],
  relax_column_count: true,
  relax_quotes: true,
  trim: true,
  max_record_size: 2 ** 28,
});

export const isBlank = (row: string[]): boolean => row.every((cell) => cell.trim() === "");

const STATED_SEPARATOR = /^"?sep=([^"])"?[\r\n]/i;

const separatorsOf = (start: string): string[] => STATED_SEPARATOR.exec(start)?.slice(1) ?? SEPARATORS;

const width = (row: string[]): number => row.findLastIndex(Boolean) + 1;

const filled = (row: string[]): number => row.filter(Boolean).length;

/** `start` may end in the middle of a row, or of a cell. */
export function findLayout(start: string, chosen: string | undefined): Layout {
  const layouts = separatorsOf(start).map((separator) => {
    const rows = firstRows(start, separator);
    const candidates = rows.map((header, above) => ({ separator, above, header, geometries: [] as number[][] }));
    const end = rows.findIndex((row) => row.some(isGeometry));
    const possible = (end < 0 ? candidates : candidates.slice(0, end)).filter(({ header }) => !isBlank(header));
    for (const layout of possible)
      layout.geometries = geometryColumns(layout.header, rows.slice(layout.above + 1), chosen);
    const found = possible.filter(({ geometries }) => geometries.length > 0);
    // The header is above all geometry. So are titles, and first rows whose geometry is spoilt.
    const merits = ({ header, geometries, above }: Layout): number[] => [
      Number(geometries.some((columns) => columns.length === 2 || isUsualName(header[columns[0]]))),
      header.filter(Boolean).length,
      -header.filter((cell) => /^[-+\d.,]+$/.test(cell)).length,
      found.length > 0 && end >= 0 ? above : 0,
    ];
    const widest = best(found.length > 0 ? found : candidates, merits);
    const layout = widest ?? { separator, above: 0, header: [], geometries: [] };
    const fitting = rows.slice(layout.above + 1).filter((row) => width(row) <= layout.header.length).length;
    return { layout, score: [Math.sign(layout.geometries.length), layout.header.length, fitting] };
  });
  return best(layouts, ({ score }) => score).layout;
}

/** With no geometry to go by, the separator is the one that cuts most rows alike. */
export function findPlainLayout(start: string): Layout {
  const layouts = separatorsOf(start).map((separator) => {
    const rows = firstRows(start, separator);
    const first = Number(STATED_SEPARATOR.test(start));
    const written = rows.slice(first).filter((row) => !isBlank(row));
    const header = findHeader(written) ?? [];
    const alike = written.filter((row) => row.length === header.length).length;
    const titles = written.slice(0, written.indexOf(header)).map((row) => row.filter(Boolean).join(separator));
    const layout = { separator, above: Math.max(first, rows.indexOf(header)), header, geometries: [[]], titles };
    return { layout, score: [header.length > 1 ? alike : 0, -titles.length, header.length] };
  });
  return best(layouts, ({ score }) => score).layout;
}

/** The first row that spans the table. One with gaps is still a title if a full row of words follows it. */
function findHeader(rows: string[][]): string[] | undefined {
  const usual = best(rows.map(width), (one) => [rows.filter((row) => width(row) === one).length, one]);
  const isWords = (row: string[] = []): boolean =>
    filled(row) >= usual && !row.some((cell) => /^[-+\d.,/ ]+$/.test(cell));
  return (
    rows.find(
      (row, i) => filled(row) >= usual || ((2 * filled(row) > usual || width(row) >= usual) && !isWords(rows[i + 1])),
    ) ?? rows[0]
  );
}

/** The first of those with the highest first merit, then second, and so on. */
function best<T>(all: T[], meritsOf: (one: T) => number[]): T {
  const rated = all.map((one) => ({ one, merits: meritsOf(one) }));
  return rated.sort((a, b) => b.merits.map((value, i) => value - a.merits[i]).find(Boolean) ?? 0)[0]?.one;
}

function firstRows(start: string, separator: string): string[][] {
  const rows: string[][] = [];
  const keep = (row: string[]): string[] => {
    rows.push(row.slice(0, MAX_COLUMNS + 1).map((cell) => cell.trim()));
    return row;
  };
  // If the text ends inside quotes, a second try closes them.
  for (const text of [start, `${start}"`]) {
    rows.length = 0;
    try {
      parse(text, { ...parserOptions(separator), to: ROWS_LOOKED_AT, on_record: keep });
      break;
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
    }
  }
  return rows;
}
