/** Turns curves as they are defined into lines that follow them, and the sections that say so. */
import { boxOf } from "../box.js";
import { side } from "../orientation.js";
import { type Path, pathThrough, type Shape, ShapeError } from "../shape.js";
import type { Carrier } from "./carrier.js";
import type { CurveBook } from "./curve-book.js";
import { shorterWay } from "./geodetic.js";
import { MAX_CURVE_VERTICES, POLAR_ADVICE, tooManyVertices } from "./sampling.js";
import { checkForm, curveFault, distance, type Section, type Segment, STRIDES, samePlace } from "./segment.js";

/** Throws a ShapeError that names the segment at fault. Requires: the control points are finite. */
export function drawCurves(shape: Shape, book: CurveBook): Shape {
  const sections: Section[] = [];
  const budget = { left: MAX_CURVE_VERTICES };
  const draw = (path: Path, place: string, isRing: boolean, west?: number): Path => {
    const pen = (turns: number): Pen =>
      new Pen(book, place, budget.left).draw(path.segments ?? [], 360 * turns, isRing);
    const first = path.segments && pen(0);
    const turns = book.isGeographic ? turnsFor(path, first?.line ?? path, west) : 0;
    const drawn = first && turns !== 0 ? pen(turns) : first;
    if (!drawn)
      return turns === 0
        ? path
        : Object.assign(
            path.map((value, i) => (i & 1 ? value : shifted(value, 360 * turns))),
            { z: path.z, m: path.m },
          );
    budget.left -= drawn.line.length / 2;
    for (const section of drawn.sections) sections.push(section);
    return drawn.line;
  };
  const numbered = (kind: string, i: number, count: number): string => (count > 1 ? ` of ${kind} ${i + 1}` : "");
  const lines = shape.lines.map((line, i, { length }) => draw(line, numbered("line", i, length), false));
  const polygons = shape.polygons.map((rings, p, polygons) => {
    const placeOf = (i: number): string => numbered("ring", i, rings.length) + numbered("polygon", p, polygons.length);
    const shell = rings.slice(0, 1).map((ring) => draw(ring, placeOf(0), true));
    const [west, , east] = boxOf(shell[0] ?? []);
    return [
      ...shell,
      ...rings.slice(1).map((ring, i) => draw(ring, placeOf(i + 1), true, east > 180 ? west : undefined)),
    ];
  });
  return { ...shape, lines, polygons, ...(sections.length > 0 && { sections }) };
}

/**
 * By how many whole turns a line must move. One with control points on both sides of the antimeridian lies at +180,
 * whichever way it runs, so that neighbours meet. A hole goes where its shell has gone.
 */
function turnsFor(given: Path, line: Path, shellWest: number | undefined): number {
  const [west, , east] = boxOf(line);
  if (shellWest !== undefined && east < shellWest) return 1;
  if (!given.segments) return 0;
  const [least, , most] = boxOf(given);
  return west < -360 || (west < -180 && least >= -180 && most > 0 && east <= 0) ? 1 : east > 360 ? -1 : 0;
}

const shifted = (longitude: number, by: number): number =>
  by === 0 ? longitude : Number((longitude + by).toFixed(12));

const isRoute = ({ interpolation }: Segment): boolean => interpolation === "geodesic" || interpolation === "loxodromic";

class Pen {
  line: Path = [];
  readonly sections: Section[] = [];
  private readonly vertices: number[][] = [];
  /** Whether the first and the last vertex so far were computed, and so give way to one that is given. */
  private readonly isComputed = { first: false, last: false };
  private shift = 0;

  constructor(
    private readonly book: CurveBook,
    private readonly place: string,
    private readonly room: number,
  ) {}

