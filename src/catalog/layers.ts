/** Stores a layer's description, and keeps its view. */

import { sql } from "kysely";
import { jsonArrayFrom } from "kysely/helpers/postgres";
import pg from "pg";
import { requireLayers } from "../db/catalogue.js";
import { recordViews } from "../db/schema/definitions/record.js";
import type { Session } from "../db/session.js";
import { exclusively, rehearseExclusively } from "../db/waiting/exclusive.js";
import type { Field, FieldType, Layer } from "../values/fields.js";
import { indexedValue } from "./field-indexes.js";
import { saveView } from "./grants.js";
import { fixedColumns } from "./layer-geometry.js";
import { writeRetiredView } from "./retired-view.js";

export async function setAdaptive(session: Session, name: string, is_adaptive: boolean): Promise<void> {
  await requireLayers(session, [name]);
  await session.db.updateTable("layer").set({ is_adaptive }).where("name", "=", name).execute();
}

export const SQL_TYPES: Partial<Record<FieldType, string>> = {
  boolean: "boolean",
  integer: "bigint",
  number: "double precision",
  decimal: "numeric",
  date: "date",
  datetime: "timestamp with time zone",
};

/** The layers whose views lack fields that a transaction has stored. */
const outdated = new WeakMap<Session, Set<string>>();

/**
 * Stores a new layer, or the fields that an existing one has gained. Replacing a view shuts its readers out until the
 * transaction ends, so that is done last. It is rehearsed now, so that a view in use is found before the work is done.
 */
export const saveLayer = (session: Session, layer: Layer): Promise<void> => saveLayers(session, [layer]);

/** A chart has a hundred layers, and to record a view takes longer than to make it, so that is done for all at once. */
export async function saveLayers(session: Session, layers: Layer[]): Promise<void> {
  const fresh: Layer[] = [];
  for (const layer of layers) {
    await saveRow(session, layer);
    await saveFields(session, layer);
    const view = await session.ask(`SELECT to_regclass(${pg.escapeLiteral(viewOf(layer.name))}) AS reply`);
    if (view) await replaceViewLast(session, layer);
    else fresh.push(layer);
  }
  if (fresh.length > 0) await writeViews(session, fresh);
}

async function saveRow(session: Session, layer: Layer): Promise<void> {
  const { name, derivation } = layer;
  const [source_field = null, ...further_fields] = derivation?.fields ?? [];
  const { source = null, isDropped: is_dropped = false } = derivation ?? {};
  const derived = { source, source_field, further_fields, is_dropped };
  const position = sql<number>`(SELECT coalesce(max(position), 0) + 1 FROM layer)`;
  await session.db
    .insertInto("layer")
    .values({
      name,
      position,
      numeric_keys: layer.numericKeys,
      last_key: layer.lastKey,
      geometry_type: layer.geometryType,
      key_field: layer.keyField,
      key_source: layer.keySource,
      ...derived,
    })
    .onConflict((conflict) =>
      conflict.column("name").doUpdateSet({ ...derived, key_source: layer.keySource ?? undefined }),
    )
    .execute();
}

async function replaceViewLast(session: Session, layer: Layer): Promise<void> {
  await rehearseExclusively(session, () => createView(session, layer));
  outdated.set(session, (outdated.get(session) ?? new Set<string>()).add(layer.name));
  session.closeWith(replaceOutdatedViews);
}

/** A layer may have more fields than a statement may have parameters. */
async function saveFields(session: Session, { name, fields }: Layer): Promise<void> {
  const columns = (["name", "type", "column", "indexed"] as const).map((member) =>
    fields.map((field) => field[member]),
  );
  await session.rows(
    `INSERT INTO field (layer, name, type, column_name, is_indexed, position)
     SELECT $1, name, type, column_name, is_indexed IS TRUE, position
     FROM unnest($2::text[], $3::text[], $4::text[], $5::boolean[]) WITH ORDINALITY f (name, type, column_name, is_indexed, position)
     ON CONFLICT (layer, position) DO UPDATE SET type = excluded.type`,
    [name, ...columns],
  );
}

/** The caller sees to the values, the indexes and the view. */
export async function replaceFields(session: Session, layer: Layer): Promise<void> {
  await session.db.deleteFrom("field").where("layer", "=", layer.name).execute();
  await saveFields(session, layer);
}

