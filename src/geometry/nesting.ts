import Flatbush from "flatbush";
import { type Box, boxOf } from "./box.js";
import { sweep } from "./measures.js";
import { locateInRing } from "./orientation.js";
import { type Path, withValuesOf } from "./shape.js";

interface Ring {
  path: Path;
  box: Box;
  /** Twice the signed area. */
  area: number;
  /** The polygon that this ring is the shell of. */
  polygon?: Path[];
}

/**
 * Sorts loose rings into polygons.
 *
 * Shapefiles and charts draw a shell clockwise and a hole counter-clockwise. Writers get that wrong, so nesting decides: a ring is a hole
 * if the smallest ring that holds it is a shell. A ring that pokes out of that shell is a hole only if the two run in opposite directions.
 */
export function nestRings(paths: Path[]): Path[][] {
  if (paths.length <= 1 || !paths.every((path) => path.every(Number.isFinite))) return paths.map((path) => [path]);
  const rings = paths.map(describe);
  const bySize = rings.toSorted((a, b) => Math.abs(b.area) - Math.abs(a.area));
  const index = new Flatbush(rings.length);
  for (const ring of bySize) index.add(...ring.box);
  index.finish();
  bySize.forEach((ring, rank) => {
    const larger = index.search(...ring.box, (other) => other < rank).sort((a, b) => b - a);
    const parent = larger.map((other) => bySize[other]).find((other) => holds(other, ring));
    if (parent?.polygon) parent.polygon.push(ring.path);
    else ring.polygon = [ring.path];
  });
  return rings.flatMap((ring) => (ring.polygon ? [ring.polygon] : []));
}

function describe(open: Path): Ring {
  const path =
    open[0] === open.at(-2) && open[1] === open.at(-1)
      ? open
      : withValuesOf([...open, open[0], open[1]], open, (values) => [...values, values[0]]);
  return { path, box: boxOf(path), area: sweep(path, path[0], path[1]) };
}

function holds(outer: Ring, inner: Ring): boolean {
  const opposed = outer.area * inner.area < 0;
  const boxed = inner.box.every((edge, i) => (i < 2 ? edge >= outer.box[i] : edge <= outer.box[i]));
  if (!boxed && !(opposed && inner.area > 0)) return false;
  let inside = 0;
  let outside = 0;
  for (let i = 2; i < inner.path.length; i += 2) {
    const place = locateInRing(outer.path, inner.path[i], inner.path[i + 1]);
    if (place === "interior") inside++;
    if (place === "exterior") outside++;
    if (opposed ? inside > 0 || (boxed && outside > 8) : outside > 0) break;
  }
  return opposed ? inside > 0 || outside === 0 : inside > 0 && outside === 0;
}
