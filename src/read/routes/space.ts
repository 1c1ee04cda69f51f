/** Routes in a 3D dataset: along a layer's lines, else from solid to solid through the faces that they share, else across its surfaces. */

import { findCrsDefinition } from "../../db/catalogue.js";
import type { DatasetRow } from "../../db/schema/tables.js";
import type { Session } from "../../db/session.js";
import { reachOf } from "../../geometry/reach.js";
import { positions } from "../../geometry/shape.js";
import { distance, nearestOn, type Vec, VecTable } from "../../geometry/space/vector.js";
import { readHexWkb } from "../../geometry/wkb.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import type { NetworkOptions } from "../../requests/options/reads.js";
import { ask, checkPoint3, hex } from "../relations/ask.js";
import { type Cell, CellRouter, type Leg, type Way } from "./cells.js";
import { noRoute, type Route, type RouteOptions } from "./options.js";
import { GOAL, type Leave, search, wayToGoal } from "./search.js";

/** The features of layer $1 that are open, with the cost in field $2. $3 has the ids of those to avoid. */
const OPEN = `(
  SELECT * FROM (
    SELECT id, key, properties, geom, CASE WHEN $2::text IS NULL THEN 1 ELSE _cost(layer || '/' || key, $2, properties ->> $2) END AS price
    FROM feature WHERE layer = $1 AND id <> ALL ($3::bigint[]) OFFSET 0) priced WHERE price IS NOT NULL) f`;

export async function routeInSpace(
  session: Session,
  dataset: DatasetRow,
  layer: string,
  options: RouteOptions,
): Promise<Route> {
  const { cost = null, oneway = null, avoid = [] } = options;
  if (options.level !== undefined || options.connect === "vertices")
    throw new TopostoreError("needs-plane", "levels and --connect are for 2D datasets", {
      hint: "In 3D, lines connect just where they meet.",
    });
  if (options.perLength && cost === null)
    throw invalidArgument("a cost per length needs a field", "Name it with --cost.");
  const ends = [checkPoint3(options.from, '"from"'), checkPoint3(options.to, '"to"')];
  const layers = avoid.filter((name) => !name.includes("/"));
  const has = (links: string): string => `EXISTS (SELECT FROM feature JOIN ${links} ON feature = id WHERE layer = $1)`;
  await ask(session, "SELECT _require_fields($1, $2), _require_layers($3)", [layer, [cost, oneway], layers]);
  const [{ lines, solids, surfaces, avoided }] = await ask<Record<string, boolean> & { avoided: never[] }>(
    session,
    `SELECT ${has("feature_edge")} AS lines, ${has("feature_solid")} AS solids, ${has("feature_face")} AS surfaces,
      ARRAY(SELECT _find_feature(name) FROM unnest($2::text[]) name WHERE strpos(name, '/') > 0 UNION SELECT id FROM feature WHERE layer = ANY ($2)) AS avoided`,
    [layer, avoid],
  );
  if (!lines && !solids && !surfaces)
    throw invalidArgument(`layer "${layer}" has no lines, surfaces or solids`, "Name a layer that has.");
  const values = [layer, cost, avoided];
  const {
    feet,
    legs: way,
    cost: spent,
  } = await (lines
    ? alongLines(session, values, ends, options)
    : throughCells(session, dataset, values, ends, solids ? 3 : 2));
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
    geometry: { type: "LineString", coordinates: line.map((at) => [...at]) },
    properties: {
      length: line.reduce((sum, at, i) => sum + distance(at, line[i - 1] ?? at), 0),
      cost: spent,
      features: legs.flatMap(({ key }, i) => (key === legs[i - 1]?.key ? [] : `${layer}/${key}`)),
      offsets: [distance(ends[0], feet[0]), distance(ends[1], feet[1])],
    },
  };
}

/** An edge that an avoided feature holds, other than on the boundary of a solid or a surface, is closed. */
async function alongLines(session: Session, values: unknown[], ends: Vec[], options: NetworkOptions): Promise<Way> {
  const rows = await ask<{ key: string; rate: number; way: number; line: string }>(
    session,
    `SELECT key, price ${options.cost && !options.perLength ? "/ ST_3DLength(f.geom)" : ""} AS rate,
       direction * _way($1 || '/' || key, $4, properties ->> $4) AS way, ${hex("e.geom")} AS line
     FROM ${OPEN} JOIN feature_edge l ON l.feature = f.id JOIN edge e ON e.id = l.edge
     WHERE e.id NOT IN (SELECT c.id FROM feature o, _cells(-1, o.id) c WHERE o.id = ANY ($3) AND o.layer <> $1 AND (c.dim, c.place) = (1, 0))
     ORDER BY l.feature, part, position`,
    [...values, options.oneway ?? null],
  );
  const table = new VecTable();
  let segments = rows.flatMap(({ line, ...row }) => {
    const path = positions(readHexWkb(line)?.shape.lines[0] ?? []).map(([x, y, z]) => table.shared([x, y, z]));
    return path.slice(1).map((b, i) => ({ ...row, a: path[i], b }));
  });
  const feet = (segments.length > 0 ? ends : []).map((end) => {
    const offset = ({ a, b }: { a: Vec; b: Vec }): number => distance(nearestOn(a, b, end), end);
    const { a, b } = segments.reduce((best, segment) => (offset(segment) < offset(best) ? segment : best));
    const foot = offset({ a: b, b }) <= offset({ a, b }) ? b : table.shared(nearestOn(a, b, end));
    segments = segments.flatMap((one) =>
      one.a === a && one.b === b
        ? [
            { ...one, b: foot },
            { ...one, a: foot },
          ]
        : one,
    );
    return foot;
  });
  const leaving = table.items.map((): (Leg & { rate: number })[] => []);
  for (const { a, b, key, rate, way } of segments) {
    if (way >= 0) leaving[table.add(a)].push({ key, rate, to: b });
    if (way <= 0) leaving[table.add(b)].push({ key, rate, to: a });
  }
  const leave: Leave<Leg> = (vertex, visit) => {
    const at = table.items[vertex] ?? feet[0];
    if (at === feet[1]) visit(GOAL, 0, { key: "", to: at });
    for (const leg of leaving[table.add(at)]) visit(table.add(leg.to), leg.rate * distance(at, leg.to), leg);
  };
  const way = feet.length === 2 ? wayToGoal(search(leave)) : [];
  return { feet, legs: way.map(({ via }) => via), cost: way.at(-1)?.cost ?? 0 };
}

async function throughCells(
  session: Session,
  dataset: DatasetRow,
  values: unknown[],
  ends: Vec[],
  dim: 2 | 3,
): Promise<Way> {
  const kind = dim === 3 ? "solid" : "face";
  const cells = await ask<Cell>(
    session,
    `SELECT f.key, f.price, l.${kind} AS id FROM ${OPEN} JOIN feature_${kind} l ON l.feature = f.id ORDER BY f.price DESC`,
    values,
  );
  const reach = reachOf({ definition: await findCrsDefinition(session, dataset.srid) }, dataset);
  return new CellRouter(session, { dim, srid: dataset.srid, reach }, cells).route(ends);
}
