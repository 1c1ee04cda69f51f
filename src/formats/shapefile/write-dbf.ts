/** The attribute table of a shapefile, in UTF-8. Each column is as wide as its values need. */
import type { ByteWriter } from "../../geometry/byte-writer.js";
import { TopostoreError } from "../../problems/problem.js";
import type { FieldType, Value } from "../../values/values.js";
import { plainText } from "../../values/values.js";
import { Columns } from "../columns.js";
import type { LayerSummary, Output, OutputFeature, OutputLayer } from "../target.js";

const MAX_WIDTH = 254;
const LETTERS: Partial<Record<FieldType, string>> = {
  boolean: "L",
  integer: "N",
  number: "N",
  decimal: "N",
  date: "D",
};

export class DbfWriter {
  private readonly columns: Columns;
  private readonly layout: { name: string; letter: string; width: number; decimals: number }[];

  constructor(
    output: Output,
    private readonly layer: OutputLayer,
    summary: LayerSummary,
  ) {
    // Readers refuse a table without columns.
    const keys = layer.fields.length === 0 && summary.keys === "rows" ? "numbers" : summary.keys;
    this.columns = new Columns(
      output,
      layer,
      { ...summary, keys },
      {
        format: "a shapefile",
        mostColumns: 2000,
        mostNameBytes: 10,
        lacks: ["datetime", "json", "mixed"],
        lacksNotes: true,
      },
    );
    this.layout = this.columns.list.map(({ name, type }) => ({
      name,
      letter: LETTERS[type] ?? "C",
      width: type === "date" ? 8 : 1,
      decimals: Number(type === "number" || type === "decimal"),
    }));
  }

  get headerBytes(): number {
    return 33 + 32 * this.layout.length;
  }

  private get recordBytes(): number {
    return this.layout.reduce((sum, { width }) => sum + width, 1);
  }

  /** Goes through all values once, to find the widths. */
  async measure(): Promise<void> {
    for await (const batch of this.layer.features(false))
      for (const feature of batch)
        for (const [i, value] of this.columns.values(feature).entries()) this.widen(i, value);
    for (const [i, column] of this.layout.entries()) {
      if (column.decimals > 0) column.width = Math.max(column.width, column.decimals + 2);
      const { type } = this.columns.list[i];
      if (type === "integer" && column.width > 18)
        this.columns.warn(this.columns.list[i], "has integers of more than 18 characters, which GDAL and ArcGIS round");
    }
    if (this.recordBytes > 0xffff)
      throw new TopostoreError(
        "limit-exceeded",
        `the fields of layer "${this.layer.name}" are too wide for a shapefile`,
        { hint: "Export it as a GeoPackage." },
      );
  }

  header(count: number): Buffer {
    const bytes = Buffer.alloc(this.headerBytes);
    const today = new Date();
    bytes.set([3, today.getFullYear() - 1900, today.getMonth() + 1, today.getDate()]);
    bytes.writeUInt32LE(count, 4);
    bytes.writeUInt16LE(this.headerBytes, 8);
    bytes.writeUInt16LE(this.recordBytes, 10);
    for (const [i, { name, letter, width, decimals }] of this.layout.entries()) {
      bytes.write(name, 32 + 32 * i, 10);
      bytes.write(letter, 43 + 32 * i);
      bytes.set([width, decimals], 48 + 32 * i);
    }
    bytes[bytes.length - 1] = 0x0d;
    return bytes;
  }

  record(out: ByteWriter, feature: OutputFeature): void {
    let at = out.reserve(this.recordBytes);
    out.bytes.fill(" ", at++, out.length);
    for (const [i, value] of this.columns.values(feature).entries()) {
      const { letter, width } = this.layout[i];
      const text = toText(value, letter);
      // A letter that does not fit whole is left out.
      out.bytes.write(letter === "N" ? text.padStart(width) : text, at, width);
      at += width;
    }
  }

  private widen(i: number, value: Value): void {
    if (value.type === "null") return;
    const [column, field] = [this.layout[i], this.columns.list[i]];
    const text = toText(value, column.letter);
    const width = Buffer.byteLength(text);
    column.width = Math.max(column.width, Math.min(width, MAX_WIDTH));
    if (width > MAX_WIDTH)
      this.columns.warn(field, `has texts that are cut to the ${MAX_WIDTH} bytes that a shapefile holds`);
    if (column.letter === "N" && text !== value.json)
      this.columns.warn(field, "has numbers that are rounded to fit a shapefile");
    if (text === "" || text.endsWith(" "))
      this.columns.warn(field, "has texts that are empty or end in spaces, which a shapefile does not keep");
    if (column.decimals === 0) return;
    const [, fraction = "", exponent = 0] = /^-?\d*(?:\.(\d+))?(?:e(.*))?$/i.exec(text) ?? [];
    column.decimals = Math.max(column.decimals, Math.min(100, fraction.length - Number(exponent)));
  }
}

function toText(value: Value, letter: string): string {
  if (value.type === "null") return letter === "L" ? "?" : "";
  if (letter === "L") return value.json === "true" ? "T" : "F";
  if (letter === "N") return value.json.length > MAX_WIDTH ? String(Number(value.json)) : value.json;
  return letter === "D" ? plainText(value).replaceAll("-", "") : plainText(value);
}
