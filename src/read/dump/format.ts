/** The dump file, as docs/reference/stored-format.md describes it. Every later release reads what this one writes. */

import type { Network } from "../../catalog/networks.js";
import { tableNames } from "../../catalog/schema.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import { type InputFile, readBytes, truncated } from "../../files/input-file.js";
import type { Crs } from "../../geometry/crs/system.js";

export const DUMP_FORMAT = "topostore dump";

const MAX_LINE_BYTES = 2 ** 20;
const MAX_BLOCK_BYTES = 2 ** 30;

/** A restore makes views and functions of its own, and records those. */
export const dumpedTables = (dataset: DatasetRow): string[] =>
  tableNames(dataset).filter((table) => table !== "_definition");

export interface DumpHeader {
  format: string;
  /** That of the migrations which the tables have had. */
  version: number;
  dataset: DatasetRow;
  crs: Crs["label"];
  networks: Network[];
  /** The columns of every table, also of those without rows. */
  tables: Record<string, string[]>;
}

export interface Block {
  table: string;
  /** As COPY prints them. */
  rows: Buffer;
}

export async function* writeDump(header: DumpHeader, blocks: AsyncIterable<Block>): AsyncGenerator<string | Buffer> {
  yield `${JSON.stringify(header)}\n`;
  for await (const { table, rows } of blocks) {
    yield `${JSON.stringify({ table, bytes: rows.length })}\n`;
    yield rows;
  }
  yield '{"end":true}\n';
}

export const isDump = (file: InputFile): boolean =>
  readBytes(file, 0, 100).toString().startsWith(`{"format":"${DUMP_FORMAT}"`);

/** It throws a SyntaxError where the file is damaged. */
export class DumpReader {
  readonly header: DumpHeader;
  private at = 0;

  constructor(private readonly file: InputFile) {
    this.header = this.line();
    if (!Number.isInteger(this.header.version) || this.header.version < 1) throw new SyntaxError("it has no version");
  }

  *blocks(): Generator<Block, void> {
    for (;;) {
      const { table, bytes, end } = this.line<{ table: string; bytes: number; end?: true }>();
      if (end) return;
      if (
        !Object.hasOwn(this.header.tables, table) ||
        !Number.isInteger(bytes) ||
        bytes <= 0 ||
        bytes > MAX_BLOCK_BYTES
      )
        throw new SyntaxError("a block is not one of its tables");
      yield { table, rows: this.take(bytes) };
    }
  }

  private line<T>(): T {
    const ahead = readBytes(this.file, this.at, MAX_LINE_BYTES);
    return JSON.parse(this.take(ahead.indexOf(10) + 1 || ahead.length + 1).toString());
  }

  private take(bytes: number): Buffer {
    if (this.at + bytes > this.file.size) throw truncated(this.file.path, "it lacks its end");
    this.at += bytes;
    return readBytes(this.file, this.at - bytes, bytes);
  }
}
