/** Creates, describes and drops datasets. */

import { sql } from "kysely";
import pg from "pg";
import { claimName, lockName, requireDataset } from "../db/catalogue.js";
import { findCrsRow } from "../db/crs-rows.js";
import type { Database } from "../db/database.js";
import { relationNames } from "../db/schema/manifest.js";
import { type DatasetRow, type Protection, schemaOf } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import { exclusively } from "../db/waiting/exclusive.js";
import { takeTurn } from "../db/waiting/turns.js";
import { describeCrs } from "../geometry/crs/system.js";
import { TopostoreError } from "../problems/problem.js";
import { listSome } from "../problems/wording.js";
import { findProfile, is3d, type Profile } from "../profiles/profiles.js";
import { newSettings, type Settings } from "../profiles/settings.js";
import { storageOf } from "../profiles/storage.js";
import type { DatasetOptions } from "../requests/options/datasets.js";
import type { Derivation } from "../values/fields.js";
import type { GeometryType } from "../values/geometry-types.js";
import { signAs } from "./author.js";
import { crsOfSrid, registerCrs } from "./crs/systems.js";
import { findDependents } from "./dependents.js";
import { dropDraftSchema } from "./drafts/schema.js";
import { readLayers } from "./layers.js";
import { addKeys, createSchema } from "./schema.js";

export interface LayerInfo {
  name: string;
  features: number;
  /** `column` is the field's name in the layer's view. */
  fields: { name: string; type: string; column: string | null; indexed?: true }[];
  /** For a derived layer: the layer that it dissolves, and by which field. Several fields are a list. */
  derived?: { from: string; by: string | string[] | null };
  adaptive?: true;
  closed?: true;
  register?: true;
  /** The field that always equals the key. */
  keyField?: string;
  /** Absent where any is allowed. With "none" the layer is a plain table. */
  geometryType?: GeometryType;
}

const describeDerivation = ({ source, fields }: Derivation): LayerInfo["derived"] => ({
  from: source,
  by: fields.length > 1 ? fields : (fields[0] ?? null),
});

export interface DatasetInfo {
  name: string;
  /** The server that has it. Absent on the hub. */
  server?: string;
  /** Set while a move keeps it from being changed. */
  moving?: true;
  profile: string;
  storage: Profile["storage"];
  /** For s100-3b, if they were given. */
  cover?: string[];
  extent?: string;
  srid: number;
  /** The coordinate reference system in words. */
  crs: string;
  resolution: number;
  tolerance: number;
  curveTolerance: number;
  z: DatasetRow["z"];
  zTolerance: number;
  /** Of a 3D dataset. */
  planarity?: number;
  /** The number of the last changeset, or 0. */
  changeset: number;
  nodes: number;
  edges: number;
  /** Without the universe. */
  faces: number;
  /** Of a 3D dataset, without the universe. */
  solids?: number;
  /** What changes only by the merge of a draft, if anything does. */
  protection?: Protection[];
  layers: LayerInfo[];
}

/**
 * Takes the lock that writers take turns on, until the transaction ends. The row is updated and not just locked,
 * so that a caller's transaction whose snapshot is older fails, and does not edit by what it sees there.
 */
export async function lockDataset(session: Session, name: string, seconds?: number): Promise<DatasetRow> {
  session.patience.allow(seconds);
  await takeTurn(session, `UPDATE topostore.dataset SET name = name WHERE name = ${pg.escapeLiteral(name)}`);
  return requireDataset(session, name);
}

/** Sets ids aside for features, under the dataset's lock. Returns the last id before them. */
export async function reserveIds(session: Session, name: string, count: number): Promise<number> {
  const reserving = `UPDATE topostore.dataset SET last_feature = last_feature + ${count} WHERE name = ${pg.escapeLiteral(name)}`;
  return Number(await takeTurn(session, `${reserving} RETURNING last_feature - ${count} AS reply`));
}

export function createDataset(database: Database, name: string, options: DatasetOptions): Promise<void> {
  return database.write(name, async (session) => {
    const settings = newSettings(await crsOfSrid(session, options.srid), options);
    await lockName(session, name);
    const dataset = await addDataset(session, name, settings);
    await createSchema(session, dataset);
    await addKeys(session, dataset);
  });
}

