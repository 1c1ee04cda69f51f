/** Finds in `_cleaned` the pieces that earlier cleanings have moved where a sync has changed outlines. */
import type { DatasetRow } from "../../../db/schema/tables.js";
import type { Section } from "../../../geometry/curves/segment.js";
import type { OpenChangeset } from "../../../write/changeset.js";
import type { Syncing } from "./comparison.js";

export interface PieceRow {
  /** The feature that was cleaned, which may be gone. */
  feature: number;
  key: string;
  /** The changeset of the cleaning. */
  changeset: number;
  isGain: boolean;
  /** The living features that stand for the cleaned one: itself, and those that came from it. */
  heirs: number[];
  /** WKB in hex. */
  shape: string;
  raised: string | null;
  sections: Section[] | null;
}

/** What changeset $1 of a dataset or a draft has changed in layer $2, with the shapes before and after. */
export const changesOf = ({ draft }: DatasetRow): string =>
  draft
    ? `SELECT h.id AS feature, h.geom AS before, f.geom AS after FROM _draft_feature h LEFT JOIN _draft_feature f ON (f.id, f.draft, f.until) = (h.id, h.draft, 0)
       WHERE h.draft = ${draft.id} AND h.until = $1 AND h.layer || '' = $2 AND h.change <> 'adjusted'`
    : `SELECT h.feature, h.geom AS before, f.geom AS after FROM history h LEFT JOIN feature f ON f.id = h.feature
       WHERE h.changeset = $1 AND h.layer || '' = $2 AND h.change <> 'adjusted'`;

const likePiece = (geom: string): string => `ST_Force2D(ST_CollectionExtract(${geom}, ST_Dimension(piece.geom) + 1))`;
const [BEFORE, AFTER] = ["before", "after"].map(likePiece);

/** Whether the supplier has replaced or withdrawn a key's shape after a changeset. This sync, which is $5, counts too. */
const isSuperseded = (key: string, changeset: string): string => `EXISTS (
  SELECT FROM _delivered d WHERE d.layer = $2 AND d.key = ${key} AND (d.changeset = $5 OR d.changeset > 0 AND d.changeset <> ALL ($4))
    AND coalesce(shape_since, d.changeset) NOT BETWEEN 0 AND ${changeset})`;

/** A feature stops being an heir when it gets a shape from the supplier, who knows nothing of our merges and splits. */
const HEIRS = `ARRAY(
  WITH RECURSIVE kin (id, since) AS (
    SELECT c.feature, c.changeset
    UNION SELECT next.id, next.number FROM kin, _next_of_kin(kin.id, false, kin.since, ${Number.MAX_SAFE_INTEGER}) next)
  SELECT DISTINCT id FROM kin JOIN feature heir USING (id) WHERE id = c.feature OR NOT ${isSuperseded("heir.key", "since - 1")} ORDER BY id)`;

/**
 * Of lost ground, only what the changed features have held until now is at stake, and of gained ground what the heirs hold.
 * The rest has gone back before, or an edit has decided on it. A piece that is held whole keeps its vertices.
 */
const HELD = `CASE WHEN is_gain THEN (SELECT ST_Union(${likePiece("feature.geom")}) FROM feature WHERE id = ANY (heirs)) ELSE changed_ground END`;
const AT_STAKE = `CASE WHEN ST_Dimension(piece.geom) = 1 THEN piece.geom WHEN held IS NULL THEN NULL
  WHEN _common_ground(piece.geom, ST_Difference(piece.geom, held)) IS NULL THEN piece.geom ELSE _common_ground(piece.geom, held) END`;

