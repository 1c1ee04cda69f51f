/** What a changeset did to a feature, as far as a sync must know. It takes the place of a state that is pruned, and so is part of the stored format. */
import type { Row } from "../../db/copy/row.js";
import type { ChangesetKind } from "../../db/schema/tables.js";
import { type Grid, UNIT_GRID } from "../../geometry/grid.js";
import { mapPaths, type Shape, withValuesOf } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { readWkb } from "../../geometry/wkb.js";
import { ownShape } from "../../kernel/patch/own-shape.js";
import { loansFrom } from "../../kernel/patch/rows.js";
import { differingFields, digestFields, digestShape, type FieldDigests } from "./digests.js";

/** What these do to a feature is no change of ours. */
export const NO_EDITS: ChangesetKind[] = ["import", "undo", "clean", "dissolve", "promote", "repair", "schema"];

/** A feature at one time. Its shapes are in cells. */
export interface Image {
  id: number;
  fields: FieldDigests;
  shape: Shape | null;
  /** Without its induced vertices. */
  own: Shape | null;
}

export interface Trace {
  /** The fields that it changed. */
  fields?: string[];
  /** If it changed the feature's own shape, the digests of that before and after. Null where there was no feature. */
  shapes?: [before: number | null, after: number | null];
  /** In the first change after a plain import, the digests of the values that were imported. */
  imported?: Record<string, number>;
}

export function traceOf(before: Image | undefined, after: Image | undefined): Trace {
  const digests = (part: "own" | "shape"): NonNullable<Trace["shapes"]> => [
    before ? digestInCells(before[part]) : null,
    after ? digestInCells(after[part]) : null,
  ];
  const [own, whole] = [digests("own"), digests("shape")];
  const fields = differingFields(before?.fields ?? new Map(), after?.fields ?? new Map());
  return {
    fields: fields.length > 0 ? fields : undefined,
    shapes: own[0] !== own[1] && whole[0] !== whole[1] ? own : undefined,
  };
}

/** Columns for `imageOf`. They come third in a row, after the key and the id. */
export const IMAGE = "coalesce(properties_text, properties::text, '{}'), geom, to_json(loans)::text";

export function imageOf(row: Row, grid: Grid): Image {
  const [shape, loans] = [shapeAt(row, 3, grid), loansFrom(JSON.parse(row.text(4) || "[]"), grid)];
  return { id: row.number(1), fields: digestFields(row.text(2)), shape, own: ownShape({ shape, loans }) };
}

export const shapeAt = (row: Row, column: number, grid: Grid): Shape | null =>
  toCells(row.isNull(column) ? null : (readWkb(row.view, row.start[column])?.shape ?? null), grid);

export const toCells = (shape: Shape | null, grid: Grid): Shape | null =>
  shape &&
  mapPaths(shape, (xy) =>
    withValuesOf(
      xy.map((value) => grid.toCells(value)),
      xy,
    ),
  );

export const digestInCells = (shape: Shape | null): number => digestShape(new ShapeList([shape]), 0, UNIT_GRID);
