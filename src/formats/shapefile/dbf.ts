/** Reads the attribute table of a shapefile. */
import { isAscii } from "node:buffer";
import { announceEncoding, CellDecoder } from "../../files/encoding.js";
import { type InputFile, readBytes, truncated } from "../../files/input-file.js";
import { type Problem, TopostoreError } from "../../problems/problem.js";
import { freeName } from "../../values/free-name.js";
import type { Value, ValueType } from "../../values/values.js";
import { booleanValue, NULL, numberValue, textValue, timeValue } from "../../values/values.js";
import { tableEncoding } from "./encoding.js";

interface Column {
  name: string;
  type: ValueType;
  /** The format's own letter for the type. */
  letter: string;
  offset: number;
  width: number;
}

/** Text that fills its place may have been cut there, even in the middle of a letter. */
interface Cell {
  bytes: Buffer;
  isFull: boolean;
}

const DELETED = 0x2a;
const END_OF_FIELDS = 0x0d;
const MOST_FULL_CELLS = 1000;

export class DbfReader {
  readonly count: number;
  readonly columns: Column[] = [];
  private readonly start: number;
  private readonly record: Buffer;
  private readonly decoder: CellDecoder;

  constructor(
    private readonly file: InputFile,
    { chosen, cpg }: { chosen: string | undefined; cpg: string | undefined },
    warn: (problem: Problem) => void,
  ) {
    const header = readBytes(file, 0, 0x10000);
    if (header.length < 32 || header.length < header.readUInt16LE(8))
      throw truncated(file.path, "its header is incomplete");
    this.count = header.readUInt32LE(4);
    this.start = header.readUInt16LE(8);
    this.record = Buffer.alloc(header.readUInt16LE(10));
    const names: Cell[] = [];
    let offset = 1;
    for (let at = 32; at + 32 <= this.start && header[at] !== END_OF_FIELDS; at += 32) {
      const bytes = cellAt(header, at, 11).bytes;
      names.push({ bytes, isFull: bytes.length >= 10 });
      this.columns.push(describe(header.subarray(at, at + 32), offset));
      offset += header[at + 16];
    }
    if (offset > this.record.length) {
      throw new TopostoreError("file-malformed", `${file.path} is not a DBF table: its fields do not fit its records`, {
        hint: "Export the shapefile again.",
      });
    }
    const complete = Math.floor((file.size - this.start) / this.record.length);
    if (complete < this.count) throw truncated(file.path, `it has ${complete} of its ${this.count} records`);
    const encoding = tableEncoding({ path: file.path, chosen, text: this.text(names) }, cpg, header[29]);
    announceEncoding(file.path, encoding, warn);
    this.decoder = new CellDecoder(file.path, encoding, warn);
    const taken = new Set<string>();
    for (const [i, column] of this.columns.entries()) {
      // Long names are cut to ten letters, which can make two alike.
      column.name = freeName(this.decode(names[i]).trim(), (other) => taken.has(other));
      taken.add(column.name);
    }
  }

  /** Record n, from 0. Undefined if it is marked as deleted. */
  read(n: number): Value[] | undefined {
    return this.load(n) ? this.columns.map((column) => this.value(column, n)) : undefined;
  }

  private load(n: number): boolean {
    this.file.read(this.record, this.start + n * this.record.length);
    return this.record[0] !== DELETED;
  }

  /** The names and cells, to tell the encoding by. A cut letter would mislead, so full ones serve only if no others do. */
  private *text(names: Cell[]): Generator<Buffer> {
    yield Buffer.from(names.flatMap(({ bytes }) => (isAscii(bytes) ? `${bytes} ` : [])).join(""));
    const full: Buffer[] = [];
    let hasWhole = false;
    for (const { bytes, isFull } of this.textCells(names)) {
      if (isAscii(bytes)) continue;
      hasWhole ||= !isFull;
      if (!isFull) yield bytes;
      else if (full.length < MOST_FULL_CELLS) full.push(Buffer.from(bytes));
    }
    if (!hasWhole) yield* full;
  }

