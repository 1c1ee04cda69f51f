/** Areas as the database's `area_of` and the view `feature_curve` have them. */
import { ringSense } from "../orientation.js";
import type { Path, Shape } from "../shape.js";
import type { CurveBook } from "./curve-book.js";
import { earthMetric, type Metric, planeMetric } from "./measure.js";
import { ownDrawing } from "./record.js";
import { distance } from "./segment.js";

/** In the plane, areas are swept from `origin`. */
export const metricOf = (book: CurveBook, origin: readonly number[]): Metric =>
  book.isGeographic && book.earth ? earthMetric(book.earth) : planeMetric(origin);

/** What a straight side sweeps. In degrees a long one is cut into parts of at most a degree. */
export function sweptBy(a: readonly number[], b: readonly number[], metric: Metric, book: CurveBook): number {
  const parts = book.isGeographic ? Math.ceil(distance(a, b)) : 1;
  const at = (i: number): readonly number[] =>
    i === parts ? b : [0, 1].map((k) => a[k] + ((b[k] - a[k]) * i) / parts);
  let sum = 0;
  for (let i = 0; i < parts; i++) sum += metric(at(i), at(i + 1))[1];
  return sum;
}

/** 1 if a ring has its polygon on its left, and else -1. */
export const senseOf = (ring: Path, place: number): number => (place === 0 ? 1 : -1) * ringSense(ring);

/** Of a shape in the dataset's coordinates, with its true curves. */
export function areaOf(shape: Shape, book: CurveBook): number {
  let sum = shape.polygons.length > 0 ? (ownDrawing(shape, book).curves?.extraArea ?? 0) : 0;
  for (const rings of shape.polygons) {
    for (const [place, ring] of rings.entries()) {
      const [metric, sense] = [metricOf(book, ring), senseOf(ring, place)];
      for (let i = 2; i < ring.length; i += 2)
        sum += sense * sweptBy(ring.slice(i - 2, i), ring.slice(i, i + 2), metric, book);
    }
  }
  return sum;
}
