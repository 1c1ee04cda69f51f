import { transformInPlace } from "../../catalog/crs/transform.js";
import type { Session } from "../../db/session.js";
import type { Crs } from "../../geometry/crs/system.js";
import { CurveBook } from "../../geometry/curves/curve-book.js";
import type { Interpolation } from "../../geometry/curves/segment.js";
import { drawInSpace } from "../../geometry/curves/spatial.js";
import { Tracer } from "../../geometry/curves/tracer.js";
import { mapPaths, type Path, pathsOf, positions, type Shape, ShapeError, withValuesOf } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { prepareCurves } from "../../kernel/curves/prepare.js";
import { newSettings } from "../../profiles/settings.js";

/** These mean the same in every coordinate system. */
const ON_EARTH: Interpolation[] = ["geodesic", "loxodromic", "circularArcCenterPointWithRadius"];
const PROBES = 16;

/** Curves that are on their way to another coordinate system. A plane curve is another curve there, unless it is small. */
export class Crossing {
  /** For each shape its line, and after that some points on its plane curves. */
  private readonly lines = new ShapeList();
  private readonly places = new Map<number, number>();
  private readonly book: CurveBook;

  /** In space: for each shape, the parameters of the vertices of each curve, from its first control point. */
  private readonly paces = new Map<number, number[][]>();

  constructor(
    private readonly from: Crs,
    private readonly isInSpace: boolean,
  ) {
    this.book = new CurveBook(from.definition, newSettings(from, {}));
  }

  /** Throws a ShapeError. */
  add(s: number, defined: Shape): void {
    this.places.set(s, this.lines.length);
    if (this.isInSpace) {
      const paces: number[][] = [];
      this.paces.set(s, paces);
      const note = (samples: number[], isTurned: boolean): number[] => {
        paces.push(isTurned ? backwards(samples) : samples);
        return samples;
      };
      this.lines.add({ ...drawInSpace(defined, this.book, note), sections: undefined });
      return;
    }
    const { sections = [], ...line } = prepareCurves(defined, this.book);
    const probes = sections.flatMap(({ curve }) => {
      const { course, end } = this.book.carrierOf(curve);
      return Array.from({ length: ON_EARTH.includes(curve.interpolation) ? 0 : PROBES }, (_, i) =>
        course.at(((i + 0.5) * end) / PROBES).slice(0, 2),
      );
    });
    this.lines.add(line);
    this.lines.add({ type: "MultiPoint", points: probes, lines: [], polygons: [] });
  }

  transform(session: Session, to: Crs): Promise<void> {
    return transformInPlace(
      session,
      this.lines.types.map((_, s) => this.lines.coordinates(s)),
      this.from,
      to,
    );
  }

  /** The curves through the transformed control points, if they run where the old ones did. Else just the old line. */
  arrive(s: number, moved: Shape, book: CurveBook): { shape: Shape; isFlattened: boolean } {
    const place = this.places.get(s) ?? 0;
    if (this.isInSpace) return this.arriveInSpace(s, mapPaths(moved, withMovedControls), book);
    const [line, probes] = [this.lines.get(place) ?? moved, this.lines.get(place + 1)?.points ?? []];
    try {
      const shape = prepareCurves(mapPaths(moved, withMovedControls), book);
      const tracer = new Tracer(book, shape.sections ?? []);
      if (probes.every(([x, y]) => tracer.near(x, y, book.tolerance * 0.75).length > 0))
        return { shape, isFlattened: false };
    } catch (error) {
      if (!(error instanceof ShapeError) || probes.length === 0) throw error;
    }
    return { shape: line, isFlattened: true };
  }

  /** The new curves are drawn at the old ones' parameters, and compared in plan. They give the heights either way. */
  private arriveInSpace(s: number, moved: Shape, book: CurveBook): { shape: Shape; isFlattened: boolean } {
    const paces = [...(this.paces.get(s) ?? [])];
    const twin = drawInSpace(moved, book, (samples, isTurned) => {
      const own = paces.shift() ?? samples;
      return isTurned ? backwards(own) : own;
    });
    const old = pathsOf(this.lines.get(this.places.get(s) ?? 0));
    const paths = pathsOf(twin);
    const isAlike = paths.every((path, p) => path.length === old[p].length);
    const isNear = paths.every((path, p) =>
      path.every((value, i) => Math.abs(value - old[p][i]) <= book.tolerance / 2),
    );
    const isOnEarth = !twin.sections?.some(({ curve }) => !ON_EARTH.includes(curve.interpolation));
    if (!isAlike || isNear || isOnEarth) return { shape: drawInSpace(moved, book), isFlattened: false };
    const flat = mapPaths(twin, (path) => withValuesOf(old[paths.indexOf(path)].slice(), path));
    return { shape: { ...flat, sections: undefined }, isFlattened: true };
  }
}

const backwards = (samples: number[]): number[] => samples.map((t) => 1 - t).reverse();

function withMovedControls(path: Path): Path {
  const controls = positions(path);
  let at = 0;
  const segments = path.segments?.map((segment) => {
    at += segment.coordinates.length;
    return { ...segment, coordinates: controls.slice(at - segment.coordinates.length, at) };
  });
  return Object.assign(path, { segments });
}
