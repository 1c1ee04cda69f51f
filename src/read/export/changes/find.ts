/** Finds how one layer differs between two changesets. Features go by their keys, so one that was deleted and made again is updated. */
import pg from "pg";
import { copyOut } from "../../../db/copy/out.js";
import type { Session } from "../../../db/session.js";
import type { FeatureSource } from "../sources.js";

/** The rows of a layer that meet the export's condition. */
interface Side {
  source: FeatureSource;
  condition: string;
}

/** One layer of the export. A side is missing where there was no such layer. */
export interface Pair {
  layer: FeatureSource;
  /** `renamed` is SQL for its properties under the later names, which its condition uses. */
  before: (Side & { renamed: string }) | undefined;
  after: Side | undefined;
  /** Whether a field has been purged since. A copy may then hold a value that the earlier state has lost. */
  isPurged: boolean;
}

export interface Change {
  id: number;
  change: string;
}

/**
 * A repair keeps no state of what it found, so whatever it has touched counts as changed. A feature that it gave up
 * for lost has no earlier state at all.
 */
const touchedKeys = (layer: string, since: number, until: number): string => `
  WITH touched AS MATERIALIZED (
    SELECT feature, changeset, change, layer, key, properties IS NULL AS is_bare FROM _history WHERE changeset > ${since} AND changeset <= ${until})
  SELECT key, bool_or(change <> 'adjusted') AS is_own, bool_or(kind = 'repair') AS is_mended,
    (array_agg(CASE WHEN change = 'deleted' AND is_bare THEN feature END ORDER BY changeset, change = 'created'))[1] AS lost
  FROM touched, LATERAL (SELECT kind FROM changeset WHERE id = touched.changeset OFFSET 0) made
  WHERE layer = ${pg.escapeLiteral(layer)} GROUP BY key`;

const allKeys = (sides: Side[]): string => `
  SELECT DISTINCT key, true AS is_own, false AS is_mended, NULL::bigint AS lost
  FROM (${sides.map(({ source }) => `SELECT key FROM (${source.relation}) f`).join(" UNION ALL ")}) every`;

/** The row with the key `t.key`. OFFSET keeps the planner from searching by the condition. */
const stateOf = (side: Side | undefined, properties = "properties"): string =>
  side
    ? `SELECT id, stored::text AS stored, coalesce(ST_AsBinary(geom), '') AS shape, curves FROM (
         SELECT id, key, properties AS stored, ${properties} AS properties, geom, bounds, curves FROM (${side.source.relation}) f
         WHERE key = t.key OFFSET 0) f WHERE ${side.condition}`
    : "SELECT NULL::bigint AS id, '' AS stored, ''::bytea AS shape, NULL::jsonb AS curves";

/** In the order of their ids. Undefined if the layer is new, so that all of its features are. */
export async function findChanges(
  session: Session,
  { before, after, isPurged }: Pair,
  { since, until }: { since: number; until: number },
): Promise<Change[] | undefined> {
  if (!before) return undefined;
  const { stored } = before.source;
  const keys =
    stored === after?.source.stored ? touchedKeys(stored, since, until) : allKeys(after ? [before, after] : [before]);
  const query = `
    SELECT coalesce(later.id, earlier.id, lost) AS id, CASE
      WHEN later.id IS NULL THEN 'deleted' WHEN coalesce(earlier.id, lost) IS NULL THEN 'created'
      WHEN is_own THEN 'updated' ELSE 'adjusted' END
    FROM (${keys}) t
    LEFT JOIN LATERAL (${stateOf(before, before.renamed)}) earlier ON true LEFT JOIN LATERAL (${stateOf(after)}) later ON true
    WHERE coalesce(later.id, earlier.id, lost) IS NOT NULL AND (is_mended OR (is_own AND ${isPurged}) OR later.id IS NULL OR earlier.id IS NULL
      OR (earlier.stored, earlier.shape, earlier.curves) IS DISTINCT FROM (later.stored, later.shape, later.curves))
    ORDER BY 1`;
  const changes: Change[] = [];
  await copyOut(session, query, (row) => changes.push({ id: row.number(0), change: row.text(1) }));
  return changes;
}
