/** Reads the attribute table of a shapefile. */
import { TopostoreError } from "../../problems/problem.js";
import { freeName } from "../free-name.js";
import { type InputFile, readBytes, truncated } from "../input-file.js";
import type { Value, ValueType } from "../source.js";
import { booleanValue, NULL, numberValue, textValue, timeValue } from "../values.js";
import type { Decoder } from "./encoding.js";

interface Column {
  name: string;
  type: ValueType;
  /** The format's own letter for the type. */
  letter: string;
  offset: number;
  width: number;
}

const DELETED = 0x2a;
const END_OF_FIELDS = 0x0d;

export class DbfReader {
  readonly count: number;
  readonly columns: Column[] = [];
  private readonly names = new Set<string>();
  private readonly start: number;
  private readonly record: Buffer;
  private readonly decode: Decoder;

  constructor(
    private readonly file: InputFile,
    decoderFor: (driver: number) => Decoder,
  ) {
    const header = readBytes(file, 0, 0x10000);
    if (header.length < 32 || header.length < header.readUInt16LE(8))
      throw truncated(file.path, "its header is incomplete");
    this.count = header.readUInt32LE(4);
    this.start = header.readUInt16LE(8);
    this.record = Buffer.alloc(header.readUInt16LE(10));
    this.decode = decoderFor(header[29]);
    let offset = 1;
    for (let at = 32; at + 32 <= this.start && header[at] !== END_OF_FIELDS; at += 32) {
      this.columns.push(this.describe(header.subarray(at, at + 32), offset));
      offset += header[at + 16];
    }
    if (offset > this.record.length) {
      throw new TopostoreError("file-malformed", `${file.path} is not a DBF table: its fields do not fit its records`, {
        hint: "Export the shapefile again.",
      });
    }
    const complete = Math.floor((file.size - this.start) / this.record.length);
    if (complete < this.count) throw truncated(file.path, `it has ${complete} of its ${this.count} records`);
  }

  /** Record n, from 0. Undefined if it is marked as deleted. */
  read(n: number): Value[] | undefined {
    this.file.read(this.record, this.start + n * this.record.length);
    if (this.record[0] === DELETED) return undefined;
    return this.columns.map((column) => this.value(column));
  }

  private describe(descriptor: Buffer, offset: number): Column {
    const length = descriptor.subarray(0, 11).indexOf(0);
    const given = this.decode(descriptor.subarray(0, length < 0 ? 11 : length), length < 0 || length >= 10).trim();
    // Long names are cut to ten letters, which can make two alike.
    const name = freeName(given, (other) => this.names.has(other));
    this.names.add(name);
    const letter = String.fromCharCode(descriptor[11]).toUpperCase();
    const numeric = letter === "F" || descriptor[17] > 0 ? "number" : "integer";
    const types: Record<string, ValueType> = { N: numeric, F: numeric, I: "integer", L: "boolean", D: "date" };
    return { name, type: types[letter] ?? "text", letter, offset, width: descriptor[16] };
  }

  private value({ type, letter, offset, width }: Column): Value {
    const { record } = this;
    if (letter === "I" && width === 4) return numberValue(String(record.readInt32LE(offset)));
    let end = offset;
    while (end < offset + width && record[end] !== 0) end++;
    while (end > offset && record[end - 1] === 0x20) end--;
    if (end === offset) return NULL;
    const text = this.decode(record.subarray(offset, end), end === offset + width);
    // What does not parse as its type is kept as text.
    return PARSERS[type]?.(text.trim(), type) ?? textValue(text);
  }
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
