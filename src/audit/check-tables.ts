/** The checks that no tile can make, because they are about rows that are missing, or about history. */

import pg from "pg";
import { misfitSql } from "../catalog/layer-geometry.js";
import { ALTERED_STATE_HINT, ALTERED_STATES } from "../db/schema/checksums.js";
import type { DatasetRow } from "../db/schema/tables.js";
import type { Session } from "../db/session.js";
import type { Code } from "../problems/codes.js";
import { type Problem, problem } from "../problems/problem.js";
import { storageOf } from "../profiles/storage.js";
import { GDAL_KEY } from "../values/geometry-types.js";
import { STRAY } from "./tiling.js";

/** Each query gives a subject, a message, and a geometry or null. */
export type Check = [code: Code, query: string, hint?: string];

const NAME = "layer || '/' || key";
const NOWHERE = "NULL::geometry";
const geometryOf = (table: string, id: string): string => `(SELECT geom FROM ${table} WHERE id = ${id} LIMIT 1)`;
const lacks = (table: string, id: string): string => `NOT EXISTS (SELECT FROM ${table} known WHERE known.id = ${id})`;

export const LATEST =
  "SELECT DISTINCT ON (feature) feature, changeset, change, layer, key, version FROM _history ORDER BY feature, changeset DESC";
export const LOADED = "coalesce((SELECT loaded FROM changeset WHERE id = 1), 0)";

/** The features that history says there are, and that are not. */
export const LOST_FEATURES = `
  SELECT id, coalesce(h.layer, kept.layer) AS layer, coalesce(h.key, kept.key) AS key, coalesce(h.version, kept.version) AS version FROM (
    SELECT generate_series(1, ${LOADED}) UNION ALL SELECT DISTINCT feature FROM _history WHERE feature > ${LOADED}) issued (id)
  LEFT JOIN (${LATEST}) h ON h.feature = issued.id LEFT JOIN _feature_values kept ON kept.feature = issued.id
  WHERE (h.change IS NULL OR (h.change <> 'deleted' AND h.layer IS NOT NULL)) AND ${lacks("feature", "issued.id")}`;

const counter = (dataset: DatasetRow, table: "node" | "edge" | "face" | "solid" | "feature"): Check => [
  "history-differs",
  `SELECT 'counter:${table}', '${table} ' || max(id) || ' has an id that was never given out', ${NOWHERE} FROM ${table} HAVING max(id) > ${dataset[`last_${table}`]}`,
];

/**
 * A changeset gives a feature at most one new version, so a larger step means that a row is gone.
 * A repair may follow such a loss, though, and the bulk changesets of release 0.1.0 could give several versions.
 */
const AFTER_LOST_ROW = `(
  SELECT *, version - lag(version, 1, (feature <= ${LOADED})::integer) OVER (PARTITION BY feature ORDER BY changeset) AS step
  FROM (SELECT feature, changeset, change, layer, key, version, trace IS NOT NULL AS is_pruned FROM _history) brief) h
  WHERE change <> 'created' AND step > (change = 'updated')::integer AND NOT is_pruned
    AND changeset NOT IN (SELECT id FROM changeset WHERE kind IN ('repair', 'import', 'dissolve', 'promote'))`;

const PAST_STATES = [
  `SELECT concat(layer, '/', key), concat('history has lost the geometry that ', layer, '/', key, ' had before changeset ', max(changeset)), ${NOWHERE}
   FROM _history h, unnest(pieces) listed WHERE pieces IS NOT NULL
     AND NOT EXISTS (SELECT FROM _history_piece WHERE (feature, number) = (h.feature, listed)) GROUP BY layer, key`,
  `SELECT ${NAME}, concat('history has lost a version that ', ${NAME}, ' had before changeset ', max(changeset)), ${NOWHERE}
   FROM ${AFTER_LOST_ROW} GROUP BY layer, key`,
  `SELECT name, concat('the state that ', name, ' had before changeset ', max(changeset), ' has been altered in history'), ${NOWHERE}
   FROM ${ALTERED_STATES} altered GROUP BY name`,
].map((query): Check => ["history-differs", query, ALTERED_STATE_HINT]);