  private *textCells(names: Cell[]): Generator<Cell> {
    yield* names;
    const columns = this.columns.filter(({ type }) => type === "text");
    for (let n = 0; n < this.count; n++) {
      if (!this.load(n) || isAscii(this.record)) continue;
      for (const { offset, width } of columns) yield cellAt(this.record, offset, width);
    }
  }

  private value({ type, letter, offset, width }: Column, n: number): Value {
    if (letter === "I" && width === 4) return numberValue(String(this.record.readInt32LE(offset)));
    const cell = cellAt(this.record, offset, width);
    if (cell.bytes.length === 0) return NULL;
    const text = this.decode(cell, n);
    // What does not parse as its type is kept as text.
    return PARSERS[type]?.(text.trim(), type) ?? textValue(text);
  }

  /** Widths count bytes, so a table can be decoded only after it is cut into cells. */
  private decode({ bytes, isFull }: Cell, n?: number): string {
    return this.decoder.decode(bytes, n === undefined ? "the name of a field" : `record ${n + 1}`, isFull);
  }
}

function cellAt(bytes: Buffer, offset: number, width: number): Cell {
  let end = offset;
  while (end < offset + width && bytes[end] !== 0) end++;
  while (end > offset && bytes[end - 1] === 0x20) end--;
  return { bytes: bytes.subarray(offset, end), isFull: end === offset + width };
}

/** The column gets its name once the encoding is settled. */
function describe(descriptor: Buffer, offset: number): Column {
  const letter = String.fromCharCode(descriptor[11]).toUpperCase();
  const numeric = letter === "F" || descriptor[17] > 0 ? "number" : "integer";
  const types: Record<string, ValueType> = { N: numeric, F: numeric, I: "integer", L: "boolean", D: "date" };
  return { name: "", type: types[letter] ?? "text", letter, offset, width: descriptor[16] };
}

function parseNumber(text: string, type: ValueType): Value | undefined {
  if (/^(\*+|\.|[+-]?(nan|inf(inity)?|1\.#\w+))$/i.test(text)) return NULL;
  const [, sign, whole, fraction = "", exponent] = /^([+-]?)(\d*)(?:[.,](\d*))?(?:e([+-]?\d{1,3}))?$/i.exec(text) ?? [];
  if (!whole && !fraction) return undefined;
  const decimals = fraction.replace(/0+$/, "") || (type === "number" ? "0" : "");
  const digits = `${whole.replace(/^0+/, "") || "0"}${decimals && "."}${decimals}${exponent ? `e${Number(exponent)}` : ""}`;
  const value = numberValue(sign === "-" ? `-${digits}` : digits);
  if (value.type !== "decimal" || type !== "number") return value;
  // A wide field prints a double with more digits than it has. If that is all they are, take the double.
  const double = Number(value.json);
  const isPrinted =
    !exponent && fraction.length <= 100 && Math.abs(double).toFixed(fraction.length) === `${whole}.${fraction}`;
  return isPrinted ? numberValue(Number.isInteger(double) ? `${double}.0` : String(double)) : value;
}

function parseBoolean(text: string): Value | undefined {
  if (text === "?") return NULL;
  return /^[tyfn]$/i.test(text) ? booleanValue(/[ty]/i.test(text)) : undefined;
}

function parseDate(text: string): Value | undefined {
  if (/^0+$/.test(text)) return NULL;
  const iso = text.replace(/^(?!0000)(\d{4})(\d\d)(\d\d)$/, "$1-$2-$3");
  const value = timeValue(iso);
  return value.type === "date" ? value : undefined;
}

const PARSERS: Partial<Record<ValueType, (text: string, type: ValueType) => Value | undefined>> = {
  integer: parseNumber,
  number: parseNumber,
  boolean: parseBoolean,
  date: parseDate,
};
