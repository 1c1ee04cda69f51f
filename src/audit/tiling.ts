/** Cuts what is to be audited into tiles of about the same amount of data. */
import type { Session } from "../db/session.js";
import type { Box } from "../geometry/box.js";

/** A row counts as its geometry and so many bytes more. */
const ROW_BYTES = 100;
export const TILE_BYTES = 2 ** 22;
/** A cut that so many bytes lie across is made only if that is less than a third of all. */
const SHARED_BYTES = 2 ** 20;
const SAMPLES_PER_TILE = 200;
const FAR = 1e30;
export const EVERYWHERE: Box = [-FAR, -FAR, FAR, FAR];

/** Boxes compare quickly, but in single precision. */
const NEARER = EVERYWHERE.map((value) => value / 2);

export interface Plan {
  boxes: Box[];
  /** It owns the faces and features that meet a box, and whose own box has its south-west corner in this one. */
  cell?: Box;
  /** Set if it has the rows that have no place. */
  hasStrays?: boolean;
  /** Set if the audit is not of everything. */
  isPartial?: boolean;
  shore?: number[];
}

type Sample = [...box: Box, bytes: number];

/** A table `box (b)`. */
export function boxesSql(boxes: readonly Box[], margin = 0): string {
  const values = `(SELECT '{${boxes.flat()}}'::float8[] AS v) boxes, generate_series(1, ${4 * boxes.length}, 4) i`;
  return `(SELECT ST_MakeEnvelope(v[i] - ${margin}, v[i + 1] - ${margin}, v[i + 2] + ${margin}, v[i + 3] + ${margin}) FROM ${values} OFFSET 0) box (b)`;
}

export const STRAY = `(geom && ST_MakeEnvelope(${EVERYWHERE}) AND (geom @ ST_MakeEnvelope(${NEARER}) OR (ST_XMin(geom) >= ${-FAR} AND ST_YMin(geom) >= ${-FAR}))) IS NOT TRUE`;

/** Without `boxes` the plans cover every row. */
export async function planTiles(
  session: Session,
  keepsGeometry: boolean,
  boxes: Box[] | undefined,
  tileBytes: number,
): Promise<Plan[]> {
  const tables = keepsGeometry ? ["feature"] : ["edge", "(SELECT * FROM node WHERE face IS NOT NULL) node"];
  const rows = tables
    .map((table) => `SELECT id, geom FROM ${table} ${boxes ? `JOIN ${boxesSql(boxes)} ON geom && b` : ""}`)
    .join(" UNION ALL ");
  const bytes = `coalesce(pg_column_size(geom), 0) + ${ROW_BYTES}`;
  const [{ total }] = await session.rows<{ total: number }>(
    `SELECT coalesce(sum(${bytes}), 0) AS total FROM (${rows}) r`,
  );
  const whole = { boxes: boxes ?? [EVERYWHERE], cell: EVERYWHERE, hasStrays: !boxes, isPartial: !!boxes };
  if (total <= tileBytes) return [whole];
  // A row is sampled as often as its size warrants, by a hash of its id.
  const stride = Math.ceil(tileBytes / SAMPLES_PER_TILE);
  const samples = await session.rows<{ sample: Sample }>(
    `SELECT ARRAY[ST_XMin(geom), ST_YMin(geom), ST_XMax(geom), ST_YMax(geom), greatest(${bytes}, ${stride})] AS sample FROM (${rows}) r
     WHERE abs(hashint8(id)::bigint) % ${stride} < ${bytes}`,
  );
  const usable = samples
    .map(({ sample }) => sample)
    .filter((sample) => sample.every((value) => value !== null && Math.abs(value) < FAR));
  const cells = divide(EVERYWHERE, usable, Math.ceil(total / tileBytes));
  if (cells.length === 1) return [whole];
  const plans = cells.map((cell) => ({
    boxes: (boxes ?? [EVERYWHERE]).flatMap((box) => clip(box, cell)),
    // With several boxes the cell of a corner may have none, so each tile owns all that it meets.
    cell: boxes && boxes.length > 1 ? EVERYWHERE : cell,
    isPartial: !!boxes,
  }));
  return boxes ? plans : [{ boxes: [], hasStrays: true }, ...plans];
}

const weigh = (samples: Sample[]): number => samples.reduce((sum, sample) => sum + sample[4], 0);

function divide(cell: Box, samples: Sample[], count: number): Box[] {
  const spread = (axis: number): number => {
    samples.sort((a, b) => a[axis] - b[axis]);
    return samples[samples.length - 1][axis] - samples[0][axis];
  };
  if (count < 2 || samples.length < 2) return [cell];
  const axis = spread(0) > spread(1) ? 0 : 1;
  if (spread(axis) === 0) return [cell];
  let left = (weigh(samples) * (count >> 1)) / count;
  const isPast = (sample: Sample): boolean => {
    left -= sample[4];
    return left < 0 && sample[axis] > samples[0][axis];
  };
  const cut = (samples.find(isPast) ?? samples[samples.length - 1])[axis];
  // Both halves would read what lies across the cut, and nested rings lie across every cut.
  const shared = weigh(samples.filter((sample) => sample[axis] <= cut && cut <= sample[axis + 2]));
  if (shared > SHARED_BYTES && 3 * shared > weigh(samples)) return [cell];
  return [
    ...divide(
      cell.with(axis + 2, cut) as Box,
      samples.filter((sample) => sample[axis] < cut),
      count >> 1,
    ),
    ...divide(
      cell.with(axis, cut) as Box,
      samples.filter((sample) => sample[axis] >= cut),
      count - (count >> 1),
    ),
  ];
}

function clip(box: Box, cell: Box): Box[] {
  const part = box.map((value, i) => (i < 2 ? Math.max : Math.min)(value, cell[i])) as Box;
  return part[0] <= part[2] && part[1] <= part[3] ? [part] : [];
}
