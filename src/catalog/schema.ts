/** Makes and maintains a dataset's schema, from the files in sql/. */

import pg from "pg";
import { PRESENT_VALUES, pieceChecksum, stateChecksum } from "../db/schema/checksums.js";
import { recordRoutines } from "../db/schema/definitions/record.js";
import { expectedNames, expectedObjects, relationNames } from "../db/schema/manifest.js";
import { keyScript, LAYOUTS, routineScript, tableScript } from "../db/schema/scripts.js";
import { type DatasetRow, schemaOf } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { exclusively } from "../db/waiting/exclusive.js";
import { type Crs, isGeographic } from "../geometry/crs/system.js";
import { reachOf } from "../geometry/reach.js";
import { SpaceFrame } from "../geometry/space/frame.js";
import { findProfile } from "../profiles/profiles.js";
import { storageOf } from "../profiles/storage.js";
import { REMAINDER_PATTERN } from "../values/names.js";
import { originalCrs } from "./crs/systems.js";
import { ALTERS_SCHEMA } from "./past-layers.js";
import { filterFunctionsSql } from "./rule-filters.js";

/** The parts of sql/tables that a dataset has. */
const partsOf = (dataset: DatasetRow): string[] => LAYOUTS[storageOf(dataset).layout].tables;

/** Those of them that a free dataset lacks. */
export const structureOf = (dataset: DatasetRow): string[] =>
  partsOf(dataset).filter((part) => !LAYOUTS.free.tables.includes(part));

/** Each comes after those that it refers to from the start. */
export const tableNames = (dataset: DatasetRow): string[] => expectedNames(["table"], storageOf(dataset).layout);

/** Makes the tables without their keys, and the routines. */
export async function createSchema(session: Session, dataset: DatasetRow): Promise<void> {
  await session.run(`CREATE SCHEMA ${pg.escapeIdentifier(schemaOf(dataset.name))}`);
  await createTables(session, dataset, partsOf(dataset));
}

export async function createTables(session: Session, dataset: DatasetRow, parts: string[]): Promise<void> {
  await session.run(tablesSql(dataset, parts));
  await applyRoutines(session, dataset);
}

export const tablesSql = (dataset: DatasetRow, parts = partsOf(dataset)): string =>
  parts
    .map(tableScript)
    .join("\n")
    .replaceAll(":shape", dataset.z === "none" ? "geometry(Geometry, :srid)" : "geometry")
    .replaceAll(":srid", String(dataset.srid));

/** Takes away all that only a structured dataset has. `dataset` has its free profile already. */
export async function dropStructure(session: Session, old: DatasetRow, dataset: DatasetRow): Promise<void> {
  await applyRoutines(session, dataset);
  const kept = new Set(expectedNames(["table", "view", "function"], storageOf(dataset).layout));
  const gone = expectedObjects(storageOf(old).layout).filter(({ name }) => !kept.has(name));
  const routines = gone.filter(({ kind }) => kind === "view" || kind === "function");
  const tables = tableNames(old).filter((name) => !kept.has(name));
  const drops = routines.reverse().map(({ kind, name }) => `DROP ${kind} ${schemaOf(dataset.name)}.${name};`);
  const refusal = `the primitives of "${dataset.name}" cannot be dropped while a transaction is reading them`;
  await exclusively(session, { refusal, relations: tables }, () =>
    session.run(
      `${drops.join("\n")} DROP TABLE ${tables.join()}; DROP INDEX IF EXISTS ${schemaOf(dataset.name)}.feature_space_idx`,
    ),
  );
}

const settingsClause = (isIndexed: boolean): string =>
  [
    "search_path FROM CURRENT",
    "jit = off",
    "extra_float_digits = 1",
    `plan_cache_mode = ${isIndexed ? "force_generic_plan" : "force_custom_plan"}`,
    ...["seqscan", "hashjoin", "mergejoin"].map((method) => `enable_${method} = ${isIndexed ? "off" : "on"}`),
  ]
    .map((setting) => `SET ${setting}`)
    .join(" ");

export async function applyRoutines(session: Session, dataset: DatasetRow): Promise<void> {
  // Compiling each function once more, only to check it, would take a sixth of the time of making a dataset.
  const script = `SET LOCAL check_function_bodies = off; ${await routinesSql(session, dataset, tableNames(dataset))}`;
  const relations = expectedNames(["view"], storageOf(dataset).layout);
  const refusal = `the views of "${dataset.name}" cannot be replaced while a transaction is reading one`;
  await exclusively(session, { refusal, relations }, () => recordRoutines(session, () => session.run(script)));
  await session.rows("SELECT _share($1)", [relationNames()]);
}

/** `tables` are those to guard. */
export const routinesSql = (session: Session, dataset: DatasetRow, tables: string[]): Promise<string> =>
  fillIn(session, dataset, routineScript(storageOf(dataset).layout), { tables: `'{${tables.join()}}'::text[]` });

