/**
 * Where two states of a feature differ, in the plane.
 *
 * Guarantees:
 *  1. Every stretch of a line or a boundary that one state has and the other lacks, within the slack, is in `stretches`.
 *     So is one that has another height or measure, and a line that runs the other way.
 *  2. Every point that only one has is in `points`. So is every such corner, however near it is, unless it is induced.
 *  3. A side that was only bent through a vertex on it, or straightened again, is in neither.
 */
import { curveKey, type Section } from "../../geometry/curves/segment.js";
import { locateInRing } from "../../geometry/orientation.js";
import { emptyShape, type Path, type Position, positions, type Shape } from "../../geometry/shape.js";
import { type Drawn, positionsOf } from "../../kernel/patch/own-shape.js";
import { differingSides, flat, type Side, strayStretches, unmatched, vertexAt } from "./segments.js";

export interface Alteration {
  /** Each has two positions, which may be the same. */
  stretches: Path[];
  points: Path[];
  /** Whether the ground at a position changes hands. The stretches bound that ground. */
  takes(at: Position): boolean;
  /** The sides that only the later state has, also those that are within the slack of the earlier. */
  redrawn?: { sides: Path[]; slack: number };
}

export interface Comparing {
  /** How far rounding may have put a vertex from the side that it stands on. */
  slack: number;
  /** Set if all vertices that have come or gone are said to be induced. That is believed only within the slack. */
  isAdjustment?: boolean;
}

const NOTHING = emptyShape("GeometryCollection");

export const isUnaltered = ({ stretches, points }: Alteration): boolean => stretches.length + points.length === 0;

export function alterationOf(before: Drawn | undefined, after: Drawn | undefined, how: Comparing): Alteration {
  const [was, is] = [before?.shape ?? NOTHING, after?.shape ?? NOTHING];
  const lines = differingSides(was.lines, is.lines, true);
  const rings = differingSides(was.polygons.flat(), is.polygons.flat(), false);
  const strays = ([old, fresh]: [Side[], Side[]], isDirected: boolean): Path[] =>
    strayStretches(old, fresh, how.slack, isDirected).concat(strayStretches(fresh, old, how.slack, isDirected));
  const isInduced = positionsOf([before, after].flatMap((state) => state?.loans ?? []).map(({ x, y }) => [x, y]));
  const corners = [lines, rings].flatMap(differingEnds).filter(([x, y]) => !isInduced(x, y));
  const points = unmatched(was.points, is.points, (point) => String(vertexAt(point, 0))).flat();
  return {
    stretches: strays(lines, true).concat(strays(rings, false)),
    points: points.concat(how.isAdjustment ? [] : corners.concat(endsOfOtherCurves(was, is))).map(([x, y]) => [x, y]),
    takes: groundBetween(was, is),
    redrawn: { sides: lines[1].concat(rings[1]).map(flat), slack: how.slack },
  };
}

/** All of some shapes, as if they were new. */
export function wholeOf(shapes: readonly (Shape | null | undefined)[]): Alteration {
  const parts = shapes.map((shape) => alterationOf(undefined, { shape: shape ?? null, loans: [] }, { slack: 0 }));
  return {
    stretches: parts.flatMap(({ stretches }) => stretches),
    points: parts.flatMap(({ points }) => points),
    takes: (at) => parts.some(({ takes }) => takes(at)),
  };
}

function differingEnds(sides: [Side[], Side[]]): Path[] {
  const [old, fresh] = sides.map((some) => [...new Map(some.flat().map((end) => [String(end), end])).values()]);
  return unmatched<Path>(old, fresh, String).flat();
}

/** A short arc has no samples that would tell it from its chord. */
function endsOfOtherCurves({ sections: old = [] }: Shape, { sections: fresh = [] }: Shape): Path[] {
  const lacking = (these: readonly Section[], those: readonly Section[]): Section[] => {
    const keys = new Set(those.map(({ curve }) => curveKey(curve)));
    return these.filter(({ curve }) => !keys.has(curveKey(curve)));
  };
  return [...lacking(old, fresh), ...lacking(fresh, old)].flatMap(({ stops }) => stops.map(([, x, y]) => [x, y]));
}

const covers = (rings: Path[], [x, y]: Position): boolean =>
  rings.filter((ring) => locateInRing(ring, x, y) === "interior").length % 2 > 0;

/** In space, the ground under every polygon that differs counts, since a roof can rise over it. */
function groundBetween(was: Shape, is: Shape): Alteration["takes"] {
  return (at) => {
    const [old, fresh] = [was, is].map(({ polygons }) => polygons.filter((rings) => covers(rings, at)));
    if (!was.polyhedra && !is.polyhedra) return old.length !== fresh.length;
    return unmatched(old, fresh, (rings) => String(rings.map(positions))).flat().length > 0;
  };
}
