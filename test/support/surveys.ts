/** Seeded edits such as a surveyor makes, and the two properties that they must have. */
import fc from "fast-check";
import { expect } from "vitest";
import { CODES } from "../../src/problems/codes.js";
import { range } from "./complex.js";

/** Numbers from 0 up to 1. */
export function randomSource(seed) {
  const numbers = fc.sample(fc.noBias(fc.nat(2 ** 30 - 1)), { numRuns: 60_000, seed });
  const random = () => numbers.pop() / 2 ** 30;
  return Object.assign(random, { pick: (items) => items[Math.floor(random() * items.length)] });
}

const ringsOf = ({ type, coordinates }) =>
  ({ Point: [[coordinates]], LineString: [coordinates], MultiPolygon: coordinates.flat(), MultiPoint: [coordinates] })[
    type
  ] ?? coordinates;

const text = (positions) => positions.map((position) => position.join(" ")).join(", ");

/** Draws positions and shapes with a given number of decimals. */
export function draughtsman(random, digits = 3) {
  const round = (position) => position.map((value) => Number(value.toFixed(digits)));
  const towards = ([x, y], angle, length) => round([x + length * Math.cos(angle), y + length * Math.sin(angle)]);
  const near = (centre, size) => towards(centre, 2 * Math.PI * random(), size * random());
  const ring = (centre, size) => {
    const [count, turn] = [3 + Math.floor(4 * random()), 2 * Math.PI * random()];
    const open = range(count).map((i) =>
      towards(centre, turn + (2 * Math.PI * i) / count, size * (0.6 + 0.4 * random())),
    );
    return [...open, open[0]];
  };
  const line = (centre, size) => {
    const angle = Math.PI * random();
    const [from, to] = [angle, angle + Math.PI].map((heading) => towards(centre, heading, size));
    return random() < 0.5 ? [from, to] : [from, near(centre, size / 8), to];
  };
  return { round, near, ring, line };
}

/** Four layers that cross whatever is in a box: two of areas, and two of lines. */
export function crossingLayers(random, [west, south, east, north], count, digits = 3) {
  const { round, ring, line } = draughtsman(random, digits);
  const somewhere = () => round([west + random() * (east - west), south + random() * (north - south)]);
  const size = (east - west) / Math.sqrt(count);
  return ["soil", "zoning", "pipes", "cables"].flatMap((layer, i) =>
    range(count).map(() => ({
      op: "insert",
      layer,
      geometry: i < 2 ? `POLYGON((${text(ring(somewhere(), size))}))` : `LINESTRING(${text(line(somewhere(), size))})`,
    })),
  );
}

/** Draws an edit of one of some features, which are `{ name, geometry, centre, size }`. */
export function surveyEdit(random, features, { digits = 3, step = 1 } = {}) {
  const { near, ring, line } = draughtsman(random, digits);
  const { name, geometry, centre, size } = random.pick(features);
  const layer = name.split("/")[0];
  const corner = random.pick(random.pick(ringsOf(geometry))).slice(0, 2);
  const polygon = () => ({ type: "Polygon", coordinates: [ring(near(centre, size / 2), size / 2)] });
  const neighbour = features.find(
    (other) =>
      other.name !== name &&
      ringsOf(other.geometry)
        .flat()
        .some(([x, y]) => x === corner[0] && y === corner[1]),
  );
  const split = () => ({ op: "split", feature: name, line: { type: "LineString", coordinates: line(centre, size) } });
  const move = () => ({ op: "moveVertex", at: corner, to: near(corner, step) });
  return random.pick([
    split,
    split,
    move,
    move,
    move,
    () => (neighbour ? { op: "merge", features: [name, neighbour.name] } : split()),
    () => ({ op: "insert", layer, geometry: polygon(), overlap: random.pick(["take", "take", "yield"]) }),
    () => ({ op: "update", feature: name, geometry: polygon(), overlap: "take" }),
    () => (random() < 0.3 ? { op: "delete", feature: name } : move()),
  ])();
}

