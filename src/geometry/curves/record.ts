/** What is stored beside a line or an area that follows curves. All of it comes from its geometry and its sections. */
import { type Geometry, toGeoJson } from "../geojson.js";
import { ringSense } from "../orientation.js";
import { mapPaths, type Path, type Shape, withValuesOf } from "../shape.js";
import { bodyOf, facetsOf } from "../space/body.js";
import type { CurveBook } from "./curve-book.js";
import { ALL_CURVES, ARCS_ONLY, type Dialect, definePath } from "./define.js";
import { excessOf } from "./measure.js";
import { curveKey, distance, rangeOf, type Section } from "./segment.js";
import { SpaceTracer } from "./space-tracer.js";
import { isSpatial } from "./spatial.js";
import { Coverage, type Run, Tracer } from "./tracer.js";

/** The column `curves`. */
export interface CurveRecord {
  sections: Section[];
  /** The geometry in the JSON form of a changeset. */
  definition: Geometry;
  /** What the true length of its lines and the true area are more than those of `geom`. For a line, the area on its right. */
  extraLength: number;
  extraArea: number;
  /** Whether `curved` has lines for curves that WKB lacks. */
  isFlattened: boolean;
}

/** A geometry as its row has it. */
export interface Drawing {
  shape: Shape | null;
  curves?: CurveRecord;
  /** With its circular arcs. */
  curved?: Shape;
}

/** A shape's own sections come first. Unless `mayInherit`, it gets no others. */
export function traceShape(shape: Shape, tracer: Tracer, mayInherit: boolean): Map<Path, Run[]> {
  const coverages = [new Coverage(tracer.book, shape.sections ?? []), ...(mayInherit ? [tracer.coverage] : [])];
  const runs = new Map<Path, Run[]>();
  // A line that only crosses a curve may have a segment there that is shorter than the tolerance.
  const isMeant = ({ carrier, hits }: Run): boolean => {
    const [from, to] = [hits[0].t, hits[hits.length - 1].t];
    const [start, middle] = [from, (from + to) / 2].map(carrier.course.at);
    return coverages[0].has(carrier, (from + to) / 2) || 2 * distance(start, middle) > tracer.book.reach;
  };
  for (const path of [...shape.lines, ...shape.polygons.flat()]) {
    const found = tracer.runsOf(path, coverages);
    runs.set(path, mayInherit ? found.filter(isMeant) : found);
  }
  return runs;
}

/** In an order that does not depend on where rings start, and with the two ends of a ring joined. */
export function sectionsOf(runs: Map<Path, Run[]>, tracer: Tracer): Section[] {
  const keyed = [...runs].flatMap(([path, own]) =>
    own.map((run) => ({ key: run.carrier.key, section: tracer.sectionOf(path, run) })),
  );
  keyed.sort((a, b) => (a.key < b.key ? -1 : a.key > b.key ? 1 : rangeOf(a.section)[0] - rangeOf(b.section)[0]));
  const sections: Section[] = [];
  keyed.forEach(({ key, section: { curve, stops } }, i) => {
    const last = keyed[i - 1]?.key === key ? sections[sections.length - 1] : undefined;
    if (last && String(last.stops.at(-1)) === String(stops[0]))
      last.stops = [...last.stops.slice(0, -1), ...stops.slice(1)];
    else sections.push({ curve, stops });
  });
  return sections;
}

/** Text that is the same for the same parts of the same curves. */
export const sectionsKey = (sections: readonly Section[] = []): string =>
  sections
    .map((section) => `${curveKey(section.curve)} ${rangeOf(section)}`)
    .sort()
    .join();

