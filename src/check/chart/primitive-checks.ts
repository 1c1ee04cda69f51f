/** The checks on a cell's own nodes and edges. */
import type { ChartFeature } from "../../formats/chart/features.js";
import type { ChartRecord, Vertex } from "../../formats/chart/records.js";
import { isSame } from "../../formats/chart/rings.js";
import { type Chart, isCurve, METRES_IN_A_DEGREE } from "./chart.js";

const usersOf = ({ users }: Chart, record: ChartRecord): ChartFeature[] =>
  users.get(record)?.map(({ feature }) => feature) ?? [];

export function checkEdges(chart: Chart): void {
  const owners = new Map<string, ChartRecord>();
  for (const [record, [{ vertices }]] of [...chart.users].filter(([one]) => isCurve(one))) {
    const features = usersOf(chart, record);
    const repeated = vertices.find((vertex, i) => isSame(vertex, vertices[i - 1]));
    if (repeated)
      chart.report("vertex-repeated", features, `has one vertex twice in a row, in ${record.name}`, repeated);
    const close =
      vertices.length > 2 && vertices.find((vertex, i) => i > 0 && metres(vertices[i - 1], vertex) < chart.leastShown);
    if (close)
      chart.report(
        "vertices-close",
        features,
        `has vertices closer than 0.3 mm on the chart, in ${record.name}`,
        close,
      );
    const doubled = findDoubled(record, vertices, owners);
    // S-101 asks only for level 3a, at which curves may coincide.
    if (doubled && !chart.isS101)
      chart.report("edge-doubled", features, `uses ${record.name}, which runs along ${doubled.other.name}`, doubled.at);
  }
}

const metres = ([ax, ay]: Vertex, [bx, by]: Vertex): number =>
  METRES_IN_A_DEGREE * Math.hypot((bx - ax) * Math.cos((ay * Math.PI) / 180), by - ay);

/** `owners` has the first edge of each segment so far. */
function findDoubled(record: ChartRecord, vertices: Vertex[], owners: Map<string, ChartRecord>) {
  let found: { other: ChartRecord; at: Vertex } | undefined;
  for (let i = 1; i < vertices.length; i++) {
    const key = [String(vertices[i - 1]), String(vertices[i])].sort().join(" ");
    const other = owners.get(key) ?? record;
    owners.set(key, other);
    if (other !== record) found ??= { other, at: vertices[i] };
  }
  return found;
}

export function checkNodes(chart: Chart): void {
  const { records } = chart.cell;
  const edgesAt = new Map<string, ChartRecord>();
  for (const record of records.values())
    if (isCurve(record)) for (const { target } of record.parts) edgesAt.set(target, record);
  const places = new Map<string, ChartRecord>();
  for (const node of [...records.values()].filter(({ kind }) => kind.endsWith(" node"))) {
    const [edge, at] = [edgesAt.get(node.name), node.segments[0]?.[0]];
    const features = usersOf(chart, node).concat(edge ? usersOf(chart, edge) : []);
    const subject = `${features.length > 0 ? "uses" : "there is"} ${node.name}`;
    if (edge && node.kind === "isolated node")
      chart.report("node-kind", features, `${subject}, at which an edge ends`, at);
    if (node.kind !== "connected node") continue;
    if (!edge && features.length > 0) chart.report("node-kind", features, `${subject}, at which no edge ends`, at);
    const twin = places.get(String(at));
    if (twin) chart.report("node-doubled", features, `${subject}, which lies on ${twin.name}`, at);
    places.set(String(at), node);
  }
}

/** What only an unused primitive uses is not named again. */
export function checkUse(chart: Chart): void {
  for (const record of chart.cell.findUnused())
    chart.report("primitive-unused", [], `no feature uses ${record.name}`, placeOf(chart, record));
}

function placeOf({ cell }: Chart, start: ChartRecord): Vertex | undefined {
  const seen = new Set<ChartRecord>();
  for (
    let record = cell.records.get(start.name);
    record && !seen.has(record);
    record = cell.records.get(record.parts[0]?.target)
  ) {
    if (record.segments[0]?.[0]) return record.segments[0][0];
    seen.add(record);
  }
  return undefined;
}