/** Requires: the name is locked. The caller makes the schema. */
export async function addDataset(session: Session, name: string, { crs, ...settings }: Settings): Promise<DatasetRow> {
  await claimName(session, name);
  const srid = await registerCrs(session, crs);
  return session.db
    .insertInto("topostore.dataset")
    .values({ name, srid, crs_row: await findCrsRow(session, srid), ...settings })
    .returningAll()
    .executeTakeFirstOrThrow();
}

const COUNT = sql<number>`count(*)`.as("count");

export async function describeDataset(session: Session, dataset: DatasetRow): Promise<DatasetInfo> {
  const { storage } = findProfile(dataset.profile);
  const count = async (table: "node" | "edge" | "face" | "solid"): Promise<number> => {
    const query = session.db.selectFrom(table).select(COUNT).where("id", "<>", 0);
    return !storageOf(dataset).hasPrimitives ? 0 : (await query.executeTakeFirstOrThrow()).count;
  };
  const counts = { nodes: await count("node"), edges: await count("edge"), faces: await count("face") };
  const sizes = await session.db.selectFrom("feature").select(["layer", COUNT]).groupBy("layer").execute();
  const layers = (await readLayers(session))
    .filter(({ derivation }) => !derivation?.isDropped)
    .map(({ name, fields, isAdaptive, isClosed, isRegister, keyField, derivation, geometryType }) => ({
      name,
      features: sizes.find(({ layer }) => layer === name)?.count ?? 0,
      fields,
      ...(isAdaptive && { adaptive: isAdaptive }),
      ...(geometryType !== "any" && { geometryType }),
      ...(isClosed && { closed: isClosed }),
      ...(isRegister && { register: isRegister }),
      ...(keyField && { keyField }),
      ...(derivation && { derived: describeDerivation(derivation) }),
    }));
  const { name, profile, srid, resolution, tolerance, changeset, cover, extent } = dataset;
  const coverage = { ...(cover.length > 0 && { cover }), ...(extent !== null && { extent }) };
  const vertical = dataset.vertical_datum ? `, with the vertical datum "${dataset.vertical_datum}"` : "";
  const crs = describeCrs(await crsOfSrid(session, srid)) + vertical;
  const { curve_tolerance: curveTolerance, z, z_tolerance: zTolerance } = dataset;
  return {
    name,
    ...(session.server && { server: session.server }),
    ...(dataset.is_moving && { moving: dataset.is_moving }),
    profile,
    storage,
    ...coverage,
    srid,
    crs,
    resolution,
    tolerance,
    curveTolerance,
    z,
    zTolerance,
    changeset,
    ...counts,
    ...(is3d(dataset) && { solids: await count("solid"), planarity: dataset.planarity }),
    ...(dataset.protection && { protection: dataset.protection }),
    layers,
  };
}

export function dropDataset(database: Database, name: string, cascade: boolean): Promise<void> {
  return database.write(name, async (session) => {
    await lockName(session, name);
    await lockDataset(session, name);
    const hub = await session.hub();
    for (const holder of new Set([session, hub])) await dropSchema(holder, name, cascade);
    await database.vet(session);
    await signAs(hub, database.caller?.name);
    await session.db.deleteFrom("topostore.dataset").where("name", "=", name).execute();
  });
}

/** The one that has the dataset's tables, or on a hub its foreign tables. */
export async function dropSchema(session: Session, name: string, cascade: boolean): Promise<void> {
  const schema = pg.escapeIdentifier(schemaOf(name));
  const relations = await session.rows<{ name: string }>(
    "SELECT oid::regclass::text AS name FROM pg_class WHERE relnamespace = to_regnamespace($1)",
    [schema],
  );
  const refusal = `dataset "${name}" cannot be dropped while a transaction is using it`;
  await exclusively(session, { refusal, relations: relations.map((relation) => relation.name) }, async () => {
    if (!cascade) await refuseDependents(session, name);
    await dropDraftSchema(session, name);
    await session.run(`DROP SCHEMA IF EXISTS ${schema} CASCADE`);
  });
}

async function refuseDependents(session: Session, name: string): Promise<void> {
  const dependents = await findDependents(session, schemaOf(name), relationNames());
  if (dependents.length === 0) return;
  throw new TopostoreError("dataset-in-use", `dataset "${name}" is used by ${listSome(dependents)}`, {
    hint: "Drop those first, or pass --cascade to drop them with it.",
  });
}
