/** The checks on how areas use their edges: the skin has each edge once on either side, and edges on the limit of the data are marked. */
import type { ChartFeature } from "../../formats/chart/features.js";
import type { Vertex } from "../../formats/chart/records.js";
import { marksOf } from "../../formats/chart/trace.js";
import { ringSense } from "../../geometry/orientation.js";
import type { Path } from "../../geometry/shape.js";
import { between } from "./areas.js";
import { type Chart, describeOthers, isArea, isCurve, type User } from "./chart.js";

export function checkSkinEdges(chart: Chart): void {
  const skin = new Set(chart.skin);
  for (const [record, all] of chart.users) {
    const users = all.filter(({ feature, vertices }) => skin.has(feature) && vertices.length > 1);
    if (isCurve(record) && users.length > 0) checkSkinEdge(chart, users);
  }
}

function checkSkinEdge(chart: Chart, users: User[]): void {
  const [{ record, vertices }] = users;
  const features = users.map(({ feature }) => feature);
  const at = between(vertices[0], vertices[1]);
  if (users.length === 1 && !isOnLimit(chart, vertices)) {
    const message = `is the only skin on ${record.name}, which is not on the limit of the coverage`;
    chart.report("skin-edge-outer", features, message, at);
  }
  if (users.length > 2 || (users.length === 2 && areOnOneSide(users[0], users[1]))) {
    const message = `is on the same side of ${record.name} as other skin: ${describeOthers(features)}`;
    chart.report("skin-edge-inner", features, message, at);
  }
}

const areOnOneSide = (a: User, b: User): boolean =>
  !a.pointer.isReversed === !b.pointer.isReversed && hasAreaOnRight(a) === hasAreaOnRight(b);

/** Whether the area lies to the right of the edge as the file stores it. The ring's true direction decides, since a wrong one has its own finding. */
function hasAreaOnRight({ feature, pointer, vertices: [a, b] }: User): boolean {
  const ring = feature.tracing.surfaces.flat().find(({ xy }) => hasSegment(xy, a, b));
  const runsAsItShould = !ring || ringSense(ring.xy) > 0 === ring.isHole;
  return runsAsItShould !== !!pointer.isReversed;
}

const hasSegment = (xy: Path, a: Vertex, b: Vertex): boolean =>
  xy.some((x, i) => i % 2 === 0 && x === a[0] && xy[i + 1] === a[1] && xy[i + 2] === b[0] && xy[i + 3] === b[1]);

/** An area that is cut off by the limit of the data must mark its edges there, and no others. Missing marks are reported once for each area. */
export function checkLimitMarks(chart: Chart): void {
  const reported = new Set<ChartFeature>();
  const exempt = new Set([...chart.coverage, ...chart.blanks]);
  for (const [record, all] of chart.users) {
    const users = all.filter(({ feature }) => isArea(feature) && !exempt.has(feature));
    if (!isCurve(record) || users.length === 0) continue;
    const isOn = isOnLimit(chart, users[0].vertices);
    const what = `${record.name} as on the limit of the data`;
    for (const user of users) {
      const { feature, vertices } = user;
      const { isAtLimit, isMasked } = marksOf(feature.record, user);
      if (isAtLimit && !isOn) chart.report("limit-false", [feature], `marks ${what}, which it is not`, vertices[0]);
      if (!isOn || isAtLimit || (chart.isS101 && isMasked) || reported.has(feature)) continue;
      reported.add(feature);
      chart.report("limit-unmarked", [feature], `does not mark ${what}`, vertices[0]);
    }
  }
}

/** Whether all of an edge is on the boundary of the coverage. */
function isOnLimit({ covered }: Chart, vertices: Vertex[]): boolean {
  const isOn = (vertex: Vertex): boolean => covered.bounding(vertex).length > 0;
  return vertices.every((vertex, i) => isOn(vertex) && (i === 0 || isOn(between(vertices[i - 1], vertex))));
}
