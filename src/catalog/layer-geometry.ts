/** How the view of a layer shows its declared geometry, and the index that lets a map find its features there. */
import pg from "pg";
import type { Session } from "../db/session.js";
import { exclusively } from "../db/waiting/exclusive.js";
import type { Layer } from "../values/fields.js";
import { GDAL_KEY, type GeometryType, SHAPES_OF } from "../values/geometry-types.js";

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

/** Gives each layer with a declared type its index, and drops those of others. The index of `feature.geom` cannot serve a cast. */
export async function keepGeometryIndexes(session: Session): Promise<void> {
  const { missing, stale } = await compareIndexes(session);
  if (missing.length + stale.length === 0) return;
  await session.checkKeys();
  for (const { name, layer, value } of missing)
    await session.run(
      `CREATE INDEX ${pg.escapeIdentifier(name)} ON feature USING gist ((${value})) WHERE layer = ${pg.escapeLiteral(layer)}`,
    );
  const refusal = "the index of a layer's geometry cannot be dropped while a transaction is reading features";
  for (const name of stale)
    await exclusively(session, { refusal, relations: ["feature"] }, () =>
      session.run(`DROP INDEX ${pg.escapeIdentifier(name)}`),
    );
}

/** In words. */
export const findMissingGeometryIndexes = async (session: Session): Promise<string[]> =>
  (await compareIndexes(session)).missing.map(({ layer }) => `the spatial index of layer "${layer}"`);

interface GeometryIndex {
  /** It says all that the index depends on. */
  name: string;
  layer: string;
  value?: string;
}

async function compareIndexes(session: Session): Promise<{ missing: GeometryIndex[]; stale: string[] }> {
  const layers = await session.rows<Space & { layer: string; type: GeometryType }>(
    `SELECT name AS layer, geometry_type AS type, space.* FROM layer, (${SPACE}) space WHERE geometry_type NOT IN ('any', 'none')`,
  );
  const wanted = layers.map(({ layer, type, ...space }) => ({
    name: `_geom_${type}${space.hasHeights ? "z" : ""}_${layer}`,
    layer,
    value: typedGeometry(type, space),
  }));
  const present = await session.rows<{ name: string }>(
    "SELECT relname AS name FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = 'feature'::regclass AND relname ~ '^_geom_'",
  );
  return {
    missing: wanted.filter(({ name }) => !present.some((index) => index.name === name)),
    stale: present.flatMap(({ name }) => (wanted.some((index) => index.name === name) ? [] : name)),
  };
}

/** A condition on a row of `feature`: its geometry is not of the type that the SQL `type` gives. */
export const misfitSql = (type: string): string =>
  `${type} <> 'any' AND geom IS NOT NULL AND ${type} <> CASE ${Object.entries(SHAPES_OF)
    .flatMap(([kind, shapes]) => shapes.map((shape) => `WHEN ST_GeometryType(geom) = 'ST_${shape}' THEN '${kind}'`))
    .join(" ")} ELSE '' END`;
