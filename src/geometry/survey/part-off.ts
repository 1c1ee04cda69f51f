/** Finds the straight line of a given direction that has a given part of an area on its left. */
import { metricOf, senseOf, sweptBy } from "../curves/area.js";
import type { CurveBook } from "../curves/curve-book.js";
import { type Metric, measurePart } from "../curves/measure.js";
import { traceShape } from "../curves/record.js";
import { type Run, Tracer } from "../curves/tracer.js";
import { type Path, type Position, positions, type Shape } from "../shape.js";

export type Cut = [from: Position, to: Position];

/** A segment of the outline, with the area on its left. */
interface Stretch {
  ends: Cut;
  /** What a part of it sweeps, from one share of it to another. */
  swept(ends: Cut, shares: [number, number]): number;
  whole: number;
}

/** Positive on the left of the cut, in proportion to the distance from it. */
export const offsetFrom = ([[x, y], [toX, toY]]: Cut, at: readonly number[]): number =>
  (toX - x) * (at[1] - y) - (toY - y) * (at[0] - x);

const BISECTIONS = 64;
/** By how many cells each end of a cut may be moved, least first. */
const NUDGES = [0, 1, -1, 2, -2];

export class Partition {
  readonly area: number;
  private readonly stretches: Stretch[];
  private readonly metric: Metric;

  /** Requires: the shape has a polygon. It is in the dataset's coordinates, as all here is. */
  constructor(
    shape: Shape,
    private readonly book: CurveBook,
  ) {
    this.metric = metricOf(book, shape.polygons[0][0]);
    const runs = shape.sections && traceShape(shape, new Tracer(book, shape.sections), false);
    this.stretches = shape.polygons.flatMap((rings) =>
      rings.flatMap((ring, place) => this.stretchesOf(ring, runs?.get(ring) ?? [], senseOf(ring, place) < 0)),
    );
    this.area = this.stretches.reduce((sum, { whole }) => sum + whole, 0);
  }

  /** How far the area reaches to the right of a line and to the left, as `offsetFrom` counts. */
  spanAcross(line: Cut): [least: number, most: number] {
    return spanOf(this.stretches.map(({ ends }) => offsetFrom(line, ends[0])));
  }

  /**
   * The cut has its ends on the grid, at least `margin` outside the area. Where rounding would miss by more than
   * `within`, they are moved by a cell or two.
   */
  cutOff(area: number, line: Cut, margin: number, within: number): Cut {
    const { grid } = this.book;
    const round = ([x, y]: readonly number[]): Position => [grid.round(x), grid.round(y)];
    const exact = this.spanning(this.parallelWith(area, line), margin);
    const axis = Number(Math.abs(exact[1][0] - exact[0][0]) > Math.abs(exact[1][1] - exact[0][1]));
    const nudged = (end: Position, by: number): Position => round(end.with(axis, end[axis] + by * grid.resolution));
    let best = { cut: exact, miss: Infinity };
    for (const [a, b] of NUDGES.flatMap((a) => NUDGES.map((b) => [a, b])).sort(byTilt)) {
      const cut: Cut = [nudged(exact[0], a), nudged(exact[1], b)];
      const miss = Math.abs(this.leftOf(cut, round).area - area);
      if (miss < best.miss) best = { cut, miss };
      if (miss <= within) break;
    }
    return best.cut;
  }

  private parallelWith(area: number, line: Cut): Cut {
    const [dx, dy] = [line[1][0] - line[0][0], line[1][1] - line[0][1]];
    const at = (offset: number): Cut => {
      const share = offset / (dx * dx + dy * dy);
      return line.map(([x, y]) => [x - share * dy, y + share * dx]) as Cut;
    };
    let [low, high] = this.spanAcross(line);
    for (let i = 0; i < BISECTIONS; i++) {
      if (this.leftOf(at((low + high) / 2)).area > area) low = (low + high) / 2;
      else high = (low + high) / 2;
    }
    return at(low);
  }

  /** The part of an endless line that goes right across. */
  private spanning(line: Cut, margin: number): Cut {
    const [[x, y], [toX, toY]] = line;
    const [dx, dy] = [toX - x, toY - y].map((part) => part / Math.hypot(toX - x, toY - y));
    const { crossings } = this.leftOf(line);
    const met = crossings.length > 0 ? crossings : this.stretches.map(({ ends }) => ends[0]);
    const [first, last] = spanOf(met.map((at) => (at[0] - x) * dx + (at[1] - y) * dy));
    return [first - margin, last + margin].map((along) => [x + along * dx, y + along * dy]) as Cut;
  }

  /** The area is what the outline sweeps on that side, and the cut where it runs inside. */
  private leftOf(cut: Cut, place = (at: number[]) => at as Position): { area: number; crossings: Position[] } {
    const crossings: Position[] = [];
    let area = 0;
    for (const { ends, swept, whole } of this.stretches) {
      const [a, b] = ends;
      const [from, to] = [offsetFrom(cut, a), offsetFrom(cut, b)];
      if (from > 0 && to > 0) area += whole;
      if (from > 0 === to > 0) continue;
      const share = from / (from - to);
      const at = place([0, 1].map((k) => a[k] + share * (b[k] - a[k])));
      area += from > 0 ? swept([a, at], [0, share]) : swept([at, b], [share, 1]);
      crossings.push(at);
    }
    const [dx, dy] = [cut[1][0] - cut[0][0], cut[1][1] - cut[0][1]];
    crossings.sort((p, q) => (p[0] - q[0]) * dx + (p[1] - q[1]) * dy);
    for (let i = 1; i < crossings.length; i += 2)
      area += sweptBy(crossings[i - 1], crossings[i], this.metric, this.book);
    return { area, crossings };
  }

  private stretchesOf(ring: Path, runs: Run[], isReversed: boolean): Stretch[] {
    const vertices = positions(ring) as Position[];
    return vertices.slice(1).map((_, i) => {
      const [from, to] = isReversed ? [i + 1, i] : [i, i + 1];
      const run = runs.find(({ first, last }) => first <= i && i < last);
      const swept: Stretch["swept"] = (ends, shares) => {
        if (!run) return sweptBy(...ends, this.metric, this.book);
        const [t, u] = [from, to].map((vertex) => run.hits[vertex - run.first].t);
        const range = shares.map((share) => t + share * (u - t));
        return measurePart(run.carrier, range, ends, this.metric)[1];
      };
      const ends: Cut = [vertices[from], vertices[to]];
      return { ends, swept, whole: swept(ends, [0, 1]) };
    });
  }
}

const byTilt = ([a, b]: number[], [c, d]: number[]): number => Math.abs(a - b) - Math.abs(c - d);

const spanOf = (values: number[]): [least: number, most: number] => [
  values.reduce((a, b) => Math.min(a, b)),
  values.reduce((a, b) => Math.max(a, b)),
];