  draw(segments: Segment[], shift: number, isRing: boolean): this {
    this.shift = shift;
    segments.forEach((given, i) => {
      try {
        const segment: Segment = given.interpolation === "none" ? { ...given, interpolation: "loxodromic" } : given;
        checkForm(segment);
        for (const piece of piecesOf(segment)) {
          const placed = this.unrolled(piece);
          if (this.isStraight(placed)) this.join(placed.coordinates, false, false);
          else this.add(placed);
        }
        if (isRing && i === segments.length - 1) this.close();
      } catch (error) {
        if (!(error instanceof ShapeError)) throw error;
        throw new ShapeError(`segment ${i + 1}${this.place} (${given.interpolation}) ${error.message}`, error.fault);
      }
    });
    this.line = pathThrough(this.vertices);
    return this;
  }

  /** Longitudes go on from the last vertex, and a geodesic or a loxodrome takes the shorter way. */
  private unrolled(piece: Segment): Segment {
    if (!this.book.isGeographic) return piece;
    const last = this.vertices.at(-1);
    const start =
      piece.interpolation === "linear" || STRIDES[piece.interpolation]
        ? piece.coordinates[0]
        : this.book.courseOf(piece).at(0);
    if (last) this.shift = 360 * Math.round((last[0] - start[0]) / 360);
    const coordinates = piece.coordinates.map(([x, ...rest]) => {
      const detour = isRoute(piece) ? shorterWay(x - start[0]) - (x - start[0]) : 0;
      return [shifted(x, this.shift + 360 * Math.round(detour / 360)), ...rest];
    });
    return { ...piece, coordinates };
  }

  private add(piece: Segment): void {
    // The control points of a route are its vertices, and are rounded as those are. Rounding any other's would change its size.
    const place = (value: number): number => (isRoute(piece) ? this.book.grid.round(value) : value);
    const flat = { ...piece, coordinates: piece.coordinates.map(([x, y]) => [place(x), place(y)]) };
    const [first, last] = [flat.coordinates[0], flat.coordinates[flat.coordinates.length - 1]];
    // Both directions of a curve get the same samples, digit for digit.
    const isTurned = piece.interpolation in STRIDES && (last[0] - first[0] || last[1] - first[1]) < 0;
    if (isTurned) flat.coordinates.reverse();
    const carrier = this.book.carrierOf(flat);
    const { samples, end, box } = carrier;
    const isOnEarth = flat.coordinates.every(([, y]) => Math.abs(y) <= 90);
    if (this.book.isGeographic && isOnEarth && Math.max(-box[1], box[3]) > 90 + this.book.reach)
      throw curveFault(
        "runs beyond a pole: across the antimeridian write 180.1 for -179.9, and near a pole use a polar CRS",
      );
    if (this.vertices.length + samples.length > this.room)
      throw tooManyVertices(MAX_CURVE_VERTICES - this.room + this.vertices.length + samples.length);
    const [height, measure] = [piece, withMeasuresAsHeights(piece)].map((one) =>
      this.heightsOf(one, carrier, isTurned),
    );
    const vertices = samples.map((t, i) => [...carrier.sample(i), height(t), measure(t)]);
    this.sections.push({
      curve: carrier.curve,
      stops: [
        [0, ...carrier.sample(0)],
        [end, ...carrier.sample(samples.length - 1)],
      ],
    });
    if (isTurned) vertices.reverse();
    const areComputed = [0, -1].map((i) => {
      const [vertex = [], control = []] = [vertices.at(i), piece.coordinates.at(i)];
      const isGiven = distance(vertex, control) <= this.book.grid.resolution;
      if (isGiven) vertex.splice(0, control.length, ...control);
      return !isGiven;
    });
    this.join(vertices, areComputed[0], areComputed[1]);
  }

  /** Decimals that are collinear are so on the grid, though their doubles may not be. */
  private isStraight({ interpolation, coordinates }: Segment): boolean {
    if (interpolation === "linear") return true;
    if (!STRIDES[interpolation]) return false;
    const [a, ...rest] = coordinates.map((point) => point.map((value) => this.book.grid.toCells(value)));
    const b = rest.find((point) => !samePlace(point, a));
    if (!b) return true;
    const isCircle = interpolation === "circularArc3Points" && samePlace(a, rest[1]);
    return rest.length > 1 && !isCircle && rest.every(([x, y]) => side(a[0], a[1], b[0], b[1], x, y) === 0);
  }

