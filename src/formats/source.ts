/** What every reader produces. */
import type { Shape } from "../geometry/shape.js";
import type { Problem } from "../problems/problem.js";
import type { InputFile } from "./input-file.js";

/** `integer` fits 64 bits and `number` a double. `decimal` is any other number. */
export type ValueType = "null" | "boolean" | "integer" | "number" | "decimal" | "text" | "date" | "datetime" | "json";

/** A field is `null` until it has had a value, and `mixed` once it has had values of different kinds. */
export type FieldType = ValueType | "mixed";

/** A value as JSON text, so that no digit and no order is lost on the way. */
export interface Value {
  type: ValueType;
  json: string;
}

export interface Property extends Value {
  name: string;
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
  /** Set if it has M values, which are left out. */
  hasMeasures?: boolean;
  /** The fields that the format declares, if it does. */
  fields: { name: string; type: ValueType }[];
}

/** What settles a file that does not say enough about itself. */
export interface ReadOptions {
  /** The encoding of a shapefile's or a CSV file's text, whatever it says. */
  encoding?: string;
  /** The column of a CSV file or a table, or the property in GML, that holds the geometry, or the two that hold x and y, as "X,Y". */
  geometry?: string;
  /** The decimal mark of a CSV file. By default its numbers tell. */
  decimal?: "point" | "comma";
  /** Whether a GML file has east or north first, whatever its `srsName` says. */
  axisOrder?: "xy" | "yx";
  /** The property that holds each feature's key. By default the file's own ids are used, and with `false` a counter. */
  id?: string | false;
}

export interface Sink {
  /** Of a source's layers, those that need to be read. By default all do. */
  choose?<Layer extends { name: string }>(layers: Layer[]): Layer[];
  /** Returns the function that takes the layer's features. */
  openLayer(layer: SourceLayer): (feature: SourceFeature) => void;
  /** Returns true if it deals with a GML file itself, which is then not read. */
  takesGml?(file: InputFile): Promise<boolean>;
  /** Set if a reader is to refuse what it could mend. */
  readonly isStrict?: boolean;
  /** Set if the features are meant for a 3D profile, whatever the file says. */
  readonly isSpatial?: boolean;
  /** Present if a feature whose geometry cannot be read is to be left out. It takes the reason. */
  readonly skip?: ((problem: Problem) => void) | undefined;
  warn(problem: Problem): void;
  /** So many more bytes were read. */
  advance(bytes: number): void;
}