const piecesSql = (dataset: DatasetRow): string => `
  WITH changed AS NOT MATERIALIZED (${changesOf(dataset)}),
  near AS MATERIALIZED (
    SELECT DISTINCT c.feature, c.changeset, c.is_gain, h.feature AS cause
    FROM changed h, LATERAL (VALUES (before), (after)) state (geom),
      LATERAL (SELECT * FROM _cleaned WHERE geom && ST_Expand(state.geom, $3) OFFSET 0) c
    WHERE c.feature <> h.feature AND c.changeset > 0 AND c.changeset <> ALL ($4))
  SELECT c.feature, own.key, c.changeset, is_gain AS "isGain", to_json(heirs) AS heirs, encode(ST_AsBinary(part.geom), 'hex') AS shape,
    encode(ST_AsBinary(raised), 'hex') AS raised, sections
  FROM (SELECT feature, changeset, is_gain, array_agg(cause) AS causes FROM near GROUP BY 1, 2, 3) met
  JOIN _cleaned c USING (feature, changeset, is_gain),
  LATERAL (SELECT layer, key FROM feature WHERE id = c.feature UNION ALL SELECT layer, key FROM _history WHERE feature = c.feature LIMIT 1) own,
  LATERAL (SELECT * FROM ST_Dump(c.geom) WHERE own.layer = $2 AND NOT ${isSuperseded("own.key", "c.changeset")} OFFSET 0) piece,
  LATERAL (
    SELECT ST_Union(${BEFORE}) AS changed_ground FROM changed h
    WHERE h.feature = ANY (causes) AND ST_DWithin(piece.geom, coalesce(ST_SymDifference(${BEFORE}, ${AFTER}), ${BEFORE}, ${AFTER}), $3)
    HAVING count(*) > 0) cause,
  LATERAL (SELECT ${HEIRS} AS heirs OFFSET 0) family, LATERAL (SELECT ${HELD} AS held OFFSET 0) ground,
  ST_Dump(${AT_STAKE}) part
  ORDER BY c.changeset DESC, c.feature, is_gain, piece.path, part.path`;

/** The newest come first. Requires: `inDataset`, and the sync's own changes are written. */
export async function findPieces({ dataset, id }: OpenChangeset, syncing: Syncing, layer: string): Promise<PieceRow[]> {
  const { session, changeset, chronicle } = syncing;
  const values = [id, layer, dataset.resolution, [...chronicle.undone], changeset];
  const rows = await session.rows<PieceRow>(piecesSql(dataset), values);
  return rows.filter((row) => !chronicle.isDroppedSince(layer, row.changeset));
}

/** The pieces $1, cut wherever the border between two of the features $2 ends at one of them and is continued straight on. */
const CUT = `
  WITH piece AS (SELECT n, ST_GeomFromWKB(decode(hex, 'hex'), $3) AS geom FROM unnest($1::text[]) WITH ORDINALITY given (hex, n)),
  heir AS MATERIALIZED (SELECT id, ST_Boundary(ST_Force2D(ST_CollectionExtract(geom, 3))) AS outline FROM feature WHERE id = ANY ($2)),
  blade AS (
    SELECT ST_Collect(ST_MakeLine(back, ST_Translate(tip, reach * (ST_X(tip) - ST_X(back)), reach * (ST_Y(tip) - ST_Y(back))))) AS geom
    FROM heir a JOIN heir b ON a.id < b.id, ST_Dump(ST_LineMerge(ST_CollectionExtract(ST_Intersection(a.outline, b.outline), 2))) border,
      LATERAL (VALUES (ST_PointN(border.geom, 1), ST_PointN(border.geom, 2)), (ST_PointN(border.geom, -1), ST_PointN(border.geom, -2))) ends (tip, back),
      LATERAL (
        SELECT 2 * max(ST_MaxDistance(tip, piece.geom)) / ST_Distance(tip, back) AS reach FROM piece
        HAVING bool_or(ST_DWithin(tip, piece.geom, $4))) far)
  SELECT ARRAY(
    SELECT encode(ST_AsBinary(part.geom), 'hex')
    FROM ST_Dump(coalesce(CASE WHEN ST_Dimension(piece.geom) = 2 THEN ST_Split(piece.geom, blade.geom) END, piece.geom)) part) AS parts
  FROM piece, blade ORDER BY n`;

/** Cuts the ground that a feature has lost as the feature has been split since, so that each heir can have the part beside it. */
export async function cutForHeirs({ session, dataset }: OpenChangeset, rows: PieceRow[]): Promise<PieceRow[]> {
  const shared = rows.filter(({ isGain, heirs }) => !isGain && heirs.length > 1);
  const partsOf = new Map<PieceRow, string[]>();
  for (const feature of new Set(shared.map((row) => row.feature))) {
    const own = shared.filter((row) => row.feature === feature);
    const values = [own.map(({ shape }) => shape), own.flatMap(({ heirs }) => heirs), dataset.srid, dataset.resolution];
    for (const [i, { parts }] of (await session.rows<{ parts: string[] }>(CUT, values)).entries())
      partsOf.set(own[i], parts);
  }
  return rows.flatMap((row) => partsOf.get(row)?.map((shape) => ({ ...row, shape })) ?? row);
}
