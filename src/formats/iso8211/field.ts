/** One field of a data record, decoded by its description. */
import { isUtf8 } from "node:buffer";
import { type Description, Malformed, type Subfield } from "./description.js";

export const [FIELD_END, UNIT_END] = [0x1e, 0x1f];

type Datum = number | string | Buffer;

/** The encoding of the text that is not UCS-2. */
export type Encoding = "latin1" | "utf8";

export class Field {
  private readonly values: Datum[] = [];
  /** How often its repeating subfields come. */
  readonly count: number = 0;
  private readonly tailLength: number;
  /** Whether its text is UCS-2. Descriptions often misstate that, but the terminators then have two bytes. */
  private readonly isWide: boolean;
  private readonly end: number;

  /** The field lies from `at` up to `end`, with its terminator. */
  constructor(
    private readonly description: Description,
    private readonly bytes: Buffer,
    private at: number,
    end: number,
    private readonly encoding: Encoding,
  ) {
    const { subfields, headLength } = description;
    const hasWideEnd = end - at >= 2 && bytes[end - 1] === 0;
    this.end = end - (hasWideEnd ? 2 : 1);
    if (this.end < at || bytes[this.end] !== FIELD_END) throw new Malformed(`the field ${this.tag} has no terminator`);
    this.isWide = hasWideEnd || (bytes[end - 2] === 0 && bytes[end - 3] === UNIT_END && !subfields.at(-1)?.width);
    this.tailLength = subfields.length - headLength;
    for (let i = 0; i < headLength; i++) this.values.push(this.read(subfields[i]));
    for (; this.tailLength > 0 && this.at < this.end; this.count++)
      for (let i = headLength; i < subfields.length; i++) this.values.push(this.read(subfields[i]));
  }

  get tag(): string {
    return this.description.tag;
  }

  has(label: string): boolean {
    return this.description.places.has(label);
  }

  /** `row` counts the repeats, from 0. A numeral that is left blank is NaN. */
  number(label: string, row = 0): number {
    const value = this.value(label, row);
    if (typeof value === "number") return value;
    throw new Malformed(`${label} of the field ${this.tag} is not a number`);
  }

  text(label: string, row = 0): string {
    return String(this.value(label, row));
  }

  bits(label: string, length: number, row = 0): Buffer {
    const value = this.value(label, row);
    if (typeof value === "object" && value.length === length) return value;
    throw new Malformed(`${label} of the field ${this.tag} is not ${8 * length} bits`);
  }

  /** A field that is described without repeats is one row. */
  map<Item>(take: (row: number) => Item): Item[] {
    const items: Item[] = [];
    for (let row = 0; row < (this.tailLength > 0 ? this.count : 1); row++) items.push(take(row));
    return items;
  }

  private value(label: string, row: number): Datum {
    const place = this.description.places.get(label) ?? Number.NaN;
    const value = this.values[place < this.description.headLength ? place : place + row * this.tailLength];
    if (value === undefined) throw new Malformed(`the field ${this.tag} has no ${label}`);
    return value;
  }

  private read({ type, width }: Subfield): Datum {
    const { bytes, at } = this;
    if (width === undefined) return this.readDelimited(type);
    this.at += width;
    if (this.at > this.end) throw new Malformed(`the field ${this.tag} ends in the middle of a value`);
    if (type === "unsigned") return bytes.readUIntLE(at, width);
    if (type === "signed") return bytes.readIntLE(at, width);
    if (type === "float") return width === 4 ? bytes.readFloatLE(at) : bytes.readDoubleLE(at);
    return type === "bits" ? bytes.subarray(at, this.at) : this.decode(type, at, this.at);
  }

  /** The field's terminator may stand in for the terminator of its last value. */
  private readDelimited(type: Subfield["type"]): Datum {
    const { bytes, at, end, isWide } = this;
    const step = isWide ? 2 : 1;
    let to = at;
    while (to < end && !(bytes[to] === UNIT_END && (!isWide || bytes[to + 1] === 0))) to += step;
    this.at = Math.min(to + step, end);
    return this.decode(type, at, Math.min(to, end));
  }

  private decode(type: Subfield["type"], from: number, to: number): Datum {
    const isUnicode = this.encoding === "utf8" && isUtf8(this.bytes.subarray(from, to));
    const text = this.bytes.toString(this.isWide ? "utf16le" : isUnicode ? "utf8" : "latin1", from, to);
    return type === "text" ? text.replace(/^\ufeff/, "") : Number.parseFloat(text);
  }
}
