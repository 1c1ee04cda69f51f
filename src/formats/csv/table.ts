/** A CSV file as rows of text, in whichever layout it has. */
import { Readable } from "node:stream";
import { CsvError, type Info, parse } from "csv-parse";
import { chunksOf, type InputFile, readBytes } from "../../files/input-file.js";
import { TopostoreError } from "../../problems/problem.js";
import { listSome } from "../../problems/wording.js";
import type { ReadOptions, Sink } from "../source.js";
import { findLayout, findPlainLayout, isBlank, type Layout, MAX_COLUMNS, parserOptions } from "./layout.js";

const SAMPLE_BYTES = 2 ** 18;

export class CsvTable {
  readonly layout: Layout;

  constructor(
    readonly file: InputFile,
    private readonly sink: Pick<Sink, "advance">,
    { geometry }: ReadOptions,
    isPlain = false,
  ) {
    const start = new TextDecoder().decode(readBytes(file, 0, SAMPLE_BYTES));
    const layout = findLayout(start, geometry);
    this.layout = isPlain || (geometry === "none" && layout.geometries.length === 0) ? findPlainLayout(start) : layout;
    if (this.layout.header.length > MAX_COLUMNS)
      throw new TopostoreError("limit-exceeded", `${file.path} has more than 2,000 columns`, {
        hint: "Leave some out.",
      });
  }

  /** The column with the geometry, or those of x and y, or none in a plain table. */
  geometry(chosen: string | undefined): number[] {
    const { header, geometries } = this.layout;
    if (geometries.length === 1) return geometries[0];
    const { path } = this.file;
    const hint =
      "Name the column with --geometry COLUMN, or those of the coordinates with --geometry X,Y. For a plain table, pass --geometry none.";
    if (geometries.length > 1) {
      const ways = geometries.map((columns) => `"${columns.map((i) => header[i]).join()}"`);
      throw new TopostoreError("file-ambiguous", `${path} could have its geometry in ${ways.join(" or ")}`, { hint });
    }
    const what = chosen === undefined ? "no header that names WKT or coordinates" : `no column "${chosen}"`;
    throw this.lacking(what, hint);
  }

  /** The refusal of a file without a column that is needed. */
  lacking(what: string, hint: string): TopostoreError {
    const names = this.layout.header.map((name) => JSON.stringify(name.slice(0, 40)));
    const message = `${this.file.path} has ${what}: its columns are ${listSome(names, 20)}`;
    return new TopostoreError("unknown-field", message, { hint });
  }

  /** The rows below the header, each with the line that it ends on. */
  async *rows(): AsyncGenerator<[cells: string[], line: number]> {
    const { separator, above, header } = this.layout;
    const parser = parse({ ...parserOptions(separator), bom: true, from: above + 2, info: true });
    const text = Readable.from(this.chunks()).on("error", (error) => parser.destroy(error));
    let [shortRows, last] = [0, { cells: header.length, line: 0 }];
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
        last = { cells: record.length, line: info.lines };
        if (record.length < header.length) shortRows++;
        yield [record, info.lines];
      }
      if (shortRows === 1 && last.cells < header.length) this.checkEnd(last);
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

  /** Some programs leave out empty cells at the end of a row. A lone short row that ends the file in mid-line has been cut. */
  private checkEnd({ cells, line }: { cells: number; line: number }): void {
    if (/[\r\n]/.test(new TextDecoder().decode(readBytes(this.file, this.file.size - 1, 1)))) return;
    const message = `${this.file.path}, line ${line}: it has no cell for ${JSON.stringify(this.layout.header[cells])}, and the file ends there`;
    throw new TopostoreError("file-malformed", message, {
      hint: "The file may be cut short. If the row is whole, end it with a line break.",
    });
  }

  private *chunks(): Generator<Buffer> {
    for (const chunk of chunksOf(this.file, 0, this.file.size, 2 ** 16)) {
      this.sink.advance(chunk.length / 2);
      yield chunk;
    }
  }
}
