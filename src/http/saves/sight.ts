/** What a client has of a layer. It keeps each feature as it first got it, until it reloads them all. */

import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Box } from "../../geometry/box.js";
import { meetsSql } from "../../read/export/sources.js";

/** A request for the features in a box, or for all, and the changeset that the answer showed. */
export interface Read {
  changeset: number;
  box?: Box;
}

export interface Sight {
  /** Its saves have this as `client` in their metadata. */
  client: string;
  /** The changeset at which it opened the layer. */
  opened: number;
  /** Since it last reloaded, from the oldest on. */
  reads: readonly Read[];
}

export interface LayerAt {
  session: Session;
  dataset: DatasetRow;
  layer: string;
}

/** SQL for the changes to features, and a condition on one, in a query whose third value is the client. */
export const CHANGES = "_history history JOIN changeset ON changeset.id = history.changeset";
export const BY_OTHERS = "change <> 'adjusted' AND metadata ->> 'client' IS DISTINCT FROM $3";
export const PAST_GEOMETRY =
  "(SELECT geom FROM history whole WHERE whole.feature = history.feature AND whole.changeset = history.changeset)";

/** SQL for the changeset at which the client got the feature `k.key`: by the first read that met it as it then was, or by making it. */
const gotSql = (dataset: DatasetRow): string => `least(
  (SELECT min(r.changeset) FROM jsonb_to_recordset($4::jsonb) r (changeset bigint, box float8[]), LATERAL (
     SELECT changeset, change = 'created' AS is_absent, trace IS NOT NULL AS is_pruned, ${PAST_GEOMETRY} AS geom FROM _history history
     WHERE (layer, key) = ($1, k.key) AND changeset > r.changeset
     UNION ALL SELECT NULL, false, false, geom FROM feature WHERE (layer, key) = ($1, k.key) ORDER BY 1 NULLS LAST, 2 LIMIT 1) was
   WHERE NOT is_absent AND (box IS NULL OR is_pruned OR ${meetsSql(dataset, "geom", `ST_MakeEnvelope(box[1], box[2], box[3], box[4], ${dataset.srid})`)})),
  (SELECT min(history.changeset) FROM ${CHANGES}
   WHERE (layer, key) = ($1, k.key) AND history.changeset > $5 AND change = 'created' AND NOT (${BY_OTHERS})))`;

const valuesFor = (layer: string, keys: readonly string[], { client, opened, reads }: Sight): unknown[] => [
  ...[layer, keys, client],
  ...[JSON.stringify(reads), reads[0]?.changeset ?? opened],
];

/** A feature's stamp is the last changeset in which someone else has changed it before the client got it, or 0. */
export async function stampsOf(
  { session, dataset, layer }: LayerAt,
  keys: readonly string[],
  sight: Sight,
): Promise<(key: string) => number> {
  const rows = await session.rows<{ key: string; stamp: number | null }>(
    `WITH changed AS MATERIALIZED (
       SELECT key, coalesce(CASE WHEN last > $5 THEN ${gotSql(dataset)} END, last) AS got
       FROM (SELECT key, max(history.changeset) AS last FROM ${CHANGES} WHERE layer = $1 AND key = ANY ($2) AND ${BY_OTHERS} GROUP BY key) k)
     SELECT key, (SELECT max(history.changeset) FROM ${CHANGES}
       WHERE (layer, key) = ($1, changed.key) AND history.changeset <= got AND ${BY_OTHERS}) AS stamp FROM changed`,
    valuesFor(layer, keys, sight),
  );
  const stamps = new Map(rows.map(({ key, stamp }) => [key, stamp]));
  return (key) => stamps.get(key) ?? 0;
}

/** The changeset after which the client has seen nothing of a feature. */
export async function seenUntil({ session, dataset, layer }: LayerAt, key: string, sight: Sight): Promise<number> {
  const [{ got }] = await session.rows<{ got: number | null }>(
    `SELECT ${gotSql(dataset)} AS got FROM unnest($2::text[]) k (key)`,
    valuesFor(layer, [key], sight),
  );
  return got ?? sight.opened;
}