export const viewOf = (layer: string): string => pg.escapeIdentifier(`layer_${layer}`);

/** Unquoted. */
export const viewsOf = ({ name, isRegister }: Pick<Layer, "name" | "isRegister">): string[] =>
  isRegister ? [`layer_${name}`, `retired_${name}`] : [`layer_${name}`];

async function replaceOutdatedViews(session: Session): Promise<void> {
  // A layer's row may have been rolled back to a savepoint since.
  const layers = (await readLayers(session)).filter(({ name }) => outdated.get(session)?.has(name));
  const refusal = "a field cannot be added while a transaction is reading the view of its layer";
  await exclusively(session, { refusal, relations: [] }, async () => {
    for (const layer of layers) await createView(session, layer);
  });
}

/** In the order they were made. */
export async function readLayers(session: Session): Promise<Layer[]> {
  const layers = await session.db
    .selectFrom("layer")
    .select(["name", "numeric_keys as numericKeys", "last_key as lastKey", "is_adaptive as isAdaptive"])
    .select(["source", "is_dropped as isDropped", "geometry_type as geometryType", "is_closed as isClosed", "position"])
    .select(["is_register as isRegister", "key_field as keyField", "key_source as keySource"])
    .select(sql<string[]>`array_remove(source_field || further_fields, NULL)`.as("by"))
    .select((eb) => {
      const own = eb.selectFrom("field").whereRef("field.layer", "=", "layer.name").orderBy("field.position");
      const columns = own.select(["field.name", "type", "column_name as column", "is_indexed as isIndexed"]);
      return jsonArrayFrom(columns.$castTo<Field & { isIndexed: boolean }>()).as("fields");
    })
    .orderBy("position")
    .execute();
  return layers.map(({ source, by, isDropped, ...layer }) => ({
    ...layer,
    fields: layer.fields.map(({ isIndexed, ...field }) => ({ ...field, ...(isIndexed && { indexed: isIndexed }) })),
    derivation: source === null ? null : { source, fields: by, isDropped },
  }));
}

/** Makes or replaces a layer's view at once. */
export function createView(session: Session, layer: Layer): Promise<void> {
  const refusal = `the fields of layer "${layer.name}" cannot be changed while a transaction is reading its view`;
  return exclusively(session, { refusal, relations: viewsOf(layer).map(pg.escapeIdentifier) }, () =>
    writeViews(session, [layer]),
  );
}

async function writeViews(session: Session, layers: Layer[]): Promise<void> {
  for (const layer of layers) await writeView(session, layer);
  await recordViews(
    session,
    layers.map(({ name }) => `layer_${name}`),
  );
  for (const layer of layers) if (layer.isRegister) await writeRetiredView(session, layer);
}

/** SQL for the columns of a layer's view, from a row of `feature`. */
export async function viewColumns(session: Session, layer: Layer): Promise<string> {
  const columns = layer.fields.flatMap((field) =>
    field.column === null ? [] : `${columnValue(field)} AS ${pg.escapeIdentifier(field.column)}`,
  );
  return [...(await fixedColumns(session, layer)), ...columns].join(", ");
}

async function writeView(session: Session, layer: Layer): Promise<void> {
  const { name } = layer;
  const query = `SELECT ${await viewColumns(session, layer)} FROM feature WHERE layer = ${pg.escapeLiteral(name)}`;
  await saveView(session, `layer_${name}`, query);
}

function columnValue({ name, type, indexed }: Field): string {
  if (indexed) return indexedValue({ name, type });
  const key = pg.escapeLiteral(name);
  if (type === "datetime") return instantOf(`(properties ->> ${key})`);
  return type === "json"
    ? `nullif(properties -> ${key}, 'null')`
    : `(properties ->> ${key})::${SQL_TYPES[type] ?? "text"}`;
}

/** SQL for the moment that a text names. One without a zone is in UTC, whatever the session's. */
export const instantOf = (text: string): string =>
  `CASE WHEN ${text} ~ ':.*[Z+-]' THEN ${text}::timestamptz ELSE ${text}::timestamp AT TIME ZONE 'UTC' END`;
