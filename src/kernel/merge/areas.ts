/**
 * Merges what two sides have done to the areas of one layer.
 *
 * Requires: with an area come all that have gained or lost ground where it has.
 * Guarantees, unless there is a clash:
 *  1. Ground has the owners that a side gave it, or else those of the base.
 *  2. Each boundary that a side drew is there, and none that it moved away.
 *  3. An area has the vertices that both sides kept or one added, and its corners. It has no other, and no sliver.
 *  4. It makes no difference which side is which.
 */
import { hasOrdinates, mapPaths, type Path, pathsOf, positions, type Shape } from "../../geometry/shape.js";
import { bendsOf, runsOf } from "../patch/bends.js";
import { ownKey } from "../patch/own-shape.js";
import { sameNumbers } from "../patch/rows.js";
import { type Clash, findClashes } from "./clashes.js";
import { Ground } from "./ground.js";
import { mergeHeights } from "./heights.js";
import { mapThree, SIDES, type Side, type Three } from "./sides.js";
import { type Area, survivorsOf } from "./threading.js";

export interface Judgement {
  /** The areas that are to be wholly as one side has them. */
  awarded: ReadonlyMap<number, Side>;
  /** The side that wins a clash among some areas, if that is decided. */
  winnerOf(areas: readonly number[]): Side | undefined;
}

export interface MergedAreas {
  /** For the areas that both sides have changed, or that a judgement has: a new shape, none, or that of one version. */
  shapes: Map<number, Shape | null | keyof Three<unknown>>;
  clashes: Clash[];
}

const UNDECIDED: Judgement = { awarded: new Map(), winnerOf: () => undefined };

/** `slack` is how many cells a vertex may be from a side that it is on. */
export function mergeAreas(areas: readonly Area[], slack: number, judgement = UNDECIDED): MergedAreas {
  const ground = new Ground(areas, slack);
  const before = areas.map((_, n) => ({
    ours: ground.facesOf(n, "ours"),
    theirs: ground.facesOf(n, "theirs"),
    base: ground.facesOf(n, "base"),
  }));
  const clashes = settle(ground, areas, judgement);
  const shapes: MergedAreas["shapes"] = new Map();
  for (const [n, area] of clashes.length > 0 ? [] : areas.entries()) {
    const isOverruled = ground.overruled.has(n);
    if (judgement.awarded.has(n) || !(isOverruled || isShared(area))) continue;
    const faces = ground.facesOf(n, "merged");
    const same = isOverruled && ([...SIDES, "base"] as const).find((version) => sameNumbers(before[n][version], faces));
    if (same || faces.length === 0) {
      shapes.set(n, same || null);
      continue;
    }
    const [outline, winner] = [outlineOf(area, ground.complex.polygons(faces), slack), judgement.winnerOf([n])];
    const hasValues = Object.values(area).some(hasOrdinates);
    const { shape, lost } = hasValues
      ? mergeHeights(outline, area, slack, winner)
      : { shape: outline, lost: undefined };
    if (lost && !winner && !isOverruled) clashes.push({ over: "heights", areas: [n], at: lost, faces: [] });
    shapes.set(n, shape);
  }
  return { shapes, clashes };
}

/** Each round withdraws something that a side has done, so it comes to an end. Returns the clashes that nobody has decided. */
function settle(ground: Ground, areas: readonly Area[], { awarded, winnerOf }: Judgement): Clash[] {
  for (const [area, winner] of awarded) ground.overrule(winner, [area]);
  for (;;) {
    const clashes = findClashes(ground, areas);
    const decided = clashes.find((clash) => winnerOf(clash.areas));
    const winner = decided && winnerOf(decided.areas);
    if (!winner) return clashes;
    ground.overrule(winner, decided.areas, decided.faces);
  }
}

/** Whether each side has given it another shape. */
function isShared(area: Area): boolean {
  return !!area.ours && !!area.theirs && new Set(Object.values(mapThree(area, keyOf))).size === 3;
}

const keyOf = (shape: Shape | null): string => ownKey({ shape, loans: [] });

/** Takes out the vertices that the rings have only from being threaded. One at which they touch must stay. */
function outlineOf(area: Area, polygons: Path[][], slack: number): Shape {
  const { base, ours, theirs } = mapThree(area, (shape) => shape?.type);
  const type = polygons.length > 1 ? "MultiPolygon" : ((ours === base ? theirs : ours) ?? ours ?? theirs ?? "Polygon");
  const threaded: Shape = { type, points: [], lines: [], polygons };
  const visits = new Map<string, number>();
  for (const vertex of pathsOf(threaded).flatMap((ring) => positions(ring).slice(1)))
    visits.set(String(vertex), (visits.get(String(vertex)) ?? 0) + 1);
  const survives = survivorsOf(area);
  const isIdle = (x: number, y: number): boolean => !survives(x, y) && visits.get(`${x},${y}`) === 1;
  return mapPaths(threaded, (ring) => {
    const corners = runsOf(ring, true, isIdle).flatMap((run) =>
      [0, ...bendsOf(run, slack).sort((a, b) => a - b)].flatMap((v) => run.slice(2 * v, 2 * v + 2)),
    );
    return corners.length < 6 ? ring : [...corners, ...corners.slice(0, 2)];
  });
}
