/** The skin of the earth tiles the coverage, and every other feature lies within the coverage. */
import type { ChartFeature } from "../../formats/chart/features.js";
import type { Vertex } from "../../formats/chart/records.js";
import { interiorPoint } from "../../geometry/measures.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { findInvalidity } from "../../kernel/planar/validity.js";
import { Arrangement, type Region } from "../arrangement.js";
import { Areas } from "./areas.js";
import { type Chart, describeOthers, isCurve, METRES_IN_A_DEGREE } from "./chart.js";

export function checkTiling(chart: Chart): void {
  const { skin, coverage, blanks, tolerance } = chart;
  const areas = [...skin, ...coverage, ...blanks];
  if (areas.length === 0) return;
  const shapes = new ShapeList(areas.map(({ tracing }) => tracing.shape));
  const { faces } = new Arrangement(shapes, new Set([...areas.keys()].filter((f) => findInvalidity(shapes, f))));
  const isSkin = (f: number): boolean => f < skin.length;
  const isCoverage = (f: number): boolean => !isSkin(f) && f < skin.length + coverage.length;
  /** The regions that are wider than the tolerance. */
  const wide = (regions: Region[]) =>
    regions
      .filter(({ area, perimeter }) => 2 * area > tolerance * perimeter)
      .map(({ features, location }) => ({ named: features.map((f) => areas[f]), location }));
  for (const { named, location } of wide(faces.gaps(isSkin, (features) => features.some(isCoverage)))) {
    const [around] = chart.covered.holding(location);
    if (!around) continue;
    const beside = named.length > 0 ? `, beside ${describeOthers([around, ...named])}` : "";
    chart.report("skin-gap", [around, ...named], `has a gap in the skin of the earth${beside}`, location);
  }
  for (const { named, location } of wide(faces.excesses(isSkin, isCoverage)))
    chart.report("skin-outside", named, "is skin of the earth outside the coverage", location);
  for (const { named, location } of wide(faces.overlaps(isSkin)))
    chart.report("skin-overlap", named, `overlaps ${describeOthers(named)}`, location);
  for (const { named, location } of wide(faces.overlaps((f) => !isSkin(f))))
    chart.report("coverage-overlap", named, `overlaps ${describeOthers(named)}`, location);
}

/** A feature that strays by less than the scale shows is only a warning, since IHO's own sound cells do that. */
export function checkWithinCoverage(chart: Chart): void {
  const blank = new Areas(chart.blanks, chart.tolerance);
  const wide = new Areas(chart.coverage, chart.leastShown / METRES_IN_A_DEGREE || 0);
  const places = findStrays(chart);
  // The skin has its own check.
  for (const feature of [...chart.skin, ...chart.coverage, ...chart.blanks]) places.delete(feature);
  for (const [feature, strays] of places) {
    const far = strays.find((at) => wide.bounding(at).length === 0);
    const [at, how] = far ? [far, ""] : [strays[0], ", by less than 0.3 mm on the chart"];
    const check = blank.holding(at).length > 0 ? "in-no-coverage" : "outside-coverage";
    chart.report(check, [feature], `reaches outside the coverage${how}`, at, !far);
  }
}

/** For each feature that has any, positions outside the coverage: on its primitives, or in a hole of the coverage that it spans. */
function findStrays({ covered, coverage, features, users, tolerance }: Chart): Map<ChartFeature, Vertex[]> {
  const strays = new Map<ChartFeature, Vertex[]>();
  const add = (feature: ChartFeature, at: Vertex[]): unknown =>
    strays.set(feature, at.concat(strays.get(feature) ?? []));
  const isOutside = (at: Vertex): boolean => covered.holding(at).length === 0;
  for (const [record, own] of users) {
    const lines = isCurve(record) ? [own[0].vertices] : own[0].vertices.map((vertex) => [vertex]);
    const outside = lines.flatMap((line) => covered.samples(line)).filter(isOutside);
    if (outside.length > 0) for (const { feature } of own) add(feature, outside);
  }
  const holes = coverage.flatMap(({ tracing }) => tracing.shape?.polygons.flatMap((rings) => rings.slice(1)) ?? []);
  const bare = holes.map((ring) => interiorPoint([ring])).filter(isOutside);
  const areas = new Areas(bare.length > 0 ? features : [], tolerance);
  for (const at of bare) for (const feature of areas.holding(at)) add(feature, [at]);
  return strays;
}
