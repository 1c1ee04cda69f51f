/** Finds what earlier cleanings have moved where a sync has changed outlines, and has it taken back. Else a neighbour would stay trimmed for a shape that is gone. */
import type { DatasetRow } from "../../../db/schema/tables.js";
import type { Section } from "../../../geometry/curves/segment.js";
import { firstPosition } from "../../../geometry/shape.js";
import { type Problem, problem } from "../../../problems/problem.js";
import { storageOf } from "../../../profiles/storage.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";
import type { OpenChangeset } from "../../../write/changeset.js";
import { type Piece, Reopening } from "../../../write/clean/reopening.js";
import { batchesOf, type Syncing } from "./comparison.js";
import { inDataset } from "./in-draft.js";
import { Memory } from "./memory.js";

const AT_ONCE = 200;

interface PieceRow extends Pick<Piece, "feature" | "isGain" | "isEdited"> {
  key: string;
  changeset: number;
  /** WKB in hex. */
  shape: string;
  raised: string | null;
  sections: Section[] | null;
}

/** SQL for whether the `piece` is at a place where two states of a feature differ. */
function isWhereTheyDiffer(before: string, after: string): string {
  const [a, b] = [before, after].map(
    (geom) => `ST_Force2D(ST_CollectionExtract(${geom}, ST_Dimension(piece.geom) + 1))`,
  );
  return `ST_DWithin(piece.geom, coalesce(ST_SymDifference(${a}, ${b}), ${a}, ${b}), $3)`;
}

const NEXT_STATE = `coalesce(
  (SELECT geom FROM history WHERE feature = e.feature AND changeset > e.changeset ORDER BY changeset LIMIT 1), own.geom)`;

/** Of a pruned edit it is known only whether it changed the shape. */
const IS_EDITED = `EXISTS (
  SELECT FROM _history e WHERE feature = c.feature AND changeset > c.changeset AND change <> 'adjusted' AND changeset <> ALL ($5)
    AND NOT EXISTS (SELECT FROM _cleaned WHERE (feature, changeset) = (e.feature, e.changeset)) AND CASE
    WHEN trace IS NOT NULL THEN trace ? 'shapes'
    ELSE ${isWhereTheyDiffer("(SELECT geom FROM history WHERE feature = e.feature AND changeset = e.changeset)", NEXT_STATE)} END)`;

/** What changeset $1 of a dataset or a draft has changed in layer $2, with the shapes before and after. */
const changesOf = ({ draft }: DatasetRow): string =>
  draft
    ? `SELECT h.id AS feature, h.geom AS before, f.geom AS after FROM _draft_feature h LEFT JOIN _draft_feature f ON (f.id, f.draft, f.until) = (h.id, h.draft, 0)
       WHERE h.draft = ${draft.id} AND h.until = $1 AND h.layer || '' = $2 AND h.change <> 'adjusted'`
    : `SELECT h.feature, h.geom AS before, f.geom AS after FROM history h LEFT JOIN feature f ON f.id = h.feature
       WHERE h.changeset = $1 AND h.layer || '' = $2 AND h.change <> 'adjusted'`;

const piecesSql = (dataset: DatasetRow): string => `
  WITH changed AS NOT MATERIALIZED (${changesOf(dataset)}),
  near AS MATERIALIZED (
    SELECT DISTINCT c.feature, c.changeset, c.is_gain, h.feature AS cause
    FROM changed h, LATERAL (VALUES (before), (after)) state (geom),
      LATERAL (SELECT * FROM _cleaned WHERE geom && ST_Expand(state.geom, $3) OFFSET 0) c
    WHERE c.feature <> h.feature AND c.changeset > 0 AND c.changeset <> ALL ($4))
  SELECT c.feature, own.key, c.changeset, c.is_gain AS "isGain", encode(ST_AsBinary(piece.geom), 'hex') AS shape,
    encode(ST_AsBinary(raised), 'hex') AS raised, sections, ${IS_EDITED} AS "isEdited"
  FROM (SELECT feature, changeset, is_gain, array_agg(cause) AS causes FROM near GROUP BY 1, 2, 3) met
  JOIN _cleaned c USING (feature, changeset, is_gain) JOIN feature own ON own.id = c.feature, ST_Dump(c.geom) piece
  WHERE own.layer || '' = $2 AND EXISTS (
    SELECT FROM changed h WHERE h.feature = ANY (causes) AND ${isWhereTheyDiffer("before", "after")} OFFSET 0)
  ORDER BY c.changeset DESC, c.feature, c.is_gain, piece.path`;

/** Returns warnings. Requires: the sync's own changes are written. */
export async function reopenCleanings(changeset: OpenChangeset, syncing: Syncing): Promise<Problem[]> {
  const { session, prepared } = syncing;
  if (storageOf(changeset.dataset).keepsGeometry) return [];
  if ((await session.rows("SELECT FROM _cleaned LIMIT 1")).length === 0) return [];
  const warnings: Problem[] = [];
  for (const { name: layer } of prepared.layers) {
    const found = await inDataset(changeset, () => findPieces(changeset, syncing, layer));
    if (found.length === 0) continue;
    const changed = await findChanged(changeset, syncing);
    const rows = found.filter(({ feature }) => !changed.has(feature));
    const reopening = new Reopening(layer, changed, prepared.options.clean === true);
    for (const some of batchesOf(rows, AT_ONCE))
      warnings.push(...(await changeset.edit((buffer) => reopen(buffer, reopening, some))));
  }
  return warnings;
}

/** What was done to a feature before the supplier gave it its present shape does not count. */
async function findPieces({ dataset, id }: OpenChangeset, syncing: Syncing, layer: string): Promise<PieceRow[]> {
  const { session, changeset, chronicle, importedShapes } = syncing;
  const values = [id, layer, dataset.resolution, [...chronicle.undone], [...chronicle.passedOver, changeset]];
  const rows = await session.rows<PieceRow>(piecesSql(dataset), values);
  if (rows.length === 0) return rows;
  const last = await new Memory(session, layer, chronicle, importedShapes).of(rows.map(({ key }) => key));
  return rows.filter((row) => row.changeset >= (last.get(row.key)?.shapeSince ?? 0));
}

/** The features that have got the supplier's shape, or are gone. */
async function findChanged({ id }: OpenChangeset, { session, changeset }: Syncing): Promise<Set<number>> {
  const rows = await session.rows<{ feature: number }>(
    `SELECT feature FROM _delivered d JOIN _history h USING (layer, key)
     WHERE d.changeset = $1 AND h.changeset = $2 AND (shape_since = $1 OR shape_since < 0 OR change = 'deleted')`,
    [changeset, id],
  );
  return new Set(rows.map(({ feature }) => feature));
}

async function reopen(buffer: EditBuffer, reopening: Reopening, rows: PieceRow[]): Promise<Problem[]> {
  const { frame } = buffer;
  const pieces = rows.flatMap((row): Piece[] => {
    const [shape, raised] = [frame.stored(row.shape), frame.stored(row.raised ?? "")];
    return shape ? [{ ...row, shape, raised, sections: row.sections ?? undefined }] : [];
  });
  return (await reopening.run(buffer, pieces)).map(({ feature, shape }) => {
    const [name, at] = [buffer.nameOf(feature) ?? "", firstPosition(shape)];
    return problem(
      "ground-withheld",
      `ground that a cleaning took from ${name} is free again, but it has been edited there since`,
      {
        subjects: [name],
        location: at && frame.position(...at),
        hint: "If the ground belongs to it, give it back with an edit.",
      },
    );
  });
}
