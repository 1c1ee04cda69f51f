/** The options that make a dataset, read a file, and set up layers and users. */
import { Grid } from "../../geometry/grid.js";
import { GEOMETRY_TYPES } from "../../values/geometry-types.js";
import { choice, flag, type Given, kind, names, positive, required, size, srid, text } from "../kinds.js";
import * as Type from "../typebox.js";

export const COVER_OPTIONS = {
  cover: names(
    "For s100-3b: the layers whose areas must have no overlap or gap. By default all layers but the extent layer.",
    "layers",
  ),
  extent: text("For s100-3b: the layer that the cover layers must cover completely.", "layer"),
};

export const DATASET_OPTIONS = {
  srid: required(srid("The EPSG code of the dataset's coordinate system, or 0 for local coordinates.", "n")),
  profile: text("The profile (level of topology) that the dataset enforces. By default L5.2D.2d.", "name"),
  resolution: kind(
    Type.Refine(Type.Number(), (cell) => Grid.allows(cell)),
    "a whole number up to 1e6, or one that divides 1 evenly",
  )(
    "The cell size of the grid that coordinates are rounded to, such as 0.001, down to 1e-15. By default 1e-6, or 1e-11 in degrees.",
    "size",
  ),
  tolerance: size("How far incoming geometry may move to snap to other geometry. By default 0.", "distance"),
  curveTolerance: positive(
    "How far the straight segments that approximate a curve may be from the curve. By default 1 mm, or 10 cm in degrees.",
    "distance",
  ),
  z: choice(
    ["none", "strict", "loose"],
    "How heights are kept: strict allows one height at each position, and loose lets each feature have its own. By default none, or loose if the first import has heights.",
    "mode",
  ),
  zTolerance: size("By how much two heights may differ and still count as one. By default 0.001.", "height"),
  planarity: kind(Type.Number({ exclusiveMinimum: 0, exclusiveMaximum: 1e6 }), "a number above 0 and under 1e6")(
    "For a 3D profile: how far a polygon may deviate from its plane, and how far apart two polygons may be and still count as coplanar. By default 1 cm.",
    "distance",
  ),
  ...COVER_OPTIONS,
};
/** What is fixed when a dataset is made. Distances are in the units of its coordinates. */
export interface DatasetOptions extends Given<typeof DATASET_OPTIONS> {}

export const READ_OPTIONS = {
  id: kind(Type.Union([Type.String(), Type.Literal(false)]), "the name of a property, or false to number the features")(
    "The field that holds each feature's key. By default the file's own ids are used, or else the features are numbered.",
    "field",
  ),
  encoding: text("The text encoding of the file, such as windows-1252. This overrides what the file declares.", "name"),
  geometry: text(
    "Where the geometry is: a column, two columns as X,Y, a GML property, or a city model's level of detail. Use none for a table without geometry.",
    "column",
  ),
  decimal: choice(
    ["point", "comma"],
    "The decimal mark of a CSV file. By default it is detected from the numbers.",
    "mark",
  ),
  axisOrder: choice(
    ["xy", "yx"],
    "Whether GML coordinates have east (xy) or north (yx) first. This overrides what the file declares.",
    "order",
  ),
};
export interface ReadOptions extends Given<typeof READ_OPTIONS> {}

export const GRANT_OPTIONS = { write: flag("The role may also update the fields of the dataset's layers in SQL.") };
export interface GrantOptions extends Given<typeof GRANT_OPTIONS> {}

export const HEIGHT_OPTIONS = {
  sameHeights: flag(
    "Assume that both coordinate systems measure heights from the same surface, and convert only the unit.",
  ),
};

export const CHECK_OPTIONS = {
  profile: text(
    "The profile to check against. By default the check finds the highest level that the files meet.",
    "name",
  ),
  level: text(
    "For GML: the compliance level to test, from L1_2D to L6_3D. By default the level that the file declares.",
    "level",
  ),
  schemas: text(
    "For GML: also validate the XML. The folder has copies of the schemas that the file's schema imports.",
    "dir",
  ),
  layer: text("The layer to check, in a file that has several layers.", "name"),
  planarity: DATASET_OPTIONS.planarity,
  ...COVER_OPTIONS,
  ...READ_OPTIONS,
};
export type CheckOptions = Given<typeof CHECK_OPTIONS>;

export const DROP_OPTIONS = {
  cascade: flag("Also drop your own tables, views and foreign keys that depend on the dataset."),
};

export const DUMP_OPTIONS = { overwrite: flag("Replace the file if it exists.") };

export const LAYER_OPTIONS = {
  adaptive: flag(
    "Keep the rules through each single save over HTTP, as from QGIS: a saved area takes ground from its neighbours, and ground that it gives up becomes a remainder feature where a rule needs that.",
  ),
  closed: flag("Refuse a value for a field that the layer does not have, instead of adding that field."),
  geometryType: choice(
    GEOMETRY_TYPES,
    "The only kind of geometry that the layer's features may have. With none, the layer is a table without geometry.",
    "type",
  ),
  register: flag(
    "Make the layer a register: its keys are never reused, and its changes are kept in the order of their legal dates.",
  ),
  keyField: kind(Type.Union([Type.String(), Type.Literal(false)]), "the name of a field, or false for none")(
    "The field whose value always equals the feature's key.",
    "field",
  ),
};
