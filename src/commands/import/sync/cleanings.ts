/** Has earlier cleanings taken back where a sync has changed outlines. Else a neighbour would stay trimmed for a shape that is gone. */
import { storageOf } from "../../../profiles/storage.js";
import type { EditBuffer } from "../../../write/buffer/edit-buffer.js";
import type { OpenChangeset } from "../../../write/changeset.js";
import type { Piece } from "../../../write/clean/heirs.js";
import { Reopening } from "../../../write/clean/reopening.js";
import { batchesOf, type Syncing } from "./comparison.js";
import { inDataset } from "./in-draft.js";
import { cutForHeirs, findPieces, type PieceRow } from "./pieces.js";
import { readTimelines } from "./timeline.js";
import type { Claim } from "./unowned.js";

const AT_ONCE = 200;

type Found = PieceRow & Pick<Piece, "isIntact">;

/** Returns the ground that has been at stake, whatever has become of it. Requires: the sync's own changes are written. */
export async function reopenCleanings(changeset: OpenChangeset, syncing: Syncing): Promise<Claim[]> {
  if (storageOf(changeset.dataset).keepsGeometry) return [];
  if ((await syncing.session.rows("SELECT FROM _cleaned LIMIT 1")).length === 0) return [];
  let claims: Claim[] = [];
  for (const { name } of syncing.prepared.layers) claims = claims.concat(await reopenLayer(changeset, syncing, name));
  return claims;
}

async function reopenLayer(changeset: OpenChangeset, syncing: Syncing, layer: string): Promise<Claim[]> {
  const rows = await inDataset(changeset, () => find(changeset, syncing, layer));
  if (rows.length === 0) return [];
  const reopening = new Reopening(
    layer,
    await findChanged(changeset, syncing),
    syncing.prepared.options.clean === true,
  );
  for (const some of batchesOf(rows, AT_ONCE))
    await changeset.edit((buffer) => reopening.run(buffer, piecesOf(buffer, some)));
  return rows.map(({ key, shape, isGain }) => ({ layer, key, shape, cause: isGain ? "filled" : "trimmed" }));
}

async function find(changeset: OpenChangeset, syncing: Syncing, layer: string): Promise<Found[]> {
  const rows = await cutForHeirs(changeset, await findPieces(changeset, syncing, layer));
  if (rows.length === 0) return [];
  const keys = [...new Set(rows.map(({ key }) => key))];
  const timelines = await readTimelines({ ...syncing, layer, grid: syncing.prepared.book.grid }, keys);
  return rows.map((row) => {
    const timeline = timelines.get(row.key);
    // A merge may have brought both the cleaning and an edit.
    return { ...row, isIntact: timeline?.now?.id === row.feature && !timeline.hasEditedShape(row.changeset - 1) };
  });
}

/** The features that have got the supplier's shape. */
async function findChanged({ id }: OpenChangeset, { session, changeset }: Syncing): Promise<Set<number>> {
  const rows = await session.rows<{ feature: number }>(
    `SELECT feature FROM _delivered d JOIN _history h USING (layer, key)
     WHERE d.changeset = $1 AND h.changeset = $2 AND (shape_since = $1 OR shape_since < 0)`,
    [changeset, id],
  );
  return new Set(rows.map(({ feature }) => feature));
}

const piecesOf = ({ frame }: EditBuffer, rows: Found[]): Piece[] =>
  rows.flatMap((row) => {
    const [shape, raised] = [frame.stored(row.shape), frame.stored(row.raised ?? "")];
    return shape ? { ...row, shape, raised, sections: row.sections ?? undefined } : [];
  });
