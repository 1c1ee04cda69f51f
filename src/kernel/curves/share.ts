/**
 * Makes curves that are the same, but given differently, into one curve with one line.
 *
 * An arc may come with another middle point, or cut at a corner that was rounded. Such a stretch gives up its own
 * curve and samples for those of the stored one, or of the longest of those that arrive together.
 * Guarantees: stored curves do not change, and no end of a curve moves.
 */

import type { Carrier, Hit } from "../../geometry/curves/carrier.js";
import type { CurveBook } from "../../geometry/curves/curve-book.js";
import { traceShape } from "../../geometry/curves/record.js";
import { distance, rangeOf, type Section, type Stop } from "../../geometry/curves/segment.js";
import { Coverage, type Run, Tracer } from "../../geometry/curves/tracer.js";
import { pathLength } from "../../geometry/measures.js";
import { append } from "../../geometry/multimap.js";
import { mapPaths, type Path, type Shape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";

/** Rounding to a tolerance moves a control point by up to this share of it. An arc shows that so many times at most. */
const [ROUNDING, MOST_DOUBT] = [0.75, 8];

/** A place on the curve that is being looked at, with the other curve that ends there, if any. */
interface Cut {
  stop: Stop;
  owner?: Carrier;
}

interface Piece {
  carrier: Carrier;
  start: Stop;
  end: Stop;
}

/** Returns each shape that has changed, by its index. Its new paths have no heights. */
export function shareCurves(
  shapes: ReadonlyMap<number, Shape>,
  stored: readonly Section[],
  book: CurveBook,
): Map<number, Shape> {
  const sections = [...stored, ...[...shapes.values()].flatMap((shape) => shape.sections ?? [])];
  const sharer = new Sharer(new Tracer(book, sections), sections, new Coverage(book, stored));
  const traced = [...shapes].map(([index, shape]) => ({ index, shape, runs: traceShape(shape, sharer.tracer, false) }));
  const all = traced.flatMap(({ runs }) => [...runs].flatMap(([path, own]) => own.map((run) => ({ path, run }))));
  const ranked = all.map((item) => ({
    ...item,
    length: pathLength(item.path.slice(2 * item.run.first, 2 * item.run.last + 2)),
  }));
  const pieces = new Map(
    ranked.sort((a, b) => b.length - a.length).map(({ path, run }) => [run, sharer.piecesOf(path, run)]),
  );
  const changed = new Map<number, Shape>();
  for (const { index, shape, runs } of traced) {
    const own = [...runs.values()].flat();
    if (own.every((run) => isOwn(run, pieces.get(run) ?? []))) continue;
    const redrawn = mapPaths(shape, (path) => redraw(path, runs.get(path) ?? [], pieces));
    changed.set(index, { ...redrawn, sections: own.flatMap((run) => pieces.get(run) ?? []).map(toSection) });
  }
  return changed;
}

/** The same for a whole list, which is returned as it is if nothing changes. */
export function shareAll(shapes: ShapeList, book: CurveBook): { shapes: ShapeList; changed: number[] } {
  const curved = new Map([...shapes.sections.keys()].map((s) => [s, shapes.get(s) as Shape]));
  const changed = shareCurves(curved, [], book);
  if (changed.size === 0) return { shapes, changed: [] };
  return {
    shapes: new ShapeList(shapes.types.map((_, s) => changed.get(s) ?? shapes.get(s))),
    changed: [...changed.keys()],
  };
}

const isOwn = (run: Run, pieces: Piece[]): boolean => pieces.every(({ carrier }) => carrier === run.carrier);

const toSection = ({ carrier, start, end }: Piece): Section => ({
  curve: carrier.curve,
  stops: start[0] < end[0] ? [start, end] : [end, start],
});

function redraw(path: Path, runs: Run[], pieces: Map<Run, Piece[]>): Path {
  const out: Path = [];
  let done = 0;
  for (const run of runs.filter((other) => !isOwn(other, pieces.get(other) ?? []))) {
    for (let i = done; i < 2 * run.first + 2; i++) out.push(path[i]);
    for (const { carrier, start, end } of pieces.get(run) ?? []) {
      for (const i of carrier.between(start[0], end[0])) out.push(...carrier.sample(i));
      out.push(end[1], end[2]);
    }
    done = 2 * run.last + 2;
  }
  return done === 0 ? path : out.concat(path.slice(done));
}

class Sharer {
  /** For each curve, where others end on it. */
  private readonly cuts = new Map<Carrier, Cut[]>();
  private readonly widest: number;

  constructor(
    readonly tracer: Tracer,
    sections: readonly Section[],
    private readonly settled: Coverage,
  ) {
    this.widest = 2 * ROUNDING * MOST_DOUBT * tracer.book.tolerance;
    for (const { curve, stops } of sections) {
      const carrier = tracer.book.carrierOf(curve);
      for (const [t, x, y] of [stops[0], stops[stops.length - 1]]) {
        for (const hit of this.alike(carrier, t, x, y).filter((other) => other.carrier !== carrier))
          append(this.cuts, hit.carrier, { stop: [hit.t, x, y], owner: carrier });
      }
    }
  }

  /** What a run is to follow, piece by piece. That is settled from then on. */
  piecesOf(path: Path, run: Run): Piece[] {
    const { carrier } = run;
    const cuts = this.cutsOf(path, run);
    const pieces: Piece[] = [];
    for (let i = 0; i < cuts.length - 1; ) {
      const [piece, next] = this.pieceFrom(carrier, cuts, i);
      const last = pieces.at(-1);
      if (last?.carrier === piece.carrier && last.end[0] === piece.start[0]) last.end = piece.end;
      else pieces.push(piece);
      i = next;
    }
    for (const piece of pieces) this.settled.add(piece.carrier, ...rangeOf(toSection(piece)));
    return pieces;
  }

  /** Its two ends, and between them in order where other curves end, unless that is right beside another cut. */
  private cutsOf(path: Path, { carrier, first, last, hits }: Run): Cut[] {
    const [start, end] = [first, last].map(
      (v, i): Stop => [hits[i && hits.length - 1].t, path[2 * v], path[2 * v + 1]],
    );
    const sense = Math.sign(end[0] - start[0]);
    const isApart = (a: Stop, b: Stop): boolean => distance(a.slice(1), b.slice(1)) > 2 * this.tracer.book.reach;
    const inner = (this.cuts.get(carrier) ?? [])
      .filter(
        ({ stop }) =>
          sense * (stop[0] - start[0]) > 0 &&
          sense * (end[0] - stop[0]) > 0 &&
          isApart(stop, start) &&
          isApart(stop, end),
      )
      .sort((a, b) => sense * (a.stop[0] - b.stop[0]));
    for (let i = 1; i < inner.length; i++)
      if (!isApart(inner[i].stop, inner[i - 1].stop)) inner[i] = { ...inner[i], stop: inner[i - 1].stop };
    return [{ stop: start }, ...inner, { stop: end }];
  }

  /**
   * The settled curve that runs along a carrier from cut i up to where one of the two ends, or else the carrier itself
   * up to the next cut. With it comes the number of the cut that it reaches.
   */
  private pieceFrom(carrier: Carrier, cuts: Cut[], i: number): [Piece, number] {
    const from = cuts[i].stop;
    const ahead = cuts.findIndex((cut, j) => j > i && cut.stop !== from);
    const own: [Piece, number] = [{ carrier, start: from, end: cuts[ahead].stop }, ahead];
    if (this.settled.has(carrier, (from[0] + cuts[ahead].stop[0]) / 2)) return own;
    for (const start of this.alike(carrier, ...from)) {
      const other = start.carrier;
      const owned = cuts.findIndex(({ owner }, j) => j >= ahead && (!owner || owner === other));
      const to = cuts[owned].stop;
      const end = other === carrier ? undefined : this.walk(carrier, from, to, start);
      if (end) return [{ carrier: other, start: [start.t, from[1], from[2]], end: [end.t, to[1], to[2]] }, owned];
    }
    return own;
  }

  /** Follows a carrier between two stops, and another curve beside it. Returns where that has got to, unless they part. */
  private walk(carrier: Carrier, from: Stop, to: Stop, start: Hit): Hit | undefined {
    const samples = carrier.between(from[0], to[0]).map((i) => carrier.samples[i]);
    const cuts = [from[0], ...samples, to[0]];
    const inner = cuts
      .slice(1)
      .flatMap((t, i) => [(cuts[i] + t) / 2, t])
      .slice(0, -1);
    const probes = inner.map((t): Stop => [t, carrier.course.at(t)[0], carrier.course.at(t)[1]]);
    const other = start.carrier;
    let last = start;
    for (const probe of [...probes, to]) {
      const { t } = last;
      const [hit] = this.alike(carrier, ...probe)
        .filter((candidate) => candidate.carrier === other)
        .sort((a, b) => Math.abs(a.t - t) - Math.abs(b.t - t));
      const isOnward = hit && Math.abs(other.indexAt(hit.t) - other.indexAt(t)) < Math.max(2, other.samples.length / 2);
      if (!hit || !isOnward || (probe !== to && !this.isSettledNear(hit, probe, from, to))) return undefined;
      last = hit;
    }
    // Two short geodesics between the same ends have the same line already.
    return last.t === start.t || samples.length + other.between(start.t, last.t).length === 0 ? undefined : last;
  }

  /** Right beside its ends, a piece may reach a little beyond what is settled. */
  private isSettledNear({ carrier, t }: Hit, probe: Stop, ...ends: Stop[]): boolean {
    return (
      this.settled.has(carrier, t) ||
      ends.some((end) => distance(end.slice(1), probe.slice(1)) <= 2 * this.tracer.book.reach)
    );
  }

  /** The curves that pass as near to a place on a carrier as the rounding of both can explain. */
  private alike(carrier: Carrier, t: number, x: number, y: number): Hit[] {
    const { tolerance, grid } = this.tracer.book;
    const doubt = ({ course }: Carrier, at: number): number => Math.min(MOST_DOUBT, course.doubt?.(at) ?? 1);
    return this.tracer
      .near(x, y, this.widest)
      .filter(
        (hit) =>
          hit.distance <= ROUNDING * tolerance * (doubt(carrier, t) + doubt(hit.carrier, hit.t)) + grid.resolution,
      );
  }
}
