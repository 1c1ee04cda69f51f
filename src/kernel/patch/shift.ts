/** A **shift** moves one corner of some stored features, and redraws their sides from it to the next corners. */
import type { Section } from "../../geometry/curves/segment.js";
import {
  mapPaths,
  type Path,
  type Position,
  pathThrough,
  positions,
  type Shape,
  withValues,
} from "../../geometry/shape.js";
import { toTrack } from "../heights/levels.js";
import type { Patch } from "./patch.js";
import { type NodeRow, reversed } from "./rows.js";

export interface ShiftedSide {
  /** The directed edges that it runs along, and the place of the corner among the vertices of the first. */
  edges: number[];
  offset: number;
  /** From the corner to the vertex that holds the side: as it is stored, and as it is to be. */
  old: Path;
  fresh: Path;
  /** The curve that it is to follow, if any. */
  sections?: readonly Section[];
  /** The nodes between those two, where other features cross the side or touch it. */
  passed: NodeRow[];
}

export interface Shift {
  features: ReadonlySet<number>;
  from: Position;
  to: Position;
  sides: readonly ShiftedSide[];
}

/** The line that the features take in place of each edge that changes. A vertex that they leave out is drawn at the end of its side. */
export function shiftedLines(patch: Patch, { to, sides }: Shift): Map<number, Path> {
  const swaps = new Map<number, Map<number, Path>>();
  for (const { edges, offset, old, fresh } of sides) {
    let place = -offset;
    for (const id of edges) {
      const last = patch.edges.get(Math.abs(id)).xy.length / 2 - 1;
      const own = swaps.get(Math.abs(id)) ?? new Map<number, Path>();
      swaps.set(Math.abs(id), own);
      for (let i = Math.max(0, -place); i <= last && place + i < old.length / 2; i++) {
        const isFirstStep = place + i === 1 && i > 0;
        const path = place + i === 0 ? to : fresh.slice(isFirstStep ? 2 : -2);
        const index = id > 0 ? i : last - i;
        // Where two sides end at one vertex, each may bring a line of its own.
        const [known = [], mine] = [own.get(index), id > 0 ? path : reversed(path)];
        own.set(index, id > 0 ? [...mine, ...known] : [...known, ...mine]);
      }
      place += last;
    }
  }
  const redrawn = (xy: Path, own: Map<number, Path>): Path => {
    const line: Path = [];
    for (let i = 0; i < xy.length; i += 2) {
      const swap = own.get(i / 2);
      if (swap) for (const value of swap) line.push(value);
      else line.push(xy[i], xy[i + 1]);
    }
    return line;
  };
  return new Map([...swaps].map(([id, own]) => [id, redrawn(patch.edges.get(id).xy, own)]));
}

/** A line's vertices, with measures that run evenly from one end to the other. */
function measuredBetween(line: Path, from = Number.NaN, to = Number.NaN): number[][] {
  const { xy, along } = toTrack(line, false, false);
  const measures = along.map((length) => from + ((to - from) * length) / along[along.length - 1]);
  return positions(withValues(xy, "m", measures));
}

/** A feature's shape after shifts of different corners. Each keeps its measure, and its heights unless `z` is given. A new vertex of a curve has no height. */
export function shiftedShape(shape: Shape, shifts: readonly Shift[], z?: number): Shape {
  const byPlace = new Map(shifts.map((shift) => [String(shift.from), shift]));
  const shiftAt = (vertex: number[] = []): Shift | undefined => byPlace.get(`${vertex[0]},${vertex[1]}`);
  const isAt = (vertex: number[] | undefined, xy: Path): boolean => vertex?.[0] === xy[0] && vertex[1] === xy[1];
  return mapPaths(shape, (path, isRing) => {
    const vertices = positions(path).slice(0, isRing ? -1 : undefined);
    const place = (i: number): number => (isRing ? (i + vertices.length) % vertices.length : i);
    const moved = ([, , height = Number.NaN, ...measure]: number[], to: Position): number[] => [
      ...to,
      Number.isNaN(height) ? height : (z ?? height),
      ...measure,
    ];
    const own = vertices.map(shiftAt);
    const drawn = vertices.map((vertex, i) => [own[i] ? moved(vertex, own[i].to) : vertex]);
    for (const [corner, shift] of own.entries()) {
      for (const step of shift ? [-1, 1] : []) {
        const side = shift?.sides.find(({ old }) => isAt(vertices[place(corner + step)], old.slice(2, 4)));
        if (!side) continue;
        let i = place(corner + step);
        for (; vertices[i] && !isAt(vertices[i], side.old.slice(-2)); i = place(i + step)) drawn[i] = [];
        // A side that moves at both ends is drawn from the first.
        if (step < 0 && own[i] && own[i] !== shift) continue;
        const inner = measuredBetween(side.fresh, vertices[corner][3], vertices[i]?.[3]).slice(1, -1);
        drawn[corner] = step > 0 ? [...drawn[corner], ...inner] : [...inner.reverse(), ...drawn[corner]];
      }
    }
    const line = drawn.flat();
    return pathThrough(isRing ? [...line, line[0]] : line);
  });
}
