/** How the view of a layer shows its declared geometry, and the index that lets a map find its features there. */
import pg from "pg";
import type { Session } from "../db/session.js";
import type { Layer } from "../values/fields.js";
import { GDAL_KEY, type GeometryType, SHAPES_OF } from "../values/geometry-types.js";
import { FEATURES, presentIndexes, type Upkeep, type WantedObject } from "./upkeep.js";

interface Space {
  srid: number;
  hasHeights: boolean;
}

const SPACE = `SELECT srid, z <> 'none' AS "hasHeights" FROM topostore.dataset WHERE 'topo_' || name = current_schema()`;

/** GDAL and QGIS read the type from the column's modifier, which admits only one. Undefined where no type is declared. */
function typedGeometry(type: GeometryType, { srid, hasHeights }: Space): string | undefined {
  const shapes = type === "any" ? [] : SHAPES_OF[type];
  if (shapes.length === 0) return undefined;
  // A new index also reads old versions of rows, which may be of any kind.
  const fits = shapes.map((shape) => `ST_GeometryType(geom) = 'ST_${shape}'`).join(" OR ");
  const [value, suffix] = hasHeights ? ["ST_Force3D(geom, 'NaN')", "Z"] : ["geom", ""];
  return `(CASE WHEN ${fits} THEN ST_Multi(${value}) END)::geometry(${shapes[1]}${suffix}, ${srid})`;
}

/** The columns of a layer's view before those of its fields. */
export async function fixedColumns(session: Session, { geometryType = "any" }: Layer): Promise<string[]> {
  if (geometryType === "any") return ["id", "key", "version", "geom"];
  const typed = typedGeometry(geometryType, (await session.rows<Space>(SPACE))[0]);
  return ["id", "key", "version", ...(typed ? [`${typed} AS geom`] : []), `id AS ${GDAL_KEY}`];
}

function indexOf(layer: string, type: GeometryType, space: Space): WantedObject {
  const name = `_geom_${type}${space.hasHeights ? "z" : ""}_${layer}`;
  const target = `feature USING gist ((${typedGeometry(type, space)})) WHERE layer = ${pg.escapeLiteral(layer)}`;
  const create = `CREATE INDEX ${pg.escapeIdentifier(name)} ON ${target}`;
  return { name, relation: FEATURES, description: `the spatial index of layer "${layer}"`, create };
}

/** Each layer with a declared type has its own index, since the index of `feature.geom` cannot serve a cast. */
export const GEOMETRY_INDEXES: Upkeep = {
  async wanted(session) {
    const layers = await session.rows<Space & { layer: string; type: GeometryType }>(
      `SELECT name AS layer, geometry_type AS type, space.* FROM layer, (${SPACE}) space WHERE geometry_type NOT IN ('any', 'none')`,
    );
    return layers.map(({ layer, type, ...space }) => indexOf(layer, type, space));
  },
  present: (session) => presentIndexes(session, "^_geom_"),
  refusal: () => "the index of a layer's geometry cannot be dropped while a transaction is reading features",
};

/** A condition on a row of `feature`: its geometry is not of the type that the SQL `type` gives. */
export const misfitSql = (type: string): string =>
  `${type} <> 'any' AND geom IS NOT NULL AND ${type} <> CASE ${Object.entries(SHAPES_OF)
    .flatMap(([kind, shapes]) => shapes.map((shape) => `WHEN ST_GeometryType(geom) = 'ST_${shape}' THEN '${kind}'`))
    .join(" ")} ELSE '' END`;
