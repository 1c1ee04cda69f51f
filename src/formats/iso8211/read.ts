/** Reads the records of an ISO 8211 file by its own descriptions. Every length and offset is checked before it is used. */
import { TopostoreError } from "../../problems/problem.js";
import { type Description, Malformed, parseDescription } from "./description.js";
import { type Encoding, FIELD_END, Field } from "./field.js";

const LEADER = 24;
/** What copying in blocks, or as text, leaves after the last record. */
const PADDING = [0x00, 0x0a, 0x0d, 0x1a, 0x20, 0x5e];

const GET_AGAIN = "Get the file from its producer again.";
const DECRYPT = `${GET_AGAIN} A cell that is protected by S-63 or S-100 Part 15 must be decrypted first.`;

interface Reading {
  /** How many records to read. */
  most?: number;
  /** The hint of the error, if the file is malformed. */
  hint?: string;
}

interface Entry {
  tag: string;
  from: number;
  to: number;
}

export const isIso8211 = (start: Buffer): boolean =>
  /^\d{5}[1-3 ]L.{3}\d{7}.{3}[1-9]{2}[0 ][1-7]/s.test(start.toString("latin1", 0, LEADER));

export class Iso8211File {
  private readonly descriptions = new Map<string, Description>();
  private firstRecord = 0;

  constructor(
    readonly path: string,
    readonly bytes: Buffer,
  ) {
    this.explaining(0, () => this.readDescriptions());
  }

  /** Whether the file describes a field with this subfield. */
  describes(tag: string, label: string): boolean {
    return this.descriptions.get(tag)?.places.has(label) ?? false;
  }

  /** Calls `take` with the fields of each data record. A `Malformed` that it throws becomes an error with the record's offset. */
  forEach(encoding: Encoding, take: (fields: Field[]) => void, { most = Infinity, hint }: Reading = {}): void {
    let at = this.firstRecord;
    const readRecord = (): number => {
      const { entries, end } = this.readDirectory(at, "D");
      take(entries.map((entry) => this.readField(entry, encoding)).filter((field) => field !== undefined));
      return end;
    };
    for (let n = 0; n < most && !this.isEnd(at); n++) at = this.explaining(at, readRecord, hint);
  }

  private isEnd(at: number): boolean {
    for (let i = at; i < this.bytes.length; i++) if (!PADDING.includes(this.bytes[i])) return false;
    return true;
  }

  private readDescriptions(): void {
    if (!isIso8211(this.bytes)) throw new Malformed("it does not begin as ISO 8211 does, and may be encrypted");
    const { entries, end } = this.readDirectory(0, "L");
    const controls = this.digits(10, 2);
    for (const { tag, from, to } of entries.filter((entry) => !/^0+$/.test(entry.tag)))
      this.descriptions.set(tag, parseDescription(tag, this.bytes.toString("latin1", from + controls, to - 1)));
    this.firstRecord = end;
  }

  /** A field without labels, such as a record's serial number, is passed over. */
  private readField({ tag, from, to }: Entry, encoding: Encoding): Field | undefined {
    const description = this.descriptions.get(tag);
    if (!description) throw new Malformed(`it uses the field ${JSON.stringify(tag)} without describing it`);
    return description.subfields.length > 0 ? new Field(description, this.bytes, from, to, encoding) : undefined;
  }

  private readDirectory(at: number, mark: string): { entries: Entry[]; end: number } {
    const { bytes } = this;
    if (at + LEADER > bytes.length) throw new Malformed("it is cut short");
    if (bytes[at + 6] !== mark.charCodeAt(0)) throw new Malformed(`its leader lacks the mark "${mark}"`);
    const [length, base] = [this.digits(at, 5), at + this.digits(at + 12, 5)];
    const lengthSize = this.digits(at + 20, 1);
    const placeSize = this.digits(at + 21, 1);
    const tagSize = this.digits(at + 23, 1);
    const size = tagSize + lengthSize + placeSize;
    if (Math.max(base, at + length) > bytes.length) throw new Malformed("it is cut short");
    if (base <= at + LEADER || bytes[base - 1] !== FIELD_END || (base - 1 - at - LEADER) % size !== 0)
      throw new Malformed("its directory does not end where its leader says");
    const entries: Entry[] = [];
    let filled = base;
    for (let entry = at + LEADER; entry < base - 1; entry += size) {
      const from = base + this.digits(entry + tagSize + lengthSize, placeSize);
      const to = from + this.digits(entry + tagSize, lengthSize);
      entries.push({ tag: bytes.toString("latin1", entry, entry + tagSize), from, to });
      filled += to - from;
    }
    // A record of more than 99,999 bytes has the length 0.
    const end = length > 0 ? at + length : filled;
    if (end > bytes.length) throw new Malformed("it is cut short");
    if (filled > end || entries.some(({ to }) => to > end)) throw new Malformed("its fields do not fit into it");
    return { entries, end };
  }

  private digits(at: number, count: number): number {
    let number = 0;
    for (let i = at; i < at + count; i++) {
      const digit = this.bytes[i] === 0x20 && number === 0 ? 0 : this.bytes[i] - 0x30;
      if (!(digit >= 0 && digit <= 9)) throw new Malformed("a length or an offset is not a number");
      number = 10 * number + digit;
    }
    return number;
  }

  private explaining<T>(at: number, work: () => T, hint = GET_AGAIN): T {
    try {
      return work();
    } catch (cause) {
      if (!(cause instanceof Malformed)) throw cause;
      const message = `${this.path} is faulty in the record at byte ${at}: ${cause.message}`;
      throw new TopostoreError("file-malformed", message, { hint: isIso8211(this.bytes) ? hint : DECRYPT });
    }
  }
}
