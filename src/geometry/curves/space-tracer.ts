import { mapPaths, type Path, pathThrough, positions, type Shape } from "../shape.js";
import { compareVecs, distance, type Vec } from "../space/vector.js";
import { curvePath } from "./compound.js";
import type { CurveBook } from "./curve-book.js";
import type { Dialect } from "./define.js";
import { curveKey, type Section, type Segment } from "./segment.js";
import { type Track, trackOf, vecOf, verticesOf } from "./spatial.js";

/** A stretch of a path that follows a whole curve. */
interface Stretch {
  first: number;
  last: number;
  track: Track;
  section: Section;
  isTurned: boolean;
}

/** Finds the curves of some sections in lines, whichever way those run and wherever their rings start. */
export class SpaceTracer {
  private readonly byEnd = new Map<string, (Omit<Stretch, "first" | "last"> & { line: Vec[] })[]>();

  constructor(
    private readonly book: CurveBook,
    sections: readonly Section[],
  ) {
    for (const section of new Map(sections.map((one) => [curveKey(one.curve), one])).values()) {
      const track = trackOf(section.curve, book);
      if (!track) continue;
      const line = verticesOf(track, track.samples, book);
      for (const [i, own] of [line, line.toReversed()].entries()) {
        const others = this.byEnd.get(String(own[0])) ?? [];
        this.byEnd.set(String(own[0]), [...others, { track, section, isTurned: i > 0, line: own }]);
      }
    }
  }

  /** Those that a shape follows, in an order that depends on nothing else. */
  sectionsOf(shape: Shape): Section[] {
    const found = new Map<string, Section>();
    mapPaths(shape, (path, isRing) => {
      for (const { section } of this.trace(path, isRing).stretches) found.set(curveKey(section.curve), section);
      return path;
    });
    return [...found].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, section]) => section);
  }

  /** With the segments that a dialect has. */
  define(shape: Shape, { keeps, onFlattened }: Dialect): Shape {
    return this.rewrite(shape, (vertices, stretches) => {
      const segments: Segment[] = [];
      const add = ({ interpolation, coordinates }: Segment): void => {
        const last = segments.at(-1);
        if (last?.interpolation === interpolation) last.coordinates.push(...coordinates.slice(1));
        else if (coordinates.length > 1) segments.push({ interpolation, coordinates });
      };
      let done = 0;
      for (const { first, last, track } of stretches) {
        const { interpolation, coordinates } = track.curve;
        if (interpolation !== "circularArc3Points" && !keeps.includes(interpolation)) {
          onFlattened?.();
          continue;
        }
        add({ interpolation: "linear", coordinates: vertices.slice(done, first + 1) });
        const own = vertices.slice(first, last + 1);
        const middle = own.filter(
          (at) => coordinates.length > 2 && compareVecs(vecOf(at), vecOf(coordinates[1])) === 0,
        );
        add({ interpolation, coordinates: [own[0], ...middle, own[own.length - 1]] });
        done = last;
      }
      add({ interpolation: "linear", coordinates: vertices.slice(done) });
      return curvePath(segments);
    });
  }

  /** With one more vertex on the curve for each chord. */
  refine(shape: Shape): Shape {
    return this.rewrite(shape, (vertices, stretches) => {
      const more = new Map<number, Vec>();
      for (const { first, last, track, isTurned } of stretches)
        for (const [i, t] of track.samples.slice(1).entries())
          more.set(isTurned ? last - i - 1 : first + i, track.at((track.samples[i] + t) / 2));
      return pathThrough(vertices.flatMap((at, i) => [vecOf(at), ...(more.has(i) ? [more.get(i) as Vec] : [])]));
    });
  }

  private rewrite(shape: Shape, write: (vertices: number[][], stretches: Stretch[]) => Path): Shape {
    return mapPaths(shape, (path, isRing) => {
      const { vertices, stretches } = this.trace(path, isRing);
      return stretches.length > 0 ? write(vertices, stretches) : path;
    });
  }

  /** A ring that starts within a curve is turned to start at the end of one. */
  private trace(path: Path, isRing: boolean): { vertices: number[][]; stretches: Stretch[] } {
    const given = positions(path);
    const plain = { vertices: given, stretches: this.stretchesOf(given) };
    const by = isRing ? given.findIndex((at) => this.byEnd.has(String(vecOf(at)))) : 0;
    if (by <= 0) return plain;
    const vertices = [...given.slice(by), ...given.slice(1, by + 1)];
    const stretches = this.stretchesOf(vertices);
    return stretches.length > plain.stretches.length ? { vertices, stretches } : plain;
  }

  private stretchesOf(vertices: number[][]): Stretch[] {
    const { frame, grid } = this.book;
    // Sines differ in their last digit from one machine to another, which may round to another cell.
    const isAt = (at: Vec, other: number[] | undefined): boolean =>
      !!other && distance(frame.into(at), frame.into(vecOf(other))) <= 2 * grid.resolution;
    const stretches: Stretch[] = [];
    for (let first = 0; first < vertices.length - 1; first++) {
      const candidates = this.byEnd.get(String(vecOf(vertices[first])));
      const found = candidates?.find(({ line }) => line.every((at, i) => isAt(at, vertices[first + i])));
      if (!found) continue;
      stretches.push({ ...found, first, last: first + found.line.length - 1 });
      first += found.line.length - 2;
    }
    return stretches;
  }
}
