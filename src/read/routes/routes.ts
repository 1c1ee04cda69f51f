/** A route runs along a layer's lines. If it has only areas, it runs across those. */
import { findCrsDefinition, requireLayers } from "../../db/catalogue.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import type { Position } from "../../geometry/shape.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import { is3d } from "../../profiles/profiles.js";
import type { NetworkOptions } from "../../requests/options/reads.js";
import { ask, checkPoint } from "../relations/ask.js";
import { hasKind } from "../relations/contents.js";
import { LineNetwork } from "./network.js";
import type { Reach, ReachOptions, Route, RouteOptions } from "./options.js";
import type { Terrain } from "./terrain.js";

const MOST_CONTOURS = 100;

/** Metres that are given for degrees would find the nearest line all the same. */
async function positionOf(
  session: Session,
  dataset: DatasetRow,
  point: readonly number[],
  what: string,
): Promise<Position> {
  const [x, y] = checkPoint(point, what);
  const system = await findCrsDefinition(session, dataset.srid);
  if (system?.kind !== "geographic" || (Math.abs(x) <= 360 && Math.abs(y) <= 90)) return [x, y];
  throw new TopostoreError(
    "coordinate-out-of-range",
    `${what} is (${x}, ${y}), which is not a longitude and a latitude`,
    { hint: "Give it in the dataset's coordinates." },
  );
}

async function load(
  session: Session,
  dataset: DatasetRow,
  layer: string,
  from: Position,
  options: NetworkOptions,
): Promise<LineNetwork | Terrain> {
  await requireLayers(session, [layer]);
  if (await hasKind(session, layer, "lines")) {
    await ask(session, "SELECT _require_factors($1, 1)", [options.factors ?? []]);
    return new LineNetwork({ session, srid: dataset.srid, layer, options });
  }
  if (await hasKind(session, layer, "areas"))
    return (await import("./terrain.js")).Terrain.load(session, dataset, layer, from, options);
  throw invalidArgument(`layer "${layer}" has neither lines nor areas`, "Name a layer that has.");
}

export async function findRoute(
  session: Session,
  dataset: DatasetRow,
  layer: string,
  options: RouteOptions,
): Promise<Route> {
  if (is3d(dataset)) return (await import("./space.js")).routeInSpace(session, dataset, layer, options);
  const [from, to] = [
    await positionOf(session, dataset, options.from, '"from"'),
    await positionOf(session, dataset, options.to, '"to"'),
  ];
  return (await load(session, dataset, layer, from, options)).route(from, to);
}

export async function findReach(
  session: Session,
  dataset: DatasetRow,
  layer: string,
  options: ReachOptions,
): Promise<Reach> {
  const costs = [options.within].flat();
  if (costs.length === 0 || costs.length > MOST_CONTOURS || !costs.every((cost) => Number.isFinite(cost) && cost >= 0))
    throw new TopostoreError("invalid-cost", `"${costs}" cannot be a cost to stay within`, {
      hint: `Give 1 to ${MOST_CONTOURS} numbers, each 0 or more.`,
    });
  if (is3d(dataset)) {
    const { reachInSpace } = await import("./space.js");
    return { type: "FeatureCollection", features: await reachInSpace(session, dataset, layer, costs, options) };
  }
  const from = await positionOf(session, dataset, options.from, '"from"');
  const ground = await load(session, dataset, layer, from, options);
  if (options.lines && !(ground instanceof LineNetwork))
    throw invalidArgument(`layer "${layer}" has no lines`, "Ask for the contour.");
  const features: Reach["features"] = [];
  for (const cost of costs)
    features.push({
      type: "Feature",
      geometry: await ground.reach(from, cost, options.lines ?? false),
      properties: { cost },
    });
  return { type: "FeatureCollection", features };
}
