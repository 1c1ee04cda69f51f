/**
 * A feature loses a borrowed vertex when its lender goes, and keeps its version. A client that read it before still
 * sends that vertex, and does not mean it to become a corner.
 */
import { mapPaths, type Path, pathsOf, pathThrough, positions, type Shape } from "../../geometry/shape.js";
import { readHexWkb } from "../../geometry/wkb.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import type { Identity } from "../../write/buffer/loader.js";

const placeOf = ([x, y]: number[]): string => `${x} ${y}`;

/** Takes out each such vertex that comes as it was, between the same two others. The client has read the feature at its version, or after changeset `since`. */
export async function withoutEndedLoans(
  { session }: EditBuffer,
  shape: Shape,
  old: Identity & { shape: Shape | null },
  since?: number,
): Promise<Shape> {
  const current = new Set(pathsOf(old.shape).flatMap(positions).map(placeOf));
  const added = pathsOf(shape)
    .flatMap(positions)
    .filter((position) => !current.has(placeOf(position)));
  if (added.length === 0) return shape;
  const rows = await session.rows<{ hex: string; loans: number[] }>(
    `SELECT encode(ST_AsBinary(geom), 'hex') AS hex, loans FROM history
     WHERE feature = $1 AND change = 'adjusted' AND (version = $2 OR changeset > $3) AND loans && $4::float8[]`,
    [old.id, old.version, since, added.map(([x]) => x)],
  );
  /** The position that each had, by its place and those of its neighbours. */
  const ended = new Map<string, number[]>();
  for (const { hex, loans } of rows) {
    const borrowed = new Set(loans.flatMap((x, i) => (i % 3 === 0 ? placeOf([x, loans[i + 1]]) : [])));
    for (const { position, setting } of pathsOf(readHexWkb(hex)?.shape ?? null).flatMap(settingsOf))
      if (borrowed.has(placeOf(position)) && !current.has(placeOf(position))) ended.set(setting, position);
  }
  if (ended.size === 0) return shape;
  return mapPaths(shape, (xy, isRing) => {
    const kept = settingsOf(xy)
      .filter(({ position, setting }) =>
        position.some((value, n) => !Number.isNaN(value) && value !== ended.get(setting)?.[n]),
      )
      .map(({ position }) => position);
    return pathThrough(isRing && placeOf(kept[0]) !== placeOf(xy) ? [...kept, kept[0]] : kept);
  });
}

/** Each vertex, with text that is the same where it has the same neighbours, whichever way the path runs. */
function settingsOf(xy: Path): { position: number[]; setting: string }[] {
  const all = positions(xy);
  const places = all.map(placeOf);
  const isClosed = places[0] === places.at(-1);
  const [before, after] = isClosed ? [places.at(-2), places[1]] : [];
  return all.map((position, v) => ({
    position,
    setting: `${places[v]}: ${[places[v - 1] ?? before, places[v + 1] ?? after].sort()}`,
  }));
}
