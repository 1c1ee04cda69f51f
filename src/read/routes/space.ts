/** Routes in a 3D dataset: along a layer's lines, else from solid to solid through the faces that they share, else across its surfaces. */

import { findCrsDefinition } from "../../db/catalogue.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { reachOf } from "../../geometry/reach.js";
import { SpaceFrame } from "../../geometry/space/frame.js";
import type { Vec } from "../../geometry/space/vector.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import type { NetworkOptions } from "../../requests/options/reads.js";
import { ask, checkPoint3 } from "../relations/ask.js";
import { CellRouter } from "./cells.js";
import { Chart } from "./chart.js";
import { contourOf } from "./front.js";
import { OpenCells } from "./open-cells.js";
import { noRoute, type Reach, type ReachOptions, type Route, type RouteOptions } from "./options.js";
import { SpaceLines } from "./space-lines.js";
import { Spread } from "./spread.js";

export async function routeInSpace(
  session: Session,
  dataset: DatasetRow,
  layer: string,
  options: RouteOptions,
): Promise<Route> {
  const ends = [checkPoint3(options.from, '"from"'), checkPoint3(options.to, '"to"')];
  const { ground, chart } = await load(session, dataset, layer, ends[0], options);
  const { distance } = chart;
  const places = ends.map(chart.into);
  const { feet, legs: way, cost } = await (ground instanceof OpenCells ? new CellRouter(ground) : ground).route(places);
  if (way.length === 0)
    throw noRoute(
      `there is no route in "${layer}" from (${ends[0].join(", ")}) to (${ends[1].join(", ")})`,
      [...ends[1]],
      options,
    );
  const legs = way.filter(({ to }, i, all) => distance(to, all[i - 1]?.to ?? feet[0]) > 0);
  const line = [feet[0], ...(legs.length > 0 ? legs.map(({ to }) => to) : [feet[1]])];
  return {
    type: "Feature",
    geometry: { type: "LineString", coordinates: line.map((at) => [...chart.outOf(at)]) },
    properties: {
      length: line.reduce((sum, at, i) => sum + distance(at, line[i - 1] ?? at), 0),
      cost,
      features: legs.flatMap(({ key }, i) => (key === legs[i - 1]?.key ? [] : `${layer}/${key}`)),
      offsets: [distance(places[0], feet[0]), distance(places[1], feet[1])],
    },
  };
}

/** What is reached within each of the costs. */
export async function reachInSpace(
  session: Session,
  dataset: DatasetRow,
  layer: string,
  costs: number[],
  options: ReachOptions,
): Promise<Reach["features"]> {
  const from = checkPoint3(options.from, '"from"');
  const { ground, chart } = await load(session, dataset, layer, from, options);
  const start = chart.into(from);
  if (options.lines && ground instanceof OpenCells)
    throw invalidArgument(`layer "${layer}" has no lines`, "Ask for the contour.");
  const features: Reach["features"] = [];
  for (const cost of costs) {
    const spread = ground instanceof OpenCells ? await Spread.from(ground, start, cost) : undefined;
    const reached = ground instanceof OpenCells ? spread && contourOf(spread) : ground.reach(start, cost);
    if (!reached) throw noRoute(`layer "${layer}" has nothing that is open`, [...from], options);
    const names = [...new Set(reached.keys)].map((key) => `${layer}/${key}`);
    features.push({ type: "Feature", geometry: reached.geometry, properties: { cost, features: names } });
  }
  return features;
}

async function load(
  session: Session,
  dataset: DatasetRow,
  layer: string,
  start: Vec,
  options: NetworkOptions,
): Promise<{ ground: SpaceLines | OpenCells; chart: Chart }> {
  const { cost = null, oneway = null, avoid = [], factors = [] } = options;
  if (options.level !== undefined || options.connect === "vertices")
    throw new TopostoreError("needs-plane", "levels and --connect are for 2D datasets", {
      hint: "In 3D, lines connect just where they meet.",
    });
  if (options.perLength && cost === null)
    throw invalidArgument("a cost per length needs a field", "Name it with --cost.");
  const layers = avoid.filter((name) => !name.includes("/"));
  const has = (links: string): string => `EXISTS (SELECT FROM feature JOIN ${links} ON feature = id WHERE layer = $1)`;
  await ask(session, "SELECT _require_fields($1, $2), _require_layers($3)", [layer, [cost, oneway], layers]);
  const [{ dim, avoided }] = await ask<{ dim: 1 | 2 | 3 | null; avoided: number[] }>(
    session,
    `SELECT CASE WHEN ${has("feature_edge")} THEN 1 WHEN ${has("feature_solid")} THEN 3 WHEN ${has("feature_face")} THEN 2 END AS dim,
      ARRAY(SELECT _find_feature(name) FROM unnest($2::text[]) name WHERE strpos(name, '/') > 0 UNION SELECT id FROM feature WHERE layer = ANY ($2)) AS avoided`,
    [layer, avoid],
  );
  if (!dim) throw invalidArgument(`layer "${layer}" has no lines, surfaces or solids`, "Name a layer that has.");
  await ask(session, "SELECT _require_factors($1, $2)", [factors, dim]);
  const definition = await findCrsDefinition(session, dataset.srid);
  const frame = new SpaceFrame(definition);
  const chart = new Chart(frame, start);
  if (dim === 1) return { ground: await SpaceLines.load(session, chart, layer, avoided, options), chart };
  const reach = reachOf({ definition }, dataset) * (frame.earth?.radius ?? 1);
  return {
    ground: await OpenCells.load({ session, dim, srid: dataset.srid, reach, chart }, layer, avoided, options),
    chart,
  };
}