/** Puts a dataset's values, and some `more`, in the places of a script that are marked as `:name`. */
export async function fillIn(
  session: Session,
  dataset: DatasetRow,
  script: string,
  more: Record<string, string>,
): Promise<string> {
  const crs = await originalCrs(session, dataset);
  const { space, dimension } = findProfile(dataset.profile);
  const values: Record<string, string> = {
    space: String(space),
    solids: String(dimension === 3),
    planar: String(storageOf(dataset).name === "planar"),
    sharing: space === 3 ? "'face'" : "'edge'",
    projected: String(!isGeographic(crs)),
    ...measures(crs),
    ...frameValues(new SpaceFrame(crs.definition)),
    srid: String(dataset.srid),
    reach: `${reachOf(crs, dataset)}::double precision`,
    cell: `${dataset.resolution}::double precision`,
    planarity: `${Math.max(reachOf(crs, dataset), dataset.planarity)}::double precision`,
    loose: String(dataset.z === "loose"),
    ztolerance: String(dataset.z_tolerance),
    datasetrow: "to_json(d)",
    fence: dataset.is_moving ? ` PERFORM topostore._refuse_while_moving(${pg.escapeLiteral(dataset.name)});` : "",
    ...more,
    curvetype: await curveType(session, dataset),
    // With SRID 0 the type has no modifier, for the reason that `curveType` gives.
    shape: dataset.z === "none" && dataset.srid !== 0 ? `geometry(Geometry, ${dataset.srid})` : "geometry",
    filters: await filterFunctionsSql(session),
    presentvalues: PRESENT_VALUES,
    statechecksum: stateChecksum("state"),
    piecechecksum: pieceChecksum("made"),
    altersschema: ALTERS_SCHEMA,
    remainder: pg.escapeLiteral(REMAINDER_PATTERN),
    // It stands for the newest changeset, whichever that is.
    always: `'${Number.MAX_SAFE_INTEGER}'::bigint`,
    // For functions that only look rows up by an index. Each statement is planned once for all calls,
    // and in a way that stays right when a table that was empty has grown.
    planned: settingsClause(true),
    // For those that join whole sets, whoever calls them.
    hashed: settingsClause(false),
  };
  return script.replace(/(?<!:):([a-z]+)\b/g, (word, name) => values[name] ?? word);
}

/** The type of `edge.curved`. With SRID 0, pg_dump loses its modifier, also in the view of it, and a view's column cannot change its type. */
async function curveType(session: Session, { srid }: DatasetRow): Promise<string> {
  const bare = "SELECT FROM pg_attribute WHERE (attrelid, attname, atttypmod) = (to_regclass('edge'), 'curved', -1)";
  return srid === 0 && (await session.rows(bare)).length > 0 ? "geometry" : `geometry(Geometry, ${srid})`;
}

function measures(crs: Crs): { length: string; area: string } {
  if (!crs.definition || !isGeographic(crs)) return { length: "ST_Length(geom)", area: "ST_Area(geom)" };
  const { semiMajorAxis, inverseFlattening } = crs.definition;
  // A geography takes the shorter way round, so long sides and wide areas are cut up first.
  const areaOf = (geom: string): string => `ST_Area(ST_Segmentize(${geom}, 1)::geography)`;
  const strip = "ST_ClipByBox2D(geom, ST_MakeEnvelope(x, -91, x + 90, 91))";
  return {
    // PostGIS has no way to write a sphere, but cannot tell this from one.
    length: `ST_Length2DSpheroid(geom, 'SPHEROID["crs",${semiMajorAxis},${inverseFlattening || 1e17}]')`,
    area: `CASE WHEN ST_XMax(geom) - ST_XMin(geom) > 170
      THEN (SELECT sum(${areaOf(strip)}) FROM generate_series(-360, 270, 90) x) ELSE ${areaOf("geom")} END`,
  };
}

function frameValues({ scale, earth }: SpaceFrame): Record<string, string> {
  const { radius = 1, eccentricity = 0, radians = 0, metres = 1 } = earth ?? {};
  const values = { heightscale: scale, radius, eccentricity, radians, metres };
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, `${value}::double precision`]));
}

/** Each may rely only on those before it. */
export function keyStatements(dataset: DatasetRow, parts = partsOf(dataset)): string[] {
  // Without a type modifier, this is where geometry_columns finds the system.
  const labelling = `ALTER TABLE feature ADD CONSTRAINT enforce_srid_geom CHECK (ST_SRID(geom) = ${dataset.srid});`;
  const isLabelled = dataset.z !== "none" && parts.includes("common");
  const lines = parts.flatMap((part) => keyScript(part).split("\n"));
  return [...lines.filter((line) => /^\w/.test(line)), ...(isLabelled ? [labelling] : [])];
}

/** Requires: this transaction has made the tables of those parts, so that no reader waits for them. */
export const addKeys = (session: Session, dataset: DatasetRow, parts?: string[]): Promise<void> =>
  session.run(keyStatements(dataset, parts).join("\n"));