/** The drawing's shape has just the sections that it follows. */
export function drawingOf(given: Shape | null, tracer: Tracer | undefined, mayInherit = true): Drawing {
  if (!given || !tracer) return { shape: given };
  const runs = traceShape(given, tracer, mayInherit);
  const sections = sectionsOf(runs, tracer);
  if (sections.length === 0) return { shape: { ...given, sections: undefined } };
  const { book } = tracer;
  const shape = { ...given, sections };
  const excess = (path: Path, measure: number): number =>
    (runs.get(path) ?? []).reduce(
      (sum, run) => sum + excessOf(path, run, book.isGeographic ? book.earth : undefined)[measure],
      0,
    );
  const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);
  const areas = shape.polygons.flatMap((rings) =>
    rings.map((ring, i) => (i === 0 ? 1 : -1) * ringSense(ring) * excess(ring, 1)),
  );
  const isFlattened = sections.some(({ curve }) => curve.interpolation !== "circularArc3Points");
  const defined = defineAlong(shape, runs, book, ALL_CURVES);
  const curves = {
    sections,
    definition: toGeoJson(defined),
    extraLength: sum(shape.lines.map((line) => excess(line, 0))),
    extraArea: sum(shape.polygons.length > 0 ? areas : shape.lines.map((line) => excess(line, 1))),
    isFlattened,
  };
  return { shape, curves, curved: isFlattened ? defineAlong(shape, runs, book, ARCS_ONLY) : defined };
}

function defineAlong(shape: Shape, runs: Map<Path, Run[]>, book: CurveBook, dialect: Dialect): Shape {
  return mapPaths(shape, (path, isRing) => {
    const own = runs.get(path) ?? [];
    return own.length === 0
      ? path
      : definePath(...(isRing ? turned(path, own) : ([path, own] as const)), book, dialect);
  });
}

/** A shape with the segments of its own sections. */
export const withSegments = (shape: Shape, tracer: Tracer, dialect: Dialect): Shape =>
  defineAlong(shape, traceShape(shape, tracer, false), tracer.book, dialect);

/** A ring that starts in the middle of a curve is turned to start where that ends. */
function turned(ring: Path, runs: Run[]): [Path, Run[]] {
  const [head, tail] = [runs[0], runs[runs.length - 1]];
  const count = ring.length / 2 - 1;
  const isSeam = head !== tail && head.first === 0 && tail.last === count && head.carrier === tail.carrier;
  if (!isSeam || head.hits[0].t !== tail.hits[tail.hits.length - 1].t) return [ring, runs];
  // Measures that end elsewhere than they start would lose one of the two.
  if (ring.m && !Object.is(ring.m[0], ring.m[count])) return [ring, runs];
  const by = head.last;
  const xy = [...ring.slice(2 * by), ...ring.slice(2, 2 * by + 2)];
  const path = withValuesOf(xy, ring, (values) => [...values.slice(by), ...values.slice(1, by + 1)]);
  const joined = { ...tail, last: count + by, hits: [...tail.hits, ...head.hits.slice(1)] };
  return [path, [...runs.slice(1, -1), joined].map((run) => ({ ...run, first: run.first - by, last: run.last - by }))];
}

/** For a shape that has its own sections, and takes no others. */
export const ownDrawing = (shape: Shape | null, book: CurveBook): Drawing =>
  shape && isSpatial(shape.sections)
    ? drawingInSpace(shape, book)
    : drawingOf(shape, shape?.sections && new Tracer(book, shape.sections), false);

function drawingInSpace(given: Shape, book: CurveBook): Drawing {
  const tracer = new SpaceTracer(book, given.sections ?? []);
  const sections = tracer.sectionsOf(given);
  if (sections.length === 0) return { shape: { ...given, sections: undefined } };
  const shape = { ...given, sections };
  const [coarse, fine] = [shape, tracer.refine(shape)].map((one) => {
    const body = bodyOf(one, false);
    const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);
    return [
      sum(body.lines.map((line) => book.frame.length(line))),
      sum(facetsOf(body).map((one) => book.frame.area(one))),
    ];
  });
  // What a chord lacks falls with the square of its length, so halving the chords makes up three quarters.
  const [extraLength, extraArea] = fine.map((size, i) => (4 / 3) * (size - coarse[i]));
  // WKB has no polyhedral surface with arcs.
  const isPolyhedral = !!shape.polyhedra?.length;
  const isFlattened = isPolyhedral || sections.some(({ curve }) => curve.interpolation !== "circularArc3Points");
  const definition = toGeoJson(tracer.define({ ...shape, polyhedra: undefined }, ALL_CURVES));
  const curves = { sections, definition, extraLength, extraArea, isFlattened };
  return { shape, curves, curved: isPolyhedral ? shape : tracer.define(shape, ARCS_ONLY) };
}
