/** Stores a layer's description, and keeps its view. */
import pg from "pg";
import { requireLayers } from "../db/catalogue.js";
import { recordView } from "../db/definitions/record.js";
import type { Session } from "../db/session.js";
import { exclusively, rehearseExclusively } from "../db/waiting/exclusive.js";
import type { LayerOptions } from "../values/options/datasets.js";
import type { Field, FieldType } from "./fields.js";
import { saveView } from "./grants.js";

/** How a derived layer is made. Without a field, all of the source is one feature. */
export interface Derivation {
  source: string;
  field: string | null;
  isDropped: boolean;
}

export interface Layer {
  name: string;
  numericKeys: boolean;
  /** The highest key so far that is a whole number. */
  lastKey: number;
  fields: Field[];
  derivation?: Derivation | null;
  isAdaptive?: boolean;
}

export async function setLayer(session: Session, name: string, { adaptive }: LayerOptions): Promise<void> {
  await requireLayers(session, [name]);
  await session.rows("UPDATE layer SET is_adaptive = coalesce($2, is_adaptive) WHERE name = $1", [name, adaptive]);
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
export async function saveLayer(session: Session, layer: Layer): Promise<void> {
  const { name, fields, derivation } = layer;
  await session.rows(
    `INSERT INTO layer SELECT $1, coalesce(max(position), 0) + 1, $2, $3, $4, $5, $6 FROM layer
     ON CONFLICT (name) DO UPDATE SET (source, source_field, is_dropped) = ($4, $5, $6)`,
    [name, layer.numericKeys, layer.lastKey, derivation?.source, derivation?.field, derivation?.isDropped ?? false],
  );
  await session.rows(
    `INSERT INTO field (layer, name, type, column_name, position)
     SELECT $1, * FROM unnest($2::text[], $3::text[], $4::text[]) WITH ORDINALITY
     ON CONFLICT (layer, position) DO UPDATE SET type = excluded.type`,
    [name, fields.map((field) => field.name), fields.map((field) => field.type), fields.map((field) => field.column)],
  );
  const view = await session.ask(`SELECT to_regclass(${pg.escapeLiteral(viewOf(name))}) AS reply`);
  if (!view) return writeView(session, layer);
  await rehearseExclusively(session, () => createView(session, layer));
  outdated.set(session, (outdated.get(session) ?? new Set<string>()).add(name));
  session.closeWith(replaceOutdatedViews);
}

const viewOf = (layer: string): string => pg.escapeIdentifier(`layer_${layer}`);

async function replaceOutdatedViews(session: Session): Promise<void> {
  // A layer's row may have been rolled back to a savepoint since.
  const layers = (await readLayers(session)).filter(({ name }) => outdated.get(session)?.has(name));
  const refusal = "a field cannot be added while a transaction is reading the view of its layer";
  await exclusively(session, { refusal, relations: [] }, async () => {
    for (const layer of layers) await createView(session, layer);
  });
}

export function readLayers(session: Session): Promise<Layer[]> {
  return session.rows(`
    SELECT name, numeric_keys AS "numericKeys", last_key AS "lastKey", is_adaptive AS "isAdaptive",
      CASE WHEN source IS NOT NULL THEN json_build_object('source', source, 'field', source_field, 'isDropped', is_dropped) END AS derivation,
      to_json(ARRAY(SELECT json_build_object('name', name, 'type', type, 'column', column_name) FROM field WHERE layer = layer.name ORDER BY position)) AS fields
    FROM layer`);
}

/** Makes or replaces a layer's view at once. */
export function createView(session: Session, layer: Layer): Promise<void> {
  const refusal = `the fields of layer "${layer.name}" cannot be changed while a transaction is reading its view`;
  return exclusively(session, { refusal, relations: [viewOf(layer.name)] }, () => writeView(session, layer));
}

async function writeView(session: Session, { name, fields }: Layer): Promise<void> {
  const columns = fields.flatMap((field) =>
    field.column === null ? [] : `${columnValue(field)} AS ${pg.escapeIdentifier(field.column)}`,
  );
  const query = `SELECT ${["id", "key", "version", "geom", ...columns].join(", ")} FROM feature WHERE layer = ${pg.escapeLiteral(name)}`;
  await saveView(session, `layer_${name}`, query);
  await recordView(session, `layer_${name}`);
}

function columnValue({ name, type }: Field): string {
  const key = pg.escapeLiteral(name);
  if (type === "datetime") return instantOf(`(properties ->> ${key})`);
  return type === "json"
    ? `nullif(properties -> ${key}, 'null')`
    : `(properties ->> ${key})::${SQL_TYPES[type] ?? "text"}`;
}

/** SQL for the moment that a text names. One without a zone is in UTC, whatever the session's. */
export const instantOf = (text: string): string =>
  `CASE WHEN ${text} ~ ':.*[Z+-]' THEN ${text}::timestamptz ELSE ${text}::timestamp AT TIME ZONE 'UTC' END`;
