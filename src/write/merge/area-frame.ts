/** Between the states of features and the flat areas on the grid that the kernel merges. */
import { sectionsOf, traceShape } from "../../geometry/curves/record.js";
import { curveKey } from "../../geometry/curves/segment.js";
import { Tracer } from "../../geometry/curves/tracer.js";
import { mapPaths, pathsOf, pathThrough, positions, type Shape, withValuesOf } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { mapThree, SIDES, type Three } from "../../kernel/merge/sides.js";
import { bendsOf, runsOf } from "../../kernel/patch/bends.js";
import { ownKey, ownShape, positionsOf } from "../../kernel/patch/own-shape.js";
import { cellOf } from "../../kernel/planar/predicates.js";
import { findInvalidity } from "../../kernel/planar/validity.js";
import type { CoordinateFrame } from "../buffer/coordinate-frame.js";
import type { State } from "../states.js";

export const curvesOf = (state?: State): Set<string> =>
  new Set(state?.shape?.sections?.map(({ curve }) => curveKey(curve)));

export class AreaFrame {
  /** A free dataset's vertices keep every digit. By cell, these are those. */
  private readonly digits = new Map<string, number[]>();

  constructor(readonly frame: CoordinateFrame) {}

  /** Its own shape in whole cells, if it is a valid area in the plane and nothing else. */
  areaOf(state: State | undefined): Shape | null {
    const shape = state && !this.frame.is3d ? ownShape(state) : null;
    if (!shape?.polygons.length || shape.points.length + shape.lines.length > 0) return null;
    if (!this.frame.keepsGeometry) return shape;
    return findInvalidity(new ShapeList([shape]), 0) ? null : this.toCells(shape);
  }

  /** How many cells a vertex may be from a side that it is on. One on a curve is further from the chord. */
  slackFor(states: readonly (State | undefined)[]): number {
    const { drift, book } = this.frame;
    return drift + (states.some((state) => state?.shape?.sections) ? Math.ceil(book.grid.toCells(2 * book.reach)) : 0);
  }

  /** A merged area as a state has it, along the curves that neither side has given up. */
  shapeOf(area: Shape, states: Three<State | undefined>): Shape {
    const { frame } = this;
    const shape = frame.keepsGeometry ? this.fromCells(area) : area;
    const { base, ours, theirs } = mapThree(states, curvesOf);
    const stays = (key: string): boolean => !base.has(key) || (ours.has(key) && theirs.has(key));
    const pool = SIDES.flatMap((side) => states[side]?.shape?.sections ?? []).filter(({ curve }) =>
      stays(curveKey(curve)),
    );
    if (pool.length === 0) return shape;
    const tracer = new Tracer(frame.book, pool);
    const sections = sectionsOf(traceShape({ ...frame.shapeToWorld(shape), sections: pool }, tracer, false), tracer);
    return sections.length > 0 ? { ...shape, sections } : shape;
  }

  /** A free dataset does not note which vertices are induced. They are those that have come onto a side and not bent it. */
  hasOnlyGainedVertices(base: State, state: State): boolean {
    if (!this.frame.keepsGeometry || this.frame.is3d || !state.shape || !base.shape) return false;
    const [was, is] = [base.shape, state.shape].map((shape) => this.toCells(shape));
    const [wasThere, wasInCell] = [base.shape, was].map((shape) => positionsOf(pathsOf(shape)));
    const gained = pathsOf(state.shape)
      .flatMap(positions)
      .filter(([x, y]) => !wasThere(x, y));
    if (ownKey({ shape: state.shape, loans: gained.map(([x, y]) => ({ x, y, lender: 0 })) }) !== ownKey(base))
      return false;
    const runs = pathsOf(is).flatMap((path) => runsOf(path, !is.lines.includes(path), (x, y) => !wasInCell(x, y)));
    return runs.every((run) => bendsOf(run, this.slackFor([base])).length === 0);
  }

  private toCells(shape: Shape): Shape {
    const { grid } = this.frame.book;
    return mapPaths(shape, (path) => {
      const cells = path.map((value) => cellOf(grid.toCells(value)));
      for (let i = 0; i < path.length; i += 2) this.digits.set(String(cells.slice(i, i + 2)), path.slice(i, i + 2));
      return withValuesOf(cells, path);
    });
  }

  private fromCells(shape: Shape): Shape {
    const { grid } = this.frame.book;
    const restore = ([x, y, ...levels]: number[]): number[] => [
      ...(this.digits.get(`${x},${y}`) ?? [grid.fromCells(x), grid.fromCells(y)]),
      ...levels,
    ];
    return mapPaths(shape, (path) => pathThrough(positions(path).map(restore)));
  }
}
