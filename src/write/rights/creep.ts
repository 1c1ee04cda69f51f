/**
 * Rounding is no change, but many changesets of that size would add up to one. So new sides outside the areas are also
 * measured against the feature's origin: its shape when someone else last changed it. The new sides of an area itself,
 * which takes its border along, are measured against the origins of all the areas.
 */
import { groundSql } from "../../catalog/users/ground.js";

/** No step is longer than the slack, so none gets over this. What is further off was moved at once, under other grants. */
const MOST_SLACKS = 3;

const originSql = (id: string, author: string): string => `coalesce(
  (SELECT geom FROM history WHERE feature = ${id} AND change <> 'created' AND changeset > coalesce((
      SELECT past.changeset FROM _history past JOIN changeset made ON made.id = past.changeset
      WHERE past.feature = ${id} AND past.change <> 'adjusted' AND made.author <> ${author}
      ORDER BY past.changeset DESC LIMIT 1), 0)
    ORDER BY changeset LIMIT 1),
  (SELECT geom FROM feature WHERE id = ${id}))`;

const lineworkSql = (geometry: string): string => `(
  SELECT ST_Collect(CASE WHEN ST_Dimension(part.geom) = 2 THEN ST_Boundary(part.geom) ELSE part.geom END)
  FROM ST_Dump(ST_Force2D(ST_SetSRID(${geometry}, 0))) part)`;

/**
 * SQL for the `owner` and `point` of each vertex that has crept. `areas` and `author` are SQL.
 * Requires: `own` has the `ground` of the areas, and `redrawn` has each `owner`, `feature`, `sides` and `slack`.
 */
export const creepSql = (areas: string, author: string): string => `
  WITH exposed AS MATERIALIZED (
    SELECT owner, slack, ST_Difference(sides, ground) AS sides, ${lineworkSql(originSql("redrawn.feature", author))} AS origin
    FROM own, redrawn WHERE feature <> ALL (${areas}) AND NOT ST_Covers(ground, sides)
    UNION ALL
    SELECT owner, slack, sides, (SELECT ST_Union(${groundSql(originSql("area", author))}) FROM unnest(${areas}) area)
    FROM redrawn WHERE feature = ANY (${areas}))
  SELECT owner, vertex.geom AS point FROM exposed, ST_DumpPoints(sides) vertex
  WHERE ST_Distance(vertex.geom, origin) BETWEEN slack AND ${MOST_SLACKS} * slack`;
