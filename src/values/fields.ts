/** A layer's fields: their types, their order and their columns. */

import { TopostoreError } from "../problems/problem.js";
import { listSome } from "../problems/wording.js";
import { freeName } from "./free-name.js";
import { GDAL_KEY, type GeometryType } from "./geometry-types.js";
import { suggestNearest } from "./nearest-name.js";
import type { FieldType, Value } from "./values.js";

export type { FieldType };

export interface Field {
  name: string;
  type: FieldType;
  /** Its name in the layer's view. Null if the view is full. */
  column: string | null;
  indexed?: true;
}

/** PostgreSQL allows 1,600 columns. */
const MAX_COLUMNS = 1500;
const MAX_IDENTIFIER_BYTES = 63;
const FIXED_COLUMNS = ["id", "key", "version", "geom"];
/** In each, a type can hold those before it. */
const LADDERS: FieldType[][] = [
  ["integer", "number", "decimal"],
  ["date", "datetime", "text"],
];

/** How values are compared. */
export type Comparison = "text" | "number" | "boolean" | "time";
const COMPARISONS: Partial<Record<FieldType, Comparison>> = {
  integer: "number",
  number: "number",
  decimal: "number",
  boolean: "boolean",
  date: "time",
  datetime: "time",
};

export const comparisonOf = (type: FieldType): Comparison => COMPARISONS[type] ?? "text";

export function requireField<F extends { name: string }>(
  layer: { name: string; fields: readonly F[] },
  name: string,
): F {
  const field = layer.fields.find((known) => known.name === name);
  if (field) return field;
  const names = layer.fields.map((known) => known.name);
  throw new TopostoreError("unknown-field", `layer "${layer.name}" has no field "${name}"`, {
    hint: `${suggestNearest(name, names)}Its fields are: ${listSome(names, 20) || "none"}.`,
  });
}

/** The narrowest type that holds both. */
export function widen(a: FieldType, b: FieldType): FieldType {
  if (a === b || b === "null") return a;
  if (a === "null") return b;
  const ladder = LADDERS.find((types) => types.includes(a) && types.includes(b));
  return ladder?.[Math.max(ladder.indexOf(a), ladder.indexOf(b))] ?? "mixed";
}

/** jsonb sorts the keys of objects, writes exponents out, and has no minus zero. */
export function isRespelled({ json }: Value): boolean {
  return json[0] !== '"' && /\{|\d[eE]|-0(\.0+)?(?![.\d])/.test(json);
}

export class FieldList {
  readonly fields: Field[] = [];
  private readonly positions = new Map<string, number>();

  constructor(fields: readonly Field[] = []) {
    for (const field of fields) this.positions.set(field.name, this.fields.push({ ...field }) - 1);
  }

  positionOf(name: string): number | undefined {
    return this.positions.get(name);
  }

  /** Appends a field, or widens the one of that name. Returns its position. */
  include(name: string, type: FieldType): number {
    const position = this.positions.get(name) ?? this.fields.push({ name, type, column: null }) - 1;
    this.positions.set(name, position);
    this.fields[position].type = widen(this.fields[position].type, type);
    return position;
  }

  /** Gives a column to each field that has none and fits. A field that can have its own name comes before any alias. */
  nameColumns(geometryType: GeometryType = "any"): void {
    const fixed = geometryType === "any" ? FIXED_COLUMNS : [...FIXED_COLUMNS, GDAL_KEY];
    const taken = new Set([...fixed, ...this.fields.flatMap((field) => field.column ?? [])]);
    const unnamed = this.fields.slice(0, MAX_COLUMNS).filter((field) => field.column === null);
    for (const aliasing of [false, true]) {
      for (const field of unnamed) {
        if (field.column !== null) continue;
        const column = freeName(field.name || "field", (name) => taken.has(name), MAX_IDENTIFIER_BYTES);
        if (!aliasing && column !== field.name) continue;
        field.column = column;
        taken.add(column);
      }
    }
  }
}

/** How a derived layer is made. Without fields, all of the source is one feature. */
export interface Derivation {
  source: string;
  fields: string[];
  isDropped: boolean;
}

export interface Layer {
  name: string;
  numericKeys: boolean;
  /** The highest key so far that is a whole number. */
  lastKey: number;
  fields: Field[];
  derivation?: Derivation | null;
  isAdaptive?: boolean;
  /** Whether it refuses values for fields that it does not have. */
  isClosed?: boolean;
  /** Whether its keys are never given twice, and its changes are kept in the order of their dates. */
  isRegister?: boolean;
  /** The field that always equals the key. */
  keyField?: string | null;
  /** The field that an import took the keys from. */
  keySource?: string | null;
  /** Layers are listed in the order of this number. One that is not stored yet has none. */
  position?: number;
  /** By default "any". */
  geometryType?: GeometryType;
}