const commonChecks = (dataset: DatasetRow, alteredViews: string[]): Check[] => [
  [
    "duplicate-id",
    `SELECT ${NAME}, ${NAME} || ' has the id of another feature', geom FROM feature WHERE id IN (SELECT id FROM feature GROUP BY id HAVING count(*) > 1)`,
  ],
  [
    "layer-missing",
    `SELECT 'layer:' || layer, ${NAME} || ' is in a layer that does not exist', geom FROM feature WHERE layer NOT IN (SELECT name FROM layer)`,
  ],
  [
    "layer-missing",
    `SELECT 'layer:' || name, 'layer ' || name || ' has the column ' || attname || ' in its view, but no such field', ${NOWHERE}
     FROM layer JOIN pg_attribute ON attrelid = to_regclass('layer_' || name) AND attnum > 4 AND attname <> '${GDAL_KEY}'
     WHERE 'layer_' || name <> ALL (ARRAY[${alteredViews.map(pg.escapeLiteral).join()}]::text[])
       AND NOT EXISTS (SELECT FROM field WHERE field.layer = layer.name AND column_name = attname)`,
  ],
  [
    "wrong-geometry-type",
    `SELECT ${NAME}, ${NAME} || ' has another kind of geometry than its layer declares', geom
     FROM layer JOIN feature ON layer = name WHERE ${misfitSql("geometry_type")}`,
  ],
  [
    "history-differs",
    `SELECT 'changeset:' || id, 'changeset ' || id || CASE WHEN id > ${dataset.changeset} THEN ' is past the last one' ELSE ' is missing' END, ${NOWHERE}
     FROM (SELECT generate_series(1, ${dataset.changeset}) UNION ALL SELECT id FROM changeset) both_ways (id) GROUP BY id HAVING count(*) = 1`,
  ],
  ...PAST_STATES,
  [
    "history-differs",
    `SELECT name, name || CASE
       WHEN h.change = 'deleted' THEN ' was deleted in changeset ' || h.changeset || ', but is there'
       WHEN h.change IS NULL AND f.id > ${LOADED} THEN ' was made by no changeset'
       WHEN f.version <> coalesce(h.version, 1) THEN ' is at version ' || f.version || ', but history ends at ' || coalesce(h.version, 1)
       ELSE ' has another name in history: ' || h.layer || '/' || h.key END, f.geom
     FROM feature f LEFT JOIN (${LATEST}) h ON h.feature = f.id, concat(f.layer, '/', f.key) name
     WHERE CASE WHEN h.change IS NULL THEN f.id > ${LOADED} OR f.version <> 1
       ELSE h.change = 'deleted' OR (f.layer, f.key, f.version) <> (h.layer, h.key, h.version) END`,
  ],
  counter(dataset, "feature"),
];

const LOST: Check = [
  "history-differs",
  `SELECT 'feature:' || id, coalesce(${NAME}, 'the feature of id ' || id) || ' is missing, but no changeset deleted it', ${NOWHERE} FROM (${LOST_FEATURES}) lost`,
];

const LINKS = `(
  SELECT feature, 'node' AS kind, node AS id FROM feature_node UNION ALL SELECT feature, 'edge', abs(directed_edge) FROM feature_edge
  UNION ALL SELECT feature, 'face', face FROM feature_face) l`;
const LINKED = `CASE kind ${["node", "edge", "face"].map((kind) => `WHEN '${kind}' THEN ${geometryOf(kind, "l.id")}::geometry`).join(" ")} END`;

const planarChecks = (dataset: DatasetRow): Check[] => [
  [
    "edge-missing",
    `SELECT 'edge:' || abs(id), 'directed edge ' || id || ' has no edge:' || abs(id), ${geometryOf("node", "d.origin")} FROM directed_edge d WHERE ${lacks("edge", "abs(d.id)")}`,
  ],
  [
    "link-broken",
    `SELECT 'feature:' || feature, 'feature:' || feature || ' has links, but does not exist', ${LINKED} FROM ${LINKS} WHERE ${lacks("feature", "l.feature")}`,
  ],
  [
    "border-differs",
    `SELECT 'feature:' || feature, 'feature:' || feature || ' has a border, but does not exist', ${geometryOf("edge", "b.edges[1]")} FROM _border b WHERE ${lacks("feature", "b.feature")}`,
  ],
  ...(["node", "edge", "face"] as const).map((table) => counter(dataset, table)),
];

