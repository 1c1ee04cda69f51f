/** What the readers of tables have in common: columns, keys, and geometry that may be at fault. */
import { type Shape, ShapeError } from "../geometry/shape.js";
import { problem, TopostoreError } from "../problems/problem.js";
import { parseRange } from "../values/change-range.js";
import { CHANGE_MARK } from "../values/names.js";
import type { Property, Value, ValueType } from "../values/values.js";
import { NULL } from "../values/values.js";
import type { ReadOptions, Sink, SourceFeature, SourceLayer } from "./source.js";

/** Where a format has no place for keys, an export puts them into a column of this name. */
export const KEY_COLUMN = "topo_key";

/** What an export writes as the description of a column or a table, so that an import can tell more than the format does. */
export const NOTES = { key: "The key of the feature", decimal: "A decimal number", table: "A layer without geometry" };

/** The row numbers that GDAL adds are not data. */
const ROW_NUMBER = /^(ogc_)?fid(_\d+)?$/;

/** Above this width a null is left out, as it takes no room in the file either. */
const MOST_COLUMNS_WITH_NULLS = 500;

export interface Column {
  name: string;
  type: ValueType;
  /** Of several, the last is taken. */
  isKey?: boolean;
  /** Its description in the file. */
  note?: unknown;
}

export class RecordLayer {
  readonly layer: SourceLayer;
  private readonly emit: (feature: SourceFeature) => void;
  private readonly columns: Column[];
  private readonly key: number;
  /** The positions of the columns that are properties. */
  private readonly kept: number[];
  private hasWarned = false;

  constructor(
    private readonly sink: Sink,
    options: ReadOptions,
    { columns, ...layer }: Omit<SourceLayer, "fields"> & { columns: Column[] },
  ) {
    this.columns = columns;
    const exported = columns.findIndex(({ name }) => name === KEY_COLUMN);
    this.key = exported >= 0 ? exported : columns.findLastIndex(({ isKey }) => isKey);
    this.kept = columns.flatMap(({ name, isKey }, i) =>
      name !== options.id && (i === exported || (isKey && ROW_NUMBER.test(name))) ? [] : i,
    );
    const changes = parseRange(columns.find(({ name }) => name === CHANGE_MARK)?.note);
    this.layer = { ...layer, changes, fields: this.kept.map((i) => columns[i]) };
    this.emit = sink.openLayer(this.layer);
  }

  /** There is a value for each column. An undefined one is NaN or infinite. */
  add(values: readonly (Value | undefined)[], shape: Shape | null): void {
    const properties: Property[] = [];
    for (const i of this.kept) {
      const { type, json } = values[i] ?? this.drop(this.columns[i]);
      if (type !== "null" || this.kept.length <= MOST_COLUMNS_WITH_NULLS)
        properties.push({ name: this.columns[i].name, type, json });
    }
    this.emit({ id: values[this.key], properties, shape });
  }

  explained<T>(place: string, read: () => T): T {
    try {
      return read();
    } catch (error) {
      throw explainShape(error, `${this.layer.file}, ${place}`);
    }
  }

  private drop({ name }: Column): Value {
    const message = `${this.layer.file} has properties that are NaN or infinite, which became null (first in "${name}")`;
    if (!this.hasWarned) this.sink.warn(problem("value-dropped", message));
    this.hasWarned = true;
    return NULL;
  }
}

export function explainShape(error: unknown, place: string, hint = "Correct it, or export the file again."): unknown {
  if (!(error instanceof ShapeError)) return error;
  const message = `${place}: ${error.message}`;
  if (error.fault === "malformed") return new TopostoreError("file-malformed", message, { hint });
  if (error.fault === "limit")
    return new TopostoreError("limit-exceeded", message, { hint: "Divide it into several features." });
  return new TopostoreError("unknown-format", message, {
    hint: "Convert it to polygons first, with ogr2ogr -nlt MULTIPOLYGON.",
  });
}

/** Takes the SRID that a geometry carries for its layer's. */
export function noteSrid(layer: SourceLayer, srid: number | undefined, place: string): void {
  if (!srid) return;
  if (layer.crs.kind === "code" && layer.crs.code !== srid) {
    throw new TopostoreError(
      "file-malformed",
      `${layer.file}, ${place}: the SRID ${srid} differs from an earlier one`,
      {
        hint: "Split the data, so that each part has one system.",
      },
    );
  }
  layer.crs = { kind: "code", authority: "EPSG", code: srid };
}
