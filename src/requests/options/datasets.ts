/** The options that make a dataset, read a file, and set up layers and users. */
import { Grid } from "../../geometry/grid.js";
import { GEOMETRY_TYPES } from "../../values/geometry-types.js";
import { choice, flag, type Given, kind, names, positive, required, size, srid, text } from "../kinds.js";
import * as Type from "../typebox.js";

export const COVER_OPTIONS = {
  cover: names(
    "For s100-3b: the layers whose areas must cover without overlap or gap. By default all but the extent.",
    "layers",
  ),
  extent: text("For s100-3b: a layer all of which the others must cover.", "layer"),
};

export const DATASET_OPTIONS = {
  srid: required(srid("The EPSG code of its coordinates, or 0 for local ones.", "n")),
  profile: text("The profile that the dataset enforces. By default L5.2D.2d.", "name"),
  resolution: kind(
    Type.Refine(Type.Number(), (cell) => Grid.allows(cell)),
    "a whole number up to 1e6, or one that divides 1 evenly",
  )("The size of a grid cell, such as 0.001, down to 1e-15. By default 1e-6, or 1e-11 in degrees.", "size"),
  tolerance: size("How far incoming geometry may move to meet other geometry. By default 0.", "distance"),
  curveTolerance: positive("How far a curve's line may be from it. By default 1 mm, or 10 cm in degrees.", "distance"),
  z: choice(
    ["none", "strict", "loose"],
    "With strict a position has one height, and with loose each feature has its own. By default none, or loose if the first import has heights.",
    "mode",
  ),
  zTolerance: size("By how much two heights may differ and still count as one. By default 0.001.", "height"),
  planarity: kind(Type.Number({ exclusiveMinimum: 0, exclusiveMaximum: 1e6 }), "a number above 0 and under 1e6")(
    "For a 3D profile: how far a polygon may leave its plane, and two may be apart and still lie in one. By default 1 cm.",
    "distance",
  ),
  ...COVER_OPTIONS,
};
/** What is fixed when a dataset is made. Distances are in the units of its coordinates. */
export interface DatasetOptions extends Given<typeof DATASET_OPTIONS> {}

export const READ_OPTIONS = {
  id: kind(Type.Union([Type.String(), Type.Literal(false)]), "the name of a property, or false to number the features")(
    "The property that holds each feature's key. By default the file's own ids, or else a counter.",
    "field",
  ),
  encoding: text("The encoding of the text in a file, whatever it says.", "name"),
  geometry: text(
    "The column or the GML property that holds the geometry, two columns as X,Y, a city model's level of detail, or none for a plain table.",
    "column",
  ),
  decimal: choice(["point", "comma"], "The decimal mark of a CSV file. By default its numbers tell.", "mark"),
  axisOrder: choice(["xy", "yx"], "Whether GML has east (xy) or north (yx) first, whatever it says.", "order"),
};
export interface ReadOptions extends Given<typeof READ_OPTIONS> {}

export const GRANT_OPTIONS = { write: flag("The right to update the fields of its layers in SQL.") };
export interface GrantOptions extends Given<typeof GRANT_OPTIONS> {}

export const HEIGHT_OPTIONS = {
  sameHeights: flag("Heights are measured from the same surface in both systems, so only their unit is converted."),
};

export const CHECK_OPTIONS = {
  profile: text("The profile to judge by. By default the highest level that is met is found.", "name"),
  level: text("For GML: the compliance level to test, from L1_2D to L6_3D. By default the declared one.", "level"),
  schemas: text("For GML: validate it, with this folder's copies of the schemas that its own imports.", "dir"),
  layer: text("The layer to take from a file of several.", "name"),
  planarity: DATASET_OPTIONS.planarity,
  ...COVER_OPTIONS,
  ...READ_OPTIONS,
};
export type CheckOptions = Given<typeof CHECK_OPTIONS>;

export const DROP_OPTIONS = { cascade: flag("Also drop views and keys elsewhere that depend on it.") };

export const DUMP_OPTIONS = { overwrite: flag("Replace the file if it exists.") };

export const LAYER_OPTIONS = {
  adaptive: flag("An area saved over HTTP takes from its neighbours, and leaves a remainder where a rule needs one."),
  closed: flag("A value for a field that the layer does not have is refused, and makes no new field."),
  geometryType: choice(
    GEOMETRY_TYPES,
    "The only kind of geometry that its features may have. With none it is a plain table.",
    "type",
  ),
  register: flag("Its keys are never given twice, and its changes are kept in the order of their dates."),
  keyField: kind(Type.Union([Type.String(), Type.Literal(false)]), "the name of a field, or false for none")(
    "The field that always equals the key.",
    "field",
  ),
};
