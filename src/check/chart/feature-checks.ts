/** The checks that one feature decides. */
import type { ChartFeature } from "../../formats/chart/features.js";
import { ringSense } from "../../geometry/orientation.js";
import { type Path, polygonShape } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { findSelfContacts } from "../../kernel/planar/exact-contacts.js";
import { findInvalidities } from "../../kernel/planar/validity.js";
import { propertiesJson } from "../../values/json/values.js";
import { type Chart, describe, isCurve } from "./chart.js";
import type { CheckName } from "./checks.js";

const MOST_PLACES = 5;

export function checkFeatures(chart: Chart): void {
  const seen = new Map<string, ChartFeature>();
  for (const feature of chart.features) {
    for (const { kind, message, location } of feature.tracing.faults) chart.report(kind, [feature], message, location);
    checkRings(chart, feature);
    checkHoles(chart, feature);
    checkCrossings(chart, feature);
    checkReuse(chart, feature);
    if (!feature.tracing.shape) continue;
    const primitives = feature.tracing.uses.map(({ record }) => record.name).sort();
    const content = `${feature.layer} ${propertiesJson(feature.properties)} ${primitives}`;
    const twin = seen.get(content);
    if (twin)
      chart.report("feature-doubled", [feature, twin], `has the class, attributes and geometry of ${describe(twin)}`);
    else seen.set(content, feature);
  }
}

function checkRings(chart: Chart, feature: ChartFeature): void {
  for (const rings of feature.tracing.surfaces) {
    const shells = rings.filter(({ isHole }) => !isHole);
    if (shells.length !== 1) chart.report("shell-count", [feature], `has ${shells.length} outer rings`, shells[1]?.xy);
    else if (rings[0].isHole && !chart.isS101)
      chart.report("shell-count", [feature], "lists a hole first", rings[0].xy);
    for (const { xy, isHole } of rings) {
      if (isHole && ringSense(xy) < 0) chart.report("hole-direction", [feature], "has a hole that runs clockwise", xy);
      if (!isHole && ringSense(xy) > 0)
        chart.report("shell-direction", [feature], "has an outer ring that runs anticlockwise", xy);
    }
  }
}

const positionsOf = (xy: Path): number[][] => xy.flatMap((x, i) => (i % 2 === 0 && i > 0 ? [[x, xy[i + 1]]] : []));

function checkHoles(chart: Chart, feature: ChartFeature): void {
  for (const [shell, ...holes] of feature.tracing.shape?.polygons ?? []) {
    const outer = new Set(holes.length > 0 ? positionsOf(shell).map(String) : []);
    for (const hole of holes) {
      const [, second] = positionsOf(hole).filter((position) => outer.has(String(position)));
      if (second)
        chart.report("hole-touches", [feature], "has a hole that meets its outer ring more than once", second);
    }
  }
}

const checkOf = (reason: string): CheckName =>
  /cut it in two/.test(reason)
    ? "hole-touches"
    : /lies (in|out)side/.test(reason)
      ? "hole-misplaced"
      : "boundary-crosses";

function checkCrossings(chart: Chart, feature: ChartFeature): void {
  const { polygons = [], lines = [] } = feature.tracing.shape ?? {};
  for (const rings of polygons)
    for (const { reason, location } of findInvalidities(new ShapeList([polygonShape(rings)]), 0, MOST_PLACES))
      chart.report(checkOf(reason), [feature], `is invalid: ${reason}`, location);
  for (const line of lines)
    for (const at of findSelfContacts(line).slice(0, MOST_PLACES))
      chart.report("line-crosses", [feature], "crosses or touches itself", at);
}

/** Two surfaces of one feature may lie side by side. */
function checkReuse(chart: Chart, feature: ChartFeature): void {
  const used = new Set<string>();
  for (const { record, vertices } of feature.tracing.uses) {
    if (record.kind === "surface") used.clear();
    if (isCurve(record) && used.has(record.name))
      chart.report("edge-reused", [feature], `uses ${record.name} twice`, vertices[0]);
    used.add(record.name);
  }
}
