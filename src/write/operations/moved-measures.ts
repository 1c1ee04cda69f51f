/** An update without measures keeps those of the vertices that it moves. Nothing says which has gone where, so their order does. */
import { emptyShape, mapPaths, type Path, pathsOf, positions, type Shape, withValues } from "../../geometry/shape.js";
import { type Drawn, ownShape, positionsOf } from "../../kernel/patch/own-shape.js";
import { cellOf } from "../../kernel/planar/predicates.js";

/**
 * With as many vertices as before, and none that has changed its number, the shape with the old measures. Else just the
 * ends of its lines, with the measures of the ends that have gone.
 */
export function movedMeasures(given: Shape, old: Drawn & { shape: Shape }, keepsGeometry: boolean): Shape {
  const placed = (path: Path): Path => (keepsGeometry ? path : path.map(cellOf));
  const fresh = pathsOf(given).map(placed);
  const model = [old.shape, ownShape(old)].map(pathsOf).find((paths) => areAlike(fresh, paths));
  if (model) {
    const measures = new Map(pathsOf(given).map((path, p) => [path, model[p].m]));
    return mapPaths(given, (path) => withValues(path.slice(), "m", measures.get(path)));
  }
  const stays = positionsOf(fresh);
  const lines = given.lines.length === old.shape.lines.length ? given.lines : [];
  const ends = lines.flatMap((line, n) => {
    const vertices = positions(old.shape.lines[n]);
    const [first, last] = [vertices[0], vertices[vertices.length - 1]];
    const [head, tail] = [line.slice(0, 2), line.slice(-2)];
    const isAt = (xy: Path, vertex: number[]): boolean => String(placed(xy)) === String(vertex.slice(0, 2));
    const isTurned = isAt(head, last) !== isAt(head, first) ? isAt(head, last) : isAt(tail, first) && !isAt(tail, last);
    return (isTurned ? [last, first] : [first, last]).flatMap(([x, y, , m], end) =>
      m === undefined || stays(x, y) ? [] : [withValues(end ? tail : head, "m", [m])],
    );
  });
  return { ...emptyShape("MultiLineString"), lines: ends };
}

function areAlike(fresh: Path[], old: Path[]): boolean {
  const wasThere = positionsOf(old);
  const keepsOrder = (xy: Path, p: number): boolean =>
    xy.length === old[p].length &&
    xy.every((x, i) => i % 2 === 1 || (x === old[p][i] && xy[i + 1] === old[p][i + 1]) || !wasThere(x, xy[i + 1]));
  return fresh.length === old.length && fresh.every(keepsOrder);
}