  /** A spline's height is a third coordinate. Any other's changes evenly from one control point to the next. */
  private heightsOf(piece: Segment, { course: { marks } }: Carrier, isTurned: boolean): (t: number) => number {
    const heights = piece.coordinates.map((point) => point[2] ?? Number.NaN);
    if (!heights.some(Number.isFinite)) return () => Number.NaN;
    if (!marks) {
      const { at } = this.book.courseOf(piece);
      return (t) => at(t)[2];
    }
    if (isTurned) heights.reverse();
    return (t) => {
      const i = marks.findLastIndex((mark) => mark <= t);
      if (t === marks[i] || i === marks.length - 1) return heights[i];
      return heights[i] + ((heights[i + 1] - heights[i]) * (t - marks[i])) / (marks[i + 1] - marks[i]);
    };
  }

  private join(next: number[][], startsComputed: boolean, endsComputed: boolean): void {
    const { vertices, isComputed } = this;
    const last = vertices.pop();
    if (last && distance(last, next[0]) > this.book.reach)
      throw curveFault(
        `starts at (${next[0][0]}, ${next[0][1]}), but the one before it ends at (${last[0]}, ${last[1]})`,
      );
    const [x, y] = last && (!isComputed.last || startsComputed) ? last : next[0];
    const [[, , z0 = Number.NaN, m0 = Number.NaN], [, , z1 = Number.NaN, m1 = Number.NaN]] = [last ?? [], next[0]];
    const known = (value: number, other: number): number => (Number.isFinite(value) ? value : other);
    const [arriving, leaving] = [
      [x, y, known(z0, z1), known(m0, m1)],
      [x, y, known(z1, z0), known(m1, m0)],
    ];
    vertices.push(arriving);
    if (String(leaving) !== String(arriving)) vertices.push(leaving);
    for (let i = 1; i < next.length; i++) vertices.push(next[i]);
    if (!last) isComputed.first = startsComputed;
    isComputed.last = endsComputed;
  }

  private close(): void {
    const { vertices, isComputed, book } = this;
    const [first, last] = [vertices[0], vertices[vertices.length - 1]];
    if (book.isGeographic && Math.abs(last[0] - first[0]) > 359)
      throw curveFault(`closes a ring round a pole, ${POLAR_ADVICE}`);
    if (distance(first, last) > book.reach) return;
    const [kept, moved] = isComputed.first && !isComputed.last ? [last, first] : [first, last];
    vertices[moved === first ? 0 : vertices.length - 1] = [kept[0], kept[1], ...moved.slice(2)];
  }
}

/** Measures run along a curve as heights do, but no derivative is given for them. */
function withMeasuresAsHeights(piece: Segment): Segment {
  const level = (vectors: number[][]): number[][] => vectors.map(([x, y]) => [x, y]);
  const { coordinates, derivativeAtStart, derivativeAtEnd } = piece;
  return {
    ...piece,
    coordinates: coordinates.map(([x, y, , m = Number.NaN]) => [x, y, m]),
    ...(derivativeAtStart && { derivativeAtStart: level(derivativeAtStart) }),
    ...(derivativeAtEnd && { derivativeAtEnd: level(derivativeAtEnd) }),
  };
}

/** A string of geodesics, arcs or conics, one by one. */
export function piecesOf(segment: Segment): Segment[] {
  const { interpolation, coordinates } = segment;
  const stride = STRIDES[interpolation];
  if (!stride) return [segment];
  return Array.from({ length: (coordinates.length - 1) / stride }, (_, i) => ({
    interpolation,
    coordinates: coordinates.slice(i * stride, (i + 1) * stride + 1),
  }));
}
