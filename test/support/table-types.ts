/** Writes sql/tables.d.ts from the columns that `readSchemas` has found. */
import { CHANGESET_KINDS } from "../../src/db/schema/tables.js";
import { GEOMETRY_TYPES } from "../../src/values/geometry-types.js";

/** As `pg` reads them. A geometry is hexadecimal EWKB. */
const TYPES = {
  bigint: "Int8",
  "bigint[]": "string[]",
  boolean: "boolean",
  bytea: "Buffer",
  "double precision": "number",
  "double precision[]": "number[]",
  geometry: "string",
  integer: "number",
  "integer[]": "number[]",
  jsonb: "unknown",
  numeric: "string",
  smallint: "number",
  text: "string",
  "text[]": "string[]",
  "timestamp with time zone": "Date",
  date: "Date",
};

/** pg_catalog does not know which columns of a view are never null. One that is not listed here may be. */
const NEVER_NULL = {
  adjacency: "layer key neighbor_layer neighbor_key length area",
  audit_run: "id started scope status errors warnings new remaining gone",
  edge_curve: "id start_node end_node geom length",
  edge_face: "edge position face direction angle next_solid",
  edge_side: "id start_node end_node left_face right_face geom",
  face_side: "id back_solid front_solid area geom",
  feature_change: "changeset feature layer key change",
  feature_curve: "id layer key version properties",
  gap: "layer id area geom",
  history: "feature changeset change",
  line_side: "layer key side area_layer area_key length",
  lineage: "changeset parent child undone",
  overlap: "layer key other_key area volume point geom",
  route_edge: "layer id source target cost reverse_cost key directed_edge source_node target_node length",
};

/** No constraint lists the kinds of changeset, so that a new one needs no migration, and a view has no constraints. */
const CHOICES = {
  "changeset.kind": CHANGESET_KINDS,
  "layer.geometry_type": GEOMETRY_TYPES,
  "history.change": ["created", "updated", "deleted", "adjusted"],
};

const NAMES = {
  free: ["FreeTables", "a free 2D dataset"],
  planar: ["PlanarTables", "a structured 2D dataset"],
  free3d: ["Free3dTables", "a free 3D dataset"],
  solid: ["SolidTables", "a structured 3D dataset"],
};

const HEAD = `// biome-ignore-all format: "npm run manifest" writes this file from pg_catalog.
// Values are as \`pg\` reads them: a bigint is an \`Int8\`, by default a string, and a geometry is hexadecimal EWKB.
import type { Generated } from "kysely";
`;

const mayBeNull = ({ relation, name, isView, isRequired }) =>
  isView ? !NEVER_NULL[relation]?.split(" ").includes(name) : !isRequired;

/** A column that several layouts have is given once for each. */
function typeOf(alike, isStored) {
  const [{ relation, name, type, checks }] = alike;
  if (!TYPES[type]) throw new Error(`${relation}.${name} is of the type ${type}. Add that to TYPES in table-types.ts.`);
  const choices =
    CHOICES[`${relation}.${name}`] ??
    checks.find((check) => / = ANY \(ARRAY\['/.test(check))?.match(/(?<=')[\w -]+(?='::text)/g);
  const value = choices?.map((choice) => `"${choice}"`).join(" | ") ?? TYPES[type];
  const read = value !== "unknown" && alike.some(mayBeNull) ? `${value} | null` : value;
  if (!isStored) return read;
  const own = read.replace("Int8", "number");
  return alike.some(({ isGenerated }) => isGenerated) ? `Generated<${own}>` : own;
}

const groups = (items, key) =>
  [...new Set(items.map((item) => item[key]))].map((value) => [value, items.filter((item) => item[key] === value)]);

function writeInterface(head, comment, columns, isStored = false) {
  const shown = columns.filter(({ isInternal }) => isStored || !isInternal);
  const lines = groups(shown, "relation").map(([relation, own]) => {
    const members = groups(own, "name").map(([name, alike]) => `${name}: ${typeOf(alike, isStored)}`);
    return `  ${relation.includes(".") ? `"${relation}"` : relation}: { ${members.join("; ")} };`;
  });
  return [`/** ${comment} */`, `export interface ${head} {`, ...lines, "}\n"].join("\n");
}

export function writeTableTypes({ layouts, catalogue }) {
  const writePublic = ([name, whose], columns) =>
    writeInterface(`${name}<Int8 = string>`, `The public tables and views of ${whose}, for kysely.`, columns);
  const all = [...catalogue, ...layouts.flatMap(({ columns }) => columns)];
  return [
    HEAD,
    writePublic(["CatalogueTables", "the catalogue"], catalogue),
    ...layouts.map(({ layout, columns }) => writePublic(NAMES[layout], columns)),
    writeInterface("StoredTables", "Internal: every column that any of them has, as a `Session` reads it.", all, true),
  ].join("\n");
}
