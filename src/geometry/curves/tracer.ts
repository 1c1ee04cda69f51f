/**
 * Tells which stretches of a line follow which curves.
 *
 * The kernel knows only lines, and cuts and joins them freely. So a curve is never carried through it, but recognised
 * afterwards: a segment follows a section if both of its ends are within the tolerance, and its chord hardly sags.
 * That decides what a line is called, and never where it runs.
 */

import Flatbush from "flatbush";
import { boxOf } from "../box.js";
import { distanceToSegment } from "../measures.js";
import { append } from "../multimap.js";
import type { Path } from "../shape.js";
import type { Carrier, Hit } from "./carrier.js";
import type { CurveBook } from "./curve-book.js";
import { distance, rangeOf, type Section, type Stop } from "./segment.js";

/** So many chords share a box in the index. */
const CHORDS = 8;
const NO_HITS: Hit[] = [];

/** The vertices from `first` to `last` of a path follow a curve. There is a hit for each of them. */
export interface Run {
  carrier: Carrier;
  first: number;
  last: number;
  hits: Hit[];
}

/** Which parts of which curves some sections are. */
export class Coverage {
  private readonly ranges = new Map<Carrier, [number, number][]>();

  constructor(book: CurveBook, sections: Iterable<Section>) {
    for (const section of sections) this.add(book.carrierOf(section.curve), ...rangeOf(section));
  }

  add(carrier: Carrier, from: number, to: number): void {
    const ranges = this.ranges.get(carrier) ?? [];
    if (!ranges.some(([low, high]) => low <= from && to <= high))
      this.ranges.set(carrier, ranges).get(carrier)?.push([from, to]);
  }

  has(carrier: Carrier, t: number): boolean {
    return this.ranges.get(carrier)?.some(([from, to]) => from <= t && t <= to) ?? false;
  }

  carriers(): Iterable<Carrier> {
    return this.ranges.keys();
  }
}

/** The nearer first. Ties fall the same way whatever else is in the tracer, and in either direction. */
function compare([a, b]: [Hit, Hit], [c, d]: [Hit, Hit]): number {
  const byCurve = Number(a.carrier.key > c.carrier.key) - Number(a.carrier.key < c.carrier.key);
  return (
    a.distance + b.distance - (c.distance + d.distance) ||
    byCurve ||
    Math.abs(a.t - b.t) - Math.abs(c.t - d.t) ||
    a.t + b.t - (c.t + d.t)
  );
}

export class Tracer {
  readonly coverage: Coverage;
  private readonly index: Flatbush | undefined;
  private readonly boxed: [carrier: Carrier, firstChord: number][] = [];
  /** By position, the vertices that are on a curve because a section says so, however far off they are. */
  private readonly stops = new Map<string, Hit[]>();

  constructor(
    readonly book: CurveBook,
    sections: readonly Section[],
  ) {
    this.coverage = new Coverage(book, sections);
    for (const carrier of this.coverage.carriers())
      for (let i = 0; i < carrier.samples.length - 1; i += CHORDS) this.boxed.push([carrier, i]);
    if (this.boxed.length === 0) return;
    this.index = new Flatbush(this.boxed.length);
    for (const [{ xy }, i] of this.boxed)
      this.index.add(...boxOf(xy, 2 * i, Math.min(xy.length, 2 * (i + CHORDS + 1))));
    this.index.finish();
    for (const { curve, stops } of sections) for (const stop of stops) this.noteStop(book.carrierOf(curve), stop);
  }

  /** Each place where a curve passes within a distance of a position. */
  near(x: number, y: number, reach: number): Hit[] {
    const margin = reach + this.book.reach;
    let hits = NO_HITS;
    for (const item of this.index?.search(x - margin, y - margin, x + margin, y + margin) ?? []) {
      const [carrier, first] = this.boxed[item];
      for (let i = first; i < first + CHORDS; i++) {
        const hit = carrier.locate(i, x, y, margin);
        if (hit && hit.distance <= reach) hits = [...hits, hit];
      }
    }
    return hits;
  }

