/** How a draft differs from its base. */
import pg from "pg";
import { type DatasetRow, type DraftRow, draftSchemaOf } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { is3d } from "../../profiles/profiles.js";
import type { Changed } from "../../requests/changeset.js";
import type { DraftDiffOptions } from "../../requests/options/review.js";
import { ask } from "../relations/ask.js";
import { compareStates, type Diff, namesChanged } from "./diff.js";

/** Ground that one feature had at the base, and that another, or the same, has in the draft. Null is no feature of that layer. */
export interface Transfer {
  from: string | null;
  to: string | null;
  area: number;
}

export interface DraftDifference extends Changed<string>, Pick<Diff, "unit" | "counts" | "features"> {
  /** Among the areas that have another shape. */
  transfers: Transfer[];
}

export const baseOf = ({ name }: DatasetRow): string =>
  `${pg.escapeIdentifier(draftSchemaOf(name))}._draft_state($1, 1)`;

export const AFTER = "(SELECT * FROM _draft_feature WHERE draft = $1 AND until = 0)";

const TOUCHED = `
  SELECT layer, key, min(id) AS position, bool_or(change <> 'adjusted') AS is_own,
    min(id) FILTER (WHERE change <> 'created') AS old_id, max(id) FILTER (WHERE change <> 'deleted') AS new_id
  FROM ${AFTER} own WHERE layer IS NOT NULL AND ($2::text[] IS NULL OR layer = ANY ($2)) GROUP BY layer, key`;

/** A piece that is thinner than the grid's cells comes from rounding. */
const transfersSql = (dataset: DatasetRow): string => `
  WITH pair AS MATERIALIZED (
    SELECT layer, layer || '/' || key AS name, position, ${[baseOf(dataset), AFTER].map(
      (source, i) =>
        `(SELECT ST_CollectionExtract(ST_MakeValid(ST_Force2D(geom)), 3) FROM ${source} f WHERE f.id = ${i ? "new" : "old"}_id) AS ${i ? "new" : "old"}`,
    )}
    FROM (${TOUCHED}) touched WHERE is_own),
  area AS MATERIALIZED (
    SELECT * FROM pair WHERE (NOT ST_IsEmpty(old) OR NOT ST_IsEmpty(new)) AND ST_Normalize(old) IS DISTINCT FROM ST_Normalize(new)),
  piece AS MATERIALIZED (
    SELECT a.name AS "from", b.name AS "to", a.position, ST_CollectionExtract(ST_Intersection(a.old, b.new), 3) AS geom
    FROM area a JOIN area b ON a.layer = b.layer AND a.old && b.new)
  SELECT "from", "to", _area(geom, NULL) AS area FROM (
    SELECT * FROM piece
    UNION ALL SELECT name, NULL, position, coalesce(ST_Difference(old, taken), old)
    FROM area LEFT JOIN (SELECT "from" AS name, ST_Union(geom) AS taken FROM piece GROUP BY 1) given USING (name)
    UNION ALL SELECT NULL, name, position, coalesce(ST_Difference(new, taken), new)
    FROM area LEFT JOIN (SELECT "to" AS name, ST_Union(geom) AS taken FROM piece GROUP BY 1) given USING (name)) pieces
  WHERE ST_Area(geom) > ST_Perimeter(geom) * $3 / 2 ORDER BY "from" IS NULL, position, "to"`;

/** The overlay is left out beyond so many features, since it compares each with each. */
const MOST_OVERLAID = 2000;

export async function readDraftDifference(
  session: Session,
  dataset: DatasetRow,
  draft: Pick<DraftRow, "id">,
  { layers, limit, offset }: DraftDiffOptions,
): Promise<DraftDifference> {
  const values = [draft.id, layers ?? null];
  const compared = { touched: TOUCHED, before: baseOf(dataset), after: AFTER, values };
  const changed = await namesChanged(session, compared);
  const isOverlaid = !is3d(dataset) && Object.values(changed).flat().length <= MOST_OVERLAID;
  const pieces = isOverlaid ? await ask<Transfer>(session, transfersSql(dataset), [...values, dataset.resolution]) : [];
  // An area that has only kept its ground has gained a vertex at most.
  const parties = new Set(pieces.flatMap(({ from, to }) => (from === to ? [] : [from, to])));
  const transfers = pieces.filter(({ from }) => parties.has(from));
  return { ...changed, ...(await compareStates(session, dataset, compared, { limit, offset })), transfers };
}
