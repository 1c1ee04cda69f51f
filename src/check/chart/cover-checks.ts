/** The skin of the earth tiles the coverage, and all else lies in that. */
import type { ChartFeature } from "../../formats/chart/features.js";
import type { Vertex } from "../../formats/chart/records.js";
import { interiorPoint } from "../../geometry/measures.js";
import { ringSense } from "../../geometry/orientation.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { findInvalidity } from "../../kernel/planar/validity.js";
import { listSome } from "../../problems/wording.js";
import { Arrangement, type Region } from "../arrangement.js";
import { Areas, between } from "./areas.js";
import { type Chart, describe, isArea, isCurve, METRES_IN_A_DEGREE, type User } from "./chart.js";
import type { CheckName } from "./checks.js";

const others = (features: ChartFeature[]): string => listSome(features.slice(1).map(describe), 3);

export function checkTiling(chart: Chart): void {
  const { skin, coverage, blanks, tolerance } = chart;
  const areas = [...skin, ...coverage, ...blanks];
  if (areas.length === 0) return;
  const shapes = new ShapeList(areas.map(({ tracing }) => tracing.shape));
  const { faces } = new Arrangement(shapes, new Set([...areas.keys()].filter((f) => findInvalidity(shapes, f))));
  const isSkin = (f: number): boolean => f < skin.length;
  const isCoverage = (f: number): boolean => !isSkin(f) && f < skin.length + coverage.length;
  const report = (check: CheckName, regions: Region[], say: (features: ChartFeature[]) => string): void => {
    for (const { features, location } of regions.filter(({ area, perimeter }) => 2 * area > tolerance * perimeter)) {
      const around = check === "skin-gap" ? chart.covered.holding(location).slice(0, 1) : [];
      const named = around.concat(features.map((f) => areas[f]));
      if (check !== "skin-gap" || around.length > 0) chart.report(check, named, say(named), location);
    }
  };
  const gaps = faces.gaps(isSkin, (features) => features.some(isCoverage));
  report(
    "skin-gap",
    gaps,
    (named) => `has a gap in the skin of the earth${named[1] ? `, beside ${others(named)}` : ""}`,
  );
  report("skin-outside", faces.excesses(isSkin, isCoverage), () => "is skin of the earth outside the coverage");
  report("skin-overlap", faces.overlaps(isSkin), (named) => `overlaps ${others(named)}`);
  report(
    "coverage-overlap",
    faces.overlaps((f) => !isSkin(f)),
    (named) => `overlaps ${others(named)}`,
  );
}

/** Whether all of an edge is on the boundary of the coverage. */
function isOnLimit({ covered }: Chart, vertices: Vertex[]): boolean {
  const isOn = (vertex: Vertex): boolean => covered.bounding(vertex).length > 0;
  return vertices.every((vertex, i) => isOn(vertex) && (i === 0 || isOn(between(vertices[i - 1], vertex))));
}

/** A ring that runs the wrong way has its own finding, and counts here as if it ran the right way. */
function hasAreaOnRight({ feature, pointer, vertices: [[x, y], [nextX, nextY]] }: User): boolean {
  const ring = feature.tracing.surfaces
    .flat()
    .find(({ xy }) =>
      xy.some(
        (value, i) => i % 2 === 0 && value === x && xy[i + 1] === y && xy[i + 2] === nextX && xy[i + 3] === nextY,
      ),
    );
  return !pointer.isReversed === (!ring || ringSense(ring.xy) > 0 === ring.isHole);
}

export function checkSkinEdges(chart: Chart): void {
  const skin = new Set(chart.skin);
  for (const [record, all] of chart.users) {
    const users = isCurve(record)
      ? all.filter(({ feature, vertices }) => skin.has(feature) && vertices.length > 1)
      : [];
    if (users.length === 0) continue;
    const [features, [{ vertices }, second]] = [users.map(({ feature }) => feature), users];
    const at = between(vertices[0], vertices[1]);
    if (!second && !isOnLimit(chart, vertices))
      chart.report(
        "skin-edge-outer",
        features,
        `is the only skin on ${record.name}, which is not on the limit of the coverage`,
        at,
      );
    const isSameWay = second && !users[0].pointer.isReversed === !second.pointer.isReversed;
    if (users.length > 2 || (isSameWay && hasAreaOnRight(users[0]) === hasAreaOnRight(second)))
      chart.report(
        "skin-edge-inner",
        features,
        `is on the same side of ${record.name} as other skin: ${others(features)}`,
        at,
      );
  }
}

/** What strays by less than the scale shows is only a warning, since IHO's own sound cells do that. */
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

/** An area that the limit of the data cuts says so on that edge. */
export function checkLimitMarks(chart: Chart): void {
  const unmarked = new Set<ChartFeature>();
  const exempt = new Set([...chart.coverage, ...chart.blanks]);
  for (const [record, all] of chart.users) {
    const users = all.filter(({ feature }) => isArea(feature) && !exempt.has(feature));
    if (!isCurve(record) || users.length === 0) continue;
    const isOn = isOnLimit(chart, users[0].vertices);
    for (const { feature, pointer, vertices } of users) {
      const mask = feature.record.masks.find(({ target }) => target === record.name) ?? pointer;
      if (mask.isAtLimit && !isOn)
        chart.report(
          "limit-false",
          [feature],
          `marks ${record.name} as on the limit of the data, which it is not`,
          vertices[0],
        );
      if (!isOn || mask.isAtLimit || (chart.isS101 && mask.isMasked) || unmarked.has(feature)) continue;
      unmarked.add(feature);
      chart.report(
        "limit-unmarked",
        [feature],
        `does not mark ${record.name} as on the limit of the data`,
        vertices[0],
      );
    }
  }
}