const solidChecks = (dataset: DatasetRow): Check[] => [
  ...(["node", "edge", "face", "solid"] as const).flatMap((table): Check[] => [
    [
      "duplicate-id",
      `SELECT '${table}:' || id, '${table}:' || id || ' is there twice', ${NOWHERE} FROM ${table} GROUP BY id HAVING count(*) > 1`,
    ],
    [
      "link-broken",
      `SELECT 'feature:' || feature, 'feature:' || feature || ' has links, but does not exist or has no geometry', ${NOWHERE} FROM feature_${table} l
       WHERE NOT EXISTS (SELECT FROM feature WHERE id = l.feature AND NOT ST_IsEmpty(geom))`,
    ],
    counter(dataset, table),
  ]),
  ...["node", "edge", "face"].map(
    (table): Check => [
      "geometry-malformed",
      `SELECT '${table}:' || id, '${table}:' || id || ' has a geometry that cannot be used', ${NOWHERE} FROM ${table} WHERE ${STRAY} OR ST_SRID(geom) <> ${dataset.srid}`,
    ],
  ),
  [
    "link-broken",
    `SELECT 'face:' || id, 'face:' || id || ' has rings or sides, but does not exist', ${NOWHERE}
     FROM (SELECT face FROM face_edge UNION SELECT abs(id) FROM directed_face) named (id) WHERE ${lacks("face", "named.id")}`,
  ],
  [
    "solid-differs",
    `SELECT 'solid:' || id, 'solid:' || id || ' belongs to no feature', ${NOWHERE}
     FROM (SELECT id FROM solid UNION SELECT solid FROM directed_face EXCEPT SELECT solid FROM feature_solid) named WHERE id <> 0`,
  ],
  [
    "universe-damaged",
    `SELECT 'solid:0', 'the universe, solid:0, is missing', ${NOWHERE} WHERE ${lacks("solid", "0")}`,
  ],
];

const DERIVED: Check = [
  "derived-layer-differs",
  `SELECT name, name || CASE WHEN member IS NOT NULL THEN ' lacks face:' || face || ' of a member' ELSE ' has ' || coalesce('face:' || face, 'no face') || ', and no member there' END,
     ${geometryOf("face", "odd.face")}
   FROM (SELECT name AS layer, source, source_field || further_fields AS fields, is_dropped FROM layer WHERE source IS NOT NULL) l, LATERAL (
     SELECT * FROM (SELECT * FROM _group_faces(source, fields) WHERE NOT is_dropped) due
     FULL JOIN (SELECT key, face, id FROM feature f LEFT JOIN feature_face ON feature = id WHERE f.layer = l.layer) held USING (key, face)
     WHERE member IS NULL OR id IS NULL) odd, concat(layer, '/', key) name`,
];

/** The columns of `alteredViews` say nothing about the fields of their layers. */
export function checkTables(session: Session, dataset: DatasetRow, alteredViews: string[]): Promise<Problem[]> {
  const own = { free: [], free3d: [], planar: planarChecks(dataset), solid: solidChecks(dataset) }[
    storageOf(dataset).layout
  ];
  return runChecks(session, [...own, ...commonChecks(dataset, alteredViews), LOST]);
}

export const checkDerived = (session: Session): Promise<Problem[]> => runChecks(session, [DERIVED]);

const HINTS: Partial<Record<Code, string>> = {
  "properties-altered":
    '"topostore repair" restores them if it has a copy, and with --guess accepts them as a new version.',
  "derived-layer-differs": 'Drop the derived layer with "topostore dissolve --drop", and dissolve again.',
};

/** `shared` is a WITH clause for all of the checks. */
export async function runChecks(session: Session, checks: Check[], shared = ""): Promise<Problem[]> {
  const queries = checks.map(
    ([, query], n) => `SELECT ${n} AS n, subject, message, geom::geometry FROM (${query}) q (subject, message, geom)`,
  );
  const rows = await session.rows<{ n: number; subject: string; message: string; at: [number, number] | null }>(
    `${shared} SELECT DISTINCT ON (n, subject) n, subject, message,
       (SELECT ARRAY[ST_X(p.geom), ST_Y(p.geom)] FROM ST_DumpPoints(found.geom) p LIMIT 1) AS at
     FROM (${queries.join(" UNION ALL ")}) found ORDER BY n, subject`,
  );
  return rows.map(({ n, subject, message, at }) =>
    problem(checks[n][0], message, {
      subjects: [subject],
      hint: checks[n][2] ?? HINTS[checks[n][0]],
      location: at?.every(Number.isFinite) ? at : undefined,
    }),
  );
}
