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
  const multiple = type === "any" ? undefined : SHAPES_OF[type][1];
  if (!multiple) return undefined;
  return `ST_Multi(${hasHeights ? "ST_Force3D(geom)" : "geom"})::geometry(${multiple}${hasHeights ? "Z" : ""}, ${srid})`;
}

/** The columns of a layer's view before those of its fields. */
export async function fixedColumns(session: Session, { geometryType = "any", fields }: Layer): Promise<string[]> {
  if (geometryType === "any") return ["id", "key", "version", "geom"];
  const typed = typedGeometry(geometryType, (await session.rows<Space>(SPACE))[0]);
  const hasOwnKey = fields.some(({ column }) => column === GDAL_KEY);
  return ["id", "key", "version", ...(typed ? [`${typed} AS geom`] : []), ...(hasOwnKey ? [] : [`id AS ${GDAL_KEY}`])];
}

/** Gives each layer with a declared type its index, and drops those of others. The index of `feature.geom` cannot serve a cast. */
export async function keepGeometryIndexes(session: Session): Promise<void> {
  const wanted = await wantedIndexes(session);
  const present = await session.rows<{ name: string }>(
    "SELECT relname AS name FROM pg_index JOIN pg_class ON oid = indexrelid WHERE indrelid = 'feature'::regclass AND relname ~ '^_geom_'",
  );
  const stale = present.flatMap(({ name }) => (wanted.delete(name) ? [] : `DROP INDEX ${pg.escapeIdentifier(name)};`));
  const refusal = "a layer's geometry type cannot be changed while a transaction is reading features";
  if (stale.length > 0)
    await exclusively(session, { refusal, relations: ["feature"] }, () => session.run(stale.join("")));
  for (const statement of wanted.values()) await session.run(statement);
}

/** By their names, which say all that they depend on. */
async function wantedIndexes(session: Session): Promise<Map<string, string>> {
  const layers = await session.rows<Space & { name: string; type: GeometryType }>(
    `SELECT name, geometry_type AS type, space.* FROM layer, (${SPACE}) space WHERE geometry_type NOT IN ('any', 'none')`,
  );
  return new Map(
    layers.map(({ name, type, ...space }) => {
      const index = `_geom_${type}${space.hasHeights ? "z" : ""}_${name}`;
      const keys = `gist ((${typedGeometry(type, space)})) WHERE layer = ${pg.escapeLiteral(name)}`;
      return [index, `CREATE INDEX ${pg.escapeIdentifier(index)} ON feature USING ${keys}`];
    }),
  );
}

/** A condition on a row of `feature`: its geometry is not of the type that the SQL `type` gives. */
export const misfitSql = (type: string): string =>
  `${type} <> 'any' AND geom IS NOT NULL AND ${type} <> CASE ${Object.entries(SHAPES_OF)
    .flatMap(([kind, shapes]) => shapes.map((shape) => `WHEN ST_GeometryType(geom) = 'ST_${shape}' THEN '${kind}'`))
    .join(" ")} ELSE '' END`;
