/** What every reader produces. */
import type { Shape } from "../geometry/shape.js";
import type { Problem } from "../problems/problem.js";

/** `integer` fits 64 bits and `number` a double. `decimal` is any other number. */
export type ValueType = "null" | "boolean" | "integer" | "number" | "decimal" | "text" | "date" | "json";

/** A value as JSON text, so that no digit and no order is lost on the way. */
export interface Value {
  type: ValueType;
  json: string;
}

export interface Property extends Value {
  name: string;
}

export const NULL: Value = { type: "null", json: "null" };

export function numberValue(json: string): Value {
  if (!/[.eE]/.test(json)) {
    const fits = json.length < 19 || BigInt.asIntN(64, BigInt(json)) === BigInt(json);
    return { type: fits ? "integer" : "decimal", json };
  }
  const digits = json.replace(/[eE].*|[-.]/g, "").replace(/^0+|0+$/g, "").length;
  const size = Math.abs(Number(json));
  return { type: digits === 0 || (digits <= 17 && size > 1e-307 && size < Infinity) ? "number" : "decimal", json };
}

export interface SourceFeature {
  /** The file's own feature id. */
  id?: Value;
  properties: Property[];
  shape: Shape | null;
}

/** What a file says its coordinates are in. With `presumed` it says nothing, but its format has a default. */
export type CrsLabel =
  | { kind: "code"; authority: string; code: number }
  | { kind: "wkt"; text: string }
  | { kind: "unknown"; text: string }
  | { kind: "presumed"; code: number }
  | { kind: "none" };

export interface SourceLayer {
  /** The file, as messages should name it. */
  file: string;
  /** As the file spells it. */
  name: string;
  /** A reader may set this and the next as late as the file's end. */
  crs: CrsLabel;
  hasHeights: boolean;
  /** The fields that the format declares, if it does. */
  fields: { name: string; type: ValueType }[];
}

export interface Sink {
  /** Returns the function that takes the layer's features. */
  openLayer(layer: SourceLayer): (feature: SourceFeature) => void;
  warn(problem: Problem): void;
  /** So many more bytes were read. */
  advance(bytes: number): void;
}
