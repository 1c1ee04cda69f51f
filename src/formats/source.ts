/** What every reader produces. */

import type { InputFile } from "../files/input-file.js";
import type { CrsLabel } from "../geometry/crs/system.js";
import type { Shape } from "../geometry/shape.js";
import type { Problem } from "../problems/problem.js";
import type { ReadOptions as GivenOptions } from "../requests/options/datasets.js";
import type { ChangeRange } from "../values/change-range.js";
import { CHANGE_MARK } from "../values/names.js";
import type { Property, Value, ValueType } from "../values/values.js";

export interface SourceFeature {
  /** The file's own feature id. */
  id?: Value;
  properties: Property[];
  shape: Shape | null;
}

export interface SourceLayer {
  /** The file, as messages should name it. */
  file: string;
  /** As the file spells it. */
  name: string;
  /** A reader may set this and the next as late as the file's end. */
  crs: CrsLabel;
  /** Set if its positions have numbers that the reader leaves out. */
  hasMeasures?: boolean;
  /** Set if its file has further geometries, which became properties. */
  hasGeometryProperties?: boolean;
  /** Set if it is a plain table, which has no place for geometry. */
  isTable?: boolean;
  /** Of a file of changes that tells it. A reader may set this as late as the file's end. */
  changes?: ChangeRange;
  /** The fields that the format declares, if it does. */
  fields: { name: string; type: ValueType }[];
}

/** For a layer of changes in a format that declares no fields. Without rows it would read as a delivery of nothing. */
export const fieldsOfNoChanges = (): SourceLayer["fields"] => [{ name: CHANGE_MARK, type: "text" }];

/** What settles a file that does not say enough about itself. Only an import has a `sourceSrid`. */
export type ReadOptions = GivenOptions & { sourceSrid?: number };

export interface Sink {
  /** Of a source's layers, those that need to be read. By default all do. */
  choose?<Layer extends { name: string }>(layers: Layer[]): Layer[];
  /** Returns the function that takes the layer's features. */
  openLayer(layer: SourceLayer): (feature: SourceFeature) => void;
  /** Whether a layer of this name, as the file spells it, goes into a plain table. */
  wantsTable?(name: string): boolean;
  /** Returns true if it deals with a GML file itself, which is then not read. */
  takesGml?(file: InputFile): Promise<boolean>;
  /** Takes a file of a chart, which can be read only with the others of its cell. */
  takeChart?(file: InputFile): Promise<void>;
  /** Set if a reader is to refuse what it could mend. */
  readonly isStrict?: boolean;
  /** Set if the features are meant for a 3D profile, whatever the file says. */
  readonly is3d?: boolean;
  /** Present if a feature whose geometry cannot be read is to be left out. It takes the reason. */
  readonly skip?: ((problem: Problem) => void) | undefined;
  warn(problem: Problem): void;
  /** So many more bytes were read. */
  advance(bytes: number): void;
}