export const featuresOf = ({ rows }, layer?) =>
  rows(
    `SELECT layer || '/' || key AS name, geom AS geometry, ARRAY[ST_X(ST_PointOnSurface(geom)), ST_Y(ST_PointOnSurface(geom))] AS centre,
       ST_Length(ST_BoundingDiagonal(ST_Force2D(geom))) AS size
     FROM %s.feature WHERE NOT ST_IsEmpty(geom) AND layer = coalesce($1, layer) ORDER BY id`,
    [layer],
  );

/** Undefined if the edit is refused for what it asks. */
export const attempt = (dataset, ...operations) =>
  dataset.edit({ operations }).catch((error) => {
    if (CODES[error.code]?.kind !== "refusal") throw error;
  });

/** Each feature's vertices but for those that it has from others, with their heights, and its curves and true size. */
export async function ownStates({ rows }, layer?) {
  const found = await rows(
    `SELECT f.layer || '/' || f.key AS name,
       CASE WHEN definition IS NULL THEN ST_Area(f.geom) ELSE c.area END AS area,
       CASE WHEN definition IS NULL THEN ST_Length(f.geom) ELSE c.length END AS length,
       ARRAY(SELECT DISTINCT ST_AsText(p.geom) FROM ST_DumpPoints(f.geom) p WHERE NOT EXISTS (
         SELECT FROM generate_series(1, cardinality(loans), 3) i WHERE (loans[i], loans[i + 1]) = (ST_X(p.geom), ST_Y(p.geom))) ORDER BY 1) AS corners,
       ARRAY(SELECT (s -> 'curve')::text FROM jsonb_array_elements(f.curves -> 'sections') s ORDER BY 1) AS curves
     FROM %s.feature f JOIN %s.feature_curve c USING (id) WHERE f.layer = coalesce($1, f.layer)`,
    [layer],
  );
  return new Map(found.map(({ name, ...state }) => [name, state]));
}

/** GEOS's areas and lengths tell a corner that is wrongly taken for an induced vertex. */
export function expectSameStates(actual, expected, what, { nameOf = (name) => name, resolution = 1e-6 } = {}) {
  expect(actual.size, what).toBe(expected.size);
  for (const [name, { corners, curves, ...sizes }] of expected) {
    const state = actual.get(nameOf(name));
    expect({ corners: state.corners, curves: state.curves }, `${name} after ${what}`).toEqual({ corners, curves });
    for (const [measure, size] of Object.entries(sizes))
      expect(Math.abs(state[measure] - size), `${measure} of ${name} after ${what}`).toBeLessThan(
        Math.max(2e-4, 4 * resolution) * (Math.sqrt(size) + 1),
      );
  }
}

/** Whether another layer has a side within a distance of the new corners, or a corner within it of the new sides. */
async function isWithinReach(alone, crossed, operation, changeset, distance) {
  const given = operation.geometry ?? (operation.to && { type: "Point", coordinates: operation.to });
  const [{ near }] = await crossed.rows(
    `WITH changed AS (
       SELECT f.geom, h.geom AS was FROM ${alone.schema}.history h JOIN ${alone.schema}.feature f ON f.id = h.feature
       WHERE changeset = $1 AND change <> 'adjusted'
       UNION ALL SELECT ST_SetSRID(ST_GeomFromGeoJSON($2::text), (SELECT ST_SRID(geom) FROM %s.node LIMIT 1)), NULL),
     drawn AS (
       SELECT coalesce(ST_Difference(ST_Points(geom), ST_Points(was)), ST_Points(geom)) AS corners,
         coalesce(ST_Difference(ST_Boundary(geom), ST_Buffer(ST_Boundary(was), $3::float8 / 100)), ST_Boundary(geom)) AS sides FROM changed)
     SELECT EXISTS (
       SELECT FROM drawn, public.%s_others o
       WHERE ST_DWithin(corners, o.geom, $3) OR ST_DWithin(sides, ST_Points(o.geom), $3)) AS near`,
    [changeset, given && JSON.stringify(given), distance],
  );
  return near;
}

