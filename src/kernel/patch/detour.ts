/**
 * Finds where an area's new outline leaves its old one, so that an edit loads and rebuilds only that.
 *
 * Guarantee: `dropped` backwards and `fresh` are closed paths together, and add up to the new outline less the old.
 */
import { pathLength, sweep } from "../../geometry/measures.js";
import { ringSense, side } from "../../geometry/orientation.js";
import type { Path, Shape } from "../../geometry/shape.js";
import { SegmentTable } from "../index/segment-table.js";
import { VertexTable } from "../index/vertex-table.js";
import { type Loan, reversed } from "./rows.js";

/** The area is on the left of each path. */
export interface Detour {
  /** The stretches of the old outline that go, and those that come in their place. */
  dropped: Path[];
  fresh: Path[];
  /** Those of the new outline. */
  loans: readonly Loan[];
}

export interface Outlined {
  shape: Shape;
  loans: readonly Loan[];
}

export interface Comparing {
  /** In cells: a polygon that is no wider may collapse. */
  slack: number;
  /** Whether a new side keeps the induced vertices of an old one, as far as they are exactly on it. */
  keepsLoansInLine: boolean;
}

/** Undefined unless both are plain areas, and every new polygon keeps enough of the old outline that it cannot collapse. */
export function findDetour(
  old: Outlined,
  wanted: Outlined,
  { slack, keepsLoansInLine }: Comparing,
): Detour | undefined {
  if (![old.shape, wanted.shape].every(isPlainArea)) return undefined;
  const vertices = new VertexTable();
  const was = new Outline(vertices, old);
  const is = new Outline(vertices, wanted);
  if (keepsLoansInLine) is.takeLoansInLine(was);
  const [isStaying, isOld] = [was.sharedWith(is), is.sharedWith(was)];
  const isSolid = (shell: number[]): boolean => {
    const kept = is.stretches(shell, isOld).flat();
    const ring = [...kept, ...kept.slice(0, 2)];
    return kept.length > 0 && Math.abs(sweep(ring, ring[0], ring[1])) > 2 * slack * pathLength(ring);
  };
  if (!is.polygons.every(([shell]) => isSolid(shell))) return undefined;
  return {
    dropped: was.polygons.flat().flatMap((ring) => was.stretches(ring, (a, b) => !isStaying(a, b))),
    fresh: is.polygons.flat().flatMap((ring) => is.stretches(ring, (a, b) => !isOld(a, b))),
    loans: [...is.loans.values()],
  };
}

const isPlainArea = ({ points, lines, polygons, sections }: Shape): boolean =>
  polygons.length > 0 && polygons.every(({ length }) => length > 0) && points.length + lines.length === 0 && !sections;

type SegmentTest = (a: number, b: number) => boolean;

/** An area by the numbers of its vertices. */
class Outline {
  /** Each ring is closed, has no repeats, and has the area on its left. */
  polygons: number[][][];
  readonly loans: Map<number, Loan>;

  constructor(
    private readonly vertices: VertexTable,
    { shape, loans }: Outlined,
  ) {
    this.polygons = shape.polygons.map((rings) =>
      rings.map((xy, r) => {
        const ring = Array.from(vertices.addAll(ringSense(xy) === (r === 0 ? 1 : -1) ? xy : reversed(xy)));
        return ring.filter((v, i) => v !== ring[i - 1]);
      }),
    );
    this.loans = new Map(loans.map((loan) => [vertices.add(loan.x, loan.y), loan]));
  }

  /** Tells the segments that the other has too, in the same direction and with the same ends induced. */
  sharedWith(other: Outline): SegmentTest {
    const segments = new SegmentTable();
    const steps = new Set<number>();
    for (const ring of other.polygons.flat())
      for (let i = 1; i < ring.length; i++) steps.add(segments.add(ring[i - 1], ring[i]));
    const isAlike = (v: number): boolean => this.loans.has(v) === other.loans.has(v);
    return (a, b) => steps.has(segments.find(a, b)) && isAlike(a) && isAlike(b);
  }

  /** The runs of a ring whose segments all pass a test. One that goes through the ring's start is whole. */
  stretches(ring: number[], test: SegmentTest): Path[] {
    const count = ring.length - 1;
    const passes = ring.slice(1).map((v, i) => test(ring[i], v));
    const start = Math.max(0, passes.indexOf(false));
    const paths: Path[] = [];
    for (let n = 0; n < count; n++) {
      const i = (start + n) % count;
      if (!passes[i]) continue;
      if (n === 0 || !passes[(i + count - 1) % count]) paths.push(this.position(ring[i]));
      paths[paths.length - 1].push(...this.position(ring[i + 1]));
    }
    return paths;
  }

  /** Where a segment starts or ends on the old outline and runs exactly along it, it gets the induced vertices that it passes. */
  takeLoansInLine(old: Outline): void {
    if (old.loans.size === 0) return;
    const [onward, back] = [new Map<number, number>(), new Map<number, number>()];
    for (const ring of old.polygons.flat()) {
      for (let i = 1; i < ring.length; i++) {
        onward.set(ring[i - 1], ring[i]);
        back.set(ring[i], ring[i - 1]);
      }
    }
    const present = new Set(this.polygons.flat(2));
    const follow = (from: number, to: number, next: Map<number, number>): number[] => {
      const passed: number[] = [];
      for (let v = next.get(from) ?? -1; ; v = next.get(v) ?? -1) {
        const loan = old.loans.get(v);
        if (!loan || present.has(v) || !this.isBetween(passed.at(-1) ?? from, v, to)) return passed;
        passed.push(v);
        present.add(v);
        this.loans.set(v, loan);
      }
    };
    const inner = (a: number, b: number): number[] => {
      const first = follow(a, b, onward);
      return first.concat(follow(b, first.at(-1) ?? a, back).reverse());
    };
    this.polygons = this.polygons.map((rings) =>
      rings.map((ring) => ring.flatMap((v, i) => (i === 0 ? v : [...inner(ring[i - 1], v), v]))),
    );
  }

  private isBetween(...three: [a: number, v: number, b: number]): boolean {
    const [[ax, ay], [x, y], [bx, by]] = three.map((v) => this.position(v));
    const isWithin = Math.min(ax, bx) <= x && x <= Math.max(ax, bx) && Math.min(ay, by) <= y && y <= Math.max(ay, by);
    return isWithin && side(ax, ay, bx, by, x, y) === 0;
  }

  private position(v: number): Path {
    return [this.vertices.xy[2 * v], this.vertices.xy[2 * v + 1]];
  }
}