  /** Each place where a vertex counts as being on a curve. */
  hitsOf(x: number, y: number): Hit[] {
    const hits = this.near(x, y, this.book.reach);
    const stops = this.stops.size > 0 ? this.stops.get(`${x} ${y}`) : undefined;
    return stops ? [...hits, ...stops] : hits;
  }

  /** Of the curves that the segment between two vertices follows, the nearest. Each vertex is given by its hits. */
  follow(starts: Hit[], ends: Hit[], coverage = this.coverage): [Hit, Hit] | undefined {
    let best: [Hit, Hit] | undefined;
    for (const a of starts) {
      for (const b of ends) {
        if (a.carrier !== b.carrier || !coverage.has(a.carrier, (a.t + b.t) / 2) || !this.isChord(a.carrier, a.t, b.t))
          continue;
        if (!best || compare([a, b], best) < 0) best = [a, b];
      }
    }
    return best;
  }

  /** Each segment takes its curve from the first of the coverages that has one for it. */
  runsOf(path: Path, coverages: readonly Coverage[] = [this.coverage]): Run[] {
    const runs: Run[] = [];
    let [run, sense]: [Run | undefined, number] = [undefined, 0];
    let before = this.hitsOf(path[0], path[1]);
    for (let i = 1; i < path.length / 2; i++) {
      if (path[2 * i] === path[2 * i - 2] && path[2 * i + 1] === path[2 * i - 1]) {
        if (run) run.last = run.first + run.hits.push(run.hits[run.hits.length - 1]) - 1;
        continue;
      }
      const hits = this.hitsOf(path[2 * i], path[2 * i + 1]);
      let step: [Hit, Hit] | undefined;
      for (const coverage of coverages) step ??= this.follow(before, hits, coverage);
      before = hits;
      const heading = step ? Math.sign(step[1].t - step[0].t) : 0;
      if (!step || run?.carrier !== step[0].carrier || run.hits.at(-1)?.t !== step[0].t || heading * sense < 0) {
        run = step && { carrier: step[0].carrier, first: i - 1, last: i - 1, hits: [step[0]] };
        sense = 0;
        if (run) runs.push(run);
      }
      if (run && step) run.last = run.first + run.hits.push(step[1]) - 1;
      sense ||= heading;
    }
    return runs.filter(({ hits }) => hits[0].t !== hits[hits.length - 1].t);
  }

  sectionOf(path: Path, { carrier, first, hits }: Run): Section {
    const stops = hits.flatMap(({ t, distance: away }, i): Stop[] =>
      i === 0 || i === hits.length - 1 || away > this.book.reach
        ? [[t, path[2 * (first + i)], path[2 * (first + i) + 1]]]
        : [],
    );
    return { curve: carrier.curve, stops: hits[0].t < hits[hits.length - 1].t ? stops : stops.reverse() };
  }

  private noteStop(carrier: Carrier, [t, x, y]: Stop): void {
    const away = distance(carrier.course.at(t), [x, y]);
    if (away > this.book.reach) append(this.stops, `${x} ${y}`, { carrier, t, distance: away });
  }

  /** Whether the curve stays within half the tolerance of its chord between two parameters. */
  private isChord(carrier: Carrier, from: number, to: number): boolean {
    const inner = carrier.indexAt(Math.max(from, to)) - carrier.indexAt(Math.min(from, to));
    if (inner > 4) return false;
    const samples = carrier.between(from, to);
    if (samples.length === 0) return true;
    const { at } = carrier.course;
    const [a, b] = [at(from), at(to)];
    return [(from + to) / 2, ...samples.map((i) => carrier.samples[i])].every((t) => {
      const [x, y] = at(t);
      return distanceToSegment([a[0], a[1], b[0], b[1]], x, y) <= this.book.tolerance / 2;
    });
  }
}

/** The curves in some linework, and whether the profile wants a node wherever the interpolation changes. */
export interface Curves {
  tracer: Tracer;
  needsJoints: boolean;
}
