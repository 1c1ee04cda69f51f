/** Finds where the changes that two sides have made to the ground do not go together. */
import { groupBy, listAt, listCount } from "../../geometry/lists.js";
import { interiorPoint } from "../../geometry/measures.js";
import type { Position } from "../../geometry/shape.js";
import { sameNumbers } from "../patch/rows.js";
import type { Ground } from "./ground.js";
import { mapThree, otherSide, SIDES, type Side, type Three } from "./sides.js";
import type { Area } from "./threading.js";

export interface Clash {
  /**
   * - owners: the sides have given the same ground to different areas.
   * - boundary: both have moved a boundary the same way, but not equally far.
   * - end: a new boundary ends on one that the other side has moved.
   * - parts: an area would be empty, or have another number of parts.
   * - heights: one side has changed the height or measure of a vertex that the other has changed or removed.
   */
  over: "owners" | "boundary" | "end" | "parts" | "heights";
  areas: number[];
  at: Position;
  /** The faces at that place. */
  faces: number[];
}

/** Of clashes in one stretch of work, one that names no further area is left out. */
export function findClashes(ground: Ground, areas: readonly Area[]): Clash[] {
  const kept: Clash[] = [];
  const stretches = ({ faces }: Clash): number[] => faces.map((face) => ground.stretchOf(face));
  const repeats = (clash: Clash, earlier: Clash): boolean =>
    clash.areas.every((area) => earlier.areas.includes(area)) &&
    stretches(clash).some((stretch) => stretches(earlier).includes(stretch));
  for (const clash of [...overOwners(ground), ...overEdges(ground, areas), ...overEnds(ground, areas)])
    if (!kept.some((earlier) => repeats(clash, earlier))) kept.push(clash);
  const named = new Set(kept.flatMap((clash) => clash.areas));
  return [...kept, ...areas.flatMap((area, n) => (named.has(n) ? [] : (overParts(ground, area, n) ?? [])))];
}

function clashAt(ground: Ground, over: Clash["over"], around: number[], at: Position): Clash {
  const faces = around.filter((face) => ground.movers(face).length > 0);
  return { over, at, faces, areas: [...new Set(faces.flatMap((face) => ground.movers(face)))] };
}

const inside = ({ complex }: Ground, face: number): Position => interiorPoint(complex.polygons([face])[0]);

const overOwners = (ground: Ground): Clash[] =>
  ground.changed.flatMap((face) =>
    ground.merged(face) ? [] : clashAt(ground, "owners", [face], inside(ground, face)),
  );

const facesBeside = ({ complex }: Ground, h: number): number[] => [h, h ^ 1].map((g) => complex.parts.faces.left[g]);

/** In which versions an edge is a boundary. */
function boundaries(ground: Ground, h: number): Three<boolean> {
  const [left, right] = facesBeside(ground, h).map((face) => ground.owners[face]);
  return mapThree(
    { base: "base", ours: "ours", theirs: "theirs" } as const,
    (version) => !sameNumbers(left[version], right[version]),
  );
}

/** Whether a side has taken a boundary away from an area that it still has. To delete an area moves nothing. */
function isMoved(ground: Ground, areas: readonly Area[], h: number, side: Side): boolean {
  const [left, right] = facesBeside(ground, h).map((face) => ground.owners[face].base);
  const bounded = [...left, ...right].filter((area) => left.includes(area) !== right.includes(area));
  return !boundaries(ground, h)[side] && bounded.some((area) => areas[area][side]);
}

/** A boundary that one side has drawn must be there after the merge, and one that it has moved must be gone. */
function* overEdges(ground: Ground, areas: readonly Area[]): Generator<Clash> {
  for (let h = 0; h < 2 * ground.complex.edgeCount; h += 2) {
    const faces = facesBeside(ground, h);
    const [left, right] = faces.map((face) => ground.merged(face));
    if (!left || !right) continue;
    const { base, ours, theirs } = boundaries(ground, h);
    const remains = !sameNumbers(left, right);
    const isLost = !remains && !base && (ours || theirs);
    if (!isLost && !(remains && SIDES.some((side) => isMoved(ground, areas, h, side)))) continue;
    const [ax, ay, bx, by] = ground.complex.line([h]);
    yield clashAt(ground, isLost ? "boundary" : "end", faces, [(ax + bx) / 2, (ay + by) / 2]);
  }
}

/** A new boundary may also touch a moved one at a single point. */
function* overEnds(ground: Ground, areas: readonly Area[]): Generator<Clash> {
  const { complex } = ground;
  const stars = groupBy(complex.parts.graph.origin, complex.nodeCount);
  for (let node = 0; node < listCount(stars); node++) {
    const star = [...listAt(stars, node)];
    const uses = star.map((h) => boundaries(ground, h));
    const isLoose = (side: Side): boolean =>
      uses.some((use) => use[side] && !use.base) &&
      !uses.some((use) => use[otherSide(side)]) &&
      star.some((h) => isMoved(ground, areas, h, otherSide(side)));
    if (!SIDES.some(isLoose)) continue;
    const [[x, y], faces] = [complex.point(node), star.map((h) => complex.parts.faces.left[h])];
    yield clashAt(ground, "end", faces, [x, y]);
  }
}

function overParts(ground: Ground, area: Area, n: number): Clash | undefined {
  if (SIDES.some((side) => ground.changesOf(n, side).length === 0)) return undefined;
  const partsIn = (version: Parameters<Ground["facesOf"]>[1]): number =>
    ground.complex.rings(ground.facesOf(n, version)).length;
  const { base, ours, theirs } = ground.overruled.has(n)
    ? { base: partsIn("base"), ours: partsIn("ours"), theirs: partsIn("theirs") }
    : mapThree(area, (shape) => shape?.polygons.length ?? 0);
  const merged = partsIn("merged");
  // Both sides may have added or removed the same part.
  const isMeant = merged === ours + theirs - base || (merged === ours && merged === theirs);
  if (isMeant && (merged > 0 || ours === 0 || theirs === 0)) return undefined;
  const faces = ground.changesOf(n);
  return { over: "parts", areas: [n], faces, at: inside(ground, ground.changesOf(n, "ours")[0]) };
}
