/** Fits a layer's fields and keys into the columns of a format, and warns of what does not fit. */
import { problem, TopostoreError } from "../problems/problem.js";
import { spellRange } from "../values/change-range.js";
import { freeName } from "../values/free-name.js";
import { CHANGE_MARK } from "../values/names.js";
import { storableJson, storableText } from "../values/storable-text.js";
import type { FieldType, Property, Value } from "../values/values.js";
import { NULL, textValue } from "../values/values.js";
import { KEY_COLUMN, NOTES } from "./records.js";
import type { LayerSummary, Output, OutputFeature, OutputLayer } from "./target.js";

export interface ColumnRules {
  /** As a message names it. */
  format: string;
  mostColumns: number;
  mostNameBytes: number;
  /** Names that the format needs for itself. */
  reserved?: string[];
  /** Fields of these types become text. */
  lacks: FieldType[];
  /** Whether it has a place for keys that are numbers. */
  hasRowIds?: boolean;
  /** Whether it has no place to say which column holds the keys. */
  lacksNotes?: boolean;
}

export interface OutputColumn {
  name: string;
  /** Undefined for the column that is added for the keys. */
  field: string | undefined;
  type: FieldType;
  note?: string;
}

export class Columns {
  readonly list: OutputColumn[];
  private readonly positions = new Map<string | undefined, number>();
  private readonly warned = new Set<string>();

  constructor(
    private readonly output: Pick<Output, "warn">,
    private readonly layer: OutputLayer,
    { keys, keyField, shortDecimals }: LayerSummary,
    private readonly rules: ColumnRules,
  ) {
    const areKept = keys === "rows" || (keys === "numbers" && rules.hasRowIds && !layer.changes);
    const noteOf = ({ name, type }: OutputLayer["fields"][number]): string | undefined => {
      if (layer.changes && name === CHANGE_MARK) return spellRange(layer.changes);
      return !areKept && name === keyField ? NOTES.key : type === "decimal" ? NOTES.decimal : undefined;
    };
    this.list = layer.fields.map((field) => ({
      name: field.name,
      field: field.name,
      type: field.type,
      note: noteOf(field),
    }));
    if (!areKept && keyField === undefined)
      this.list.push({ name: KEY_COLUMN, field: undefined, type: keys === "numbers" ? "integer" : "text" });
    if (this.list.length > rules.mostColumns) {
      const message = `layer "${layer.name}" has ${this.list.length} fields, and ${rules.format} holds ${rules.mostColumns}`;
      throw new TopostoreError("limit-exceeded", message, { hint: "Export it as GeoJSON." });
    }
    this.fitNames();
    for (const [i, column] of this.list.entries()) {
      this.positions.set(column.field, i);
      if (rules.lacksNotes && column.note === NOTES.key)
        output.warn(
          problem(
            "format-limit",
            `${rules.format} cannot say that "${column.name}" holds the keys of layer "${layer.name}"`,
            { hint: `Import it with --id ${column.name}.` },
          ),
        );
      if (!rules.lacks.includes(column.type)) continue;
      if (column.field !== undefined && shortDecimals.includes(column.field)) {
        column.type = "number";
        continue;
      }
      this.warn(column, `is written as text, since ${rules.format} has no type ${column.type}`);
      if (!column.note) column.type = "text";
    }
  }

  /** One for each column. */
  values({ key, properties }: OutputFeature): Value[] {
    const values = this.list.map(
      ({ field, type }): Value =>
        field !== undefined ? NULL : type === "text" ? textValue(key) : { type: "integer", json: key },
    );
    for (const property of properties) {
      // A layer's fields have storable names, and a feature's properties those that they were given.
      const at = this.positions.get(property.name) ?? this.positions.get(storableText(property.name));
      if (at !== undefined) values[at] = this.storable(property, this.list[at]);
    }
    return values;
  }

  /** A field of numbers may hold an integer that a double cannot. */
  toDouble({ type, json }: Value, column: OutputColumn): number {
    if (type === "integer" && json.length > 15 && BigInt(Number(json)) !== BigInt(json))
      this.warn(column, "has integers that are rounded to 16 digits, since it has fractions too");
    return Number(json);
  }

  warn({ field }: OutputColumn, what: string): void {
    const message = `${field === undefined ? "the key" : `the field "${field}"`} of layer "${this.layer.name}" ${what}`;
    if (!this.warned.has(message))
      this.output.warn(problem("format-limit", message, { hint: "GeoJSON holds every name and value." }));
    this.warned.add(message);
  }

  /** A column of JSON has a NUL as an escape, and keeps it. */
  private storable(property: Property, column: OutputColumn): Value {
    const json = property.type === "text" && column.type !== "json" ? storableJson(property.json) : property.json;
    if (json === property.json && property.name === column.field) return property;
    this.warn(column, `has a NUL or half of a surrogate pair, which becomes U+FFFD in ${this.rules.format}`);
    return { type: property.type, json };
  }

  /** Letter case does not tell names apart. Those that can stay as they are come first. */
  private fitNames(): void {
    const { reserved = [], mostNameBytes, format } = this.rules;
    const taken = new Set([KEY_COLUMN, ...reserved].map((name) => name.toLowerCase()));
    const fitting = (name: string): string =>
      freeName(name.trim() || "field", (other) => taken.has(other.toLowerCase()), mostNameBytes);
    const misfits = this.list.filter(({ name, field }) => {
      if (field !== undefined && fitting(name) !== name) return true;
      taken.add(name.toLowerCase());
      return false;
    });
    for (const column of misfits) {
      column.name = fitting(column.name);
      taken.add(column.name.toLowerCase());
      this.warn(column, `is called "${column.name}" in ${format}`);
    }
  }
}

/** A name for a column of the format's own that no field has. */
export const spareName = (layer: OutputLayer, name: string): string =>
  freeName(name, (other) => layer.fields.some((field) => field.name.toLowerCase() === other.toLowerCase()), 63);
