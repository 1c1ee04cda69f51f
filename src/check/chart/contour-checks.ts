/** Depth contours do not cross, and agree with the areas that they lie in. */
import type { ChartFeature } from "../../formats/chart/features.js";
import type { Vertex } from "../../formats/chart/records.js";
import type { Path } from "../../geometry/shape.js";
import { ShapeList } from "../../geometry/shape-list.js";
import { Arrangement } from "../arrangement.js";
import { Areas } from "./areas.js";
import { type Chart, describe, isCurve, numberOf } from "./chart.js";
import type { CheckName } from "./checks.js";

/** The layers of S-57 and of S-101. */
const CONTOURS = ["depcnt", "depthcontour"];
const DEPTH_AREAS = ["depare", "deptharea"];
const DREDGED_AREAS = ["drgare", "dredgedarea"];

const depthOf = (contour: ChartFeature): number => numberOf(contour, "VALDCO", "valueOfDepthContour");

export function checkContours(chart: Chart): void {
  const contours = chart.features.filter(({ layer, tracing }) => CONTOURS.includes(layer) && tracing.shape);
  if (contours.length === 0) return;
  checkCrossings(chart, contours);
  const skin = new Set(chart.skin);
  const waters = new Areas(chart.areasOf(...DEPTH_AREAS, ...DREDGED_AREAS), chart.tolerance);
  for (const contour of contours) {
    const floating = contour.tracing.uses.filter(
      ({ record }) => isCurve(record) && !chart.users.get(record)?.some(({ feature }) => skin.has(feature)),
    );
    const samples = floating.flatMap(({ vertices }) => waters.samples(vertices));
    const places = new Map(samples.flatMap((at) => waters.holding(at).map((area) => [area, at] as const)));
    for (const [area, at] of places) checkDepth(chart, contour, area, at);
  }
}

/** A depth that is unknown is NaN, and contradicts nothing. */
function checkDepth(chart: Chart, contour: ChartFeature, area: ChartFeature, at: Vertex): void {
  const depth = depthOf(contour);
  const least = numberOf(area, "DRVAL1", "depthRangeMinimumValue");
  const most = numberOf(area, "DRVAL2", "depthRangeMaximumValue");
  const report = (check: CheckName, why: string): void =>
    chart.report(check, [contour, area], `runs through ${describe(area)}, ${why}`, at);
  const mismatch = DREDGED_AREAS.includes(area.layer) ? "contour-in-dredged-area" : "contour-in-depth-area";
  if (depth < least || depth > most) report(mismatch, `whose depths do not include its ${depth} m`);
  else report("contour-floats", "and not along its boundary");
}

/** Contours may touch, and run together along a cliff. */
function checkCrossings(chart: Chart, contours: ChartFeature[]): void {
  const { contacts } = new Arrangement(new ShapeList(contours.map(({ tracing }) => tracing.shape)), new Set());
  const report = (a: ChartFeature, b: ChartFeature, at: number[]): void => {
    if (a !== b) chart.report("contours-cross", [a, b], `crosses ${describe(b)}`, at);
  };
  for (const { kind, features, location } of contacts)
    if (kind === "crossing") report(contours[features[0]], contours[features[1]], location);
  const passes = new Map<string, Pass[]>();
  for (const contour of contours) {
    for (const pass of (contour.tracing.shape?.lines ?? []).flatMap((line) => passesOf(contour, line))) {
      const earlier = passes.get(String(pass.at)) ?? [];
      for (const other of earlier) if (interleave(other, pass)) report(other.contour, contour, pass.at);
      passes.set(String(pass.at), [...earlier, pass]);
    }
  }
}

/** A contour's way through one of its vertices, with the directions of its two sides in rising order. */
interface Pass {
  contour: ChartFeature;
  at: number[];
  directions: number[];
}

function passesOf(contour: ChartFeature, xy: Path): Pass[] {
  const line = xy[0] === xy.at(-2) && xy[1] === xy.at(-1) ? xy.concat(xy.slice(2, 4)) : xy;
  return Array.from({ length: Math.max(0, line.length / 2 - 2) }, (_, v) => {
    const [ax, ay, x, y, bx, by] = line.slice(2 * v, 2 * v + 6);
    const directions = [Math.atan2(ay - y, ax - x), Math.atan2(by - y, bx - x)].sort((a, b) => a - b);
    return { contour, at: [x, y], directions };
  });
}

const interleave = ({ directions: [a, b] }: Pass, { directions: [c, d] }: Pass): boolean =>
  (a < c && c < b && b < d) || (c < a && a < d && d < b);