/**
 * Guarantee 9. Makes the same edits to a layer in two datasets, of which the second has other layers too.
 * Returns how many of each operation were compared.
 */
export async function compareUnderLayers(alone, crossed, { layer, seed, count, reach, ...drawing }) {
  const random = randomSource(seed);
  const names = new Map();
  const nameOf = (name) => names.get(name) ?? name;
  const compared = {};
  const { resolution } = await alone.dataset.info();
  await crossed.rows(
    `CREATE TABLE public.%s_others AS SELECT CASE ST_Dimension(geom) WHEN 2 THEN ST_Boundary(simple) ELSE simple END AS geom
     FROM %s.feature, ST_Simplify(geom, ${reach / 100}, true) simple WHERE layer <> '${layer}'`,
  );
  for (let done = 0; done < count; ) {
    const operation = surveyEdit(random, await featuresOf(alone, layer), drawing);
    const result = await attempt(alone.dataset, operation);
    if (!result) continue;
    if (await isWithinReach(alone, crossed, operation, result.changeset, 2 * reach)) {
      await alone.dataset.undo(result.changeset);
      continue;
    }
    const { feature, features } = operation;
    const twin = { ...operation, feature: feature && nameOf(feature), features: features?.map(nameOf) };
    const { created } = await crossed.dataset.edit({ operations: [twin] });
    for (const [i, name] of result.created.entries()) names.set(name, created[i]);
    expectSameStates(await ownStates(crossed, layer), await ownStates(alone, layer), JSON.stringify(operation), {
      nameOf,
      resolution,
    });
    compared[operation.op] = (compared[operation.op] ?? 0) + 1;
    done++;
  }
  await crossed.rows("DROP TABLE public.%s_others");
  return compared;
}

/** Draws a line, an area, an arc or a disc beside a position. Half of the straight ones have heights. */
export function newcomer(random, centre, size, digits = 3) {
  const { near, ring, line } = draughtsman(random, digits);
  const raise = (positions) => {
    const heights = new Map(positions.map((position) => [String(position), Math.round(2000 * random()) / 100]));
    return positions.map((position) => [...position, heights.get(String(position))]);
  };
  const [from, to] = [near(centre, size), near(centre, size)];
  return random.pick([
    () => `LINESTRING(${text(line(centre, size))})`,
    () => `LINESTRING Z(${text(raise([...line(centre, size), from]))})`,
    () => `POLYGON((${text(ring(centre, size))}))`,
    () => `POLYGON Z((${text(raise(ring(centre, size)))}))`,
    () => `CIRCULARSTRING(${text([from, centre, to])})`,
    () => `CURVEPOLYGON(CIRCULARSTRING(${text([centre, from, centre])}))`,
    () => `POINT(${text([centre])})`,
  ])();
}

/**
 * Adds and deletes, edits and undoes, and each time compares all features with what they were.
 * Before every second undo a newcomer arrives, so that the undo has to join it.
 */
export async function checkRoundTrips(editor, { seed, count, step, digits = 3 }) {
  const { dataset } = editor;
  const random = randomSource(seed);
  const { near } = draughtsman(random, digits);
  for (let done = 0; done < count; done++) {
    const [features, before] = [await featuresOf(editor), await ownStates(editor)];
    const operation = surveyEdit(random, features, { digits, step });
    const { geometry, size } = features.find(({ name }) => name === operation.feature) ?? random.pick(features);
    const corner = operation.at ?? random.pick(random.pick(ringsOf(geometry)));
    const insert = {
      op: "insert",
      layer: "newcomers",
      geometry: newcomer(random, near(corner, step), size / 3 + step, digits),
    };
    const edited = done % 3 > 0 ? await attempt(dataset, operation) : undefined;
    const added = done % 3 < 2 ? await attempt(dataset, insert) : undefined;
    if (edited) await dataset.undo(edited.changeset);
    if (added) await dataset.edit({ operations: [{ op: "delete", feature: added.created[0] }] });
    expectSameStates(await ownStates(editor), before, JSON.stringify([edited && operation, added && insert]));
  }
}
