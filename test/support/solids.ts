/** Solids for tests. A shell is a list of faces, a face a list of rings, and rings are not closed. */

import fc from "fast-check";
import { scratchFile, unique } from "./database.js";
import { editor } from "./editing.js";

/** A prism over a counter-clockwise ring. */
export function prism(ring, low, high) {
  const at = (z) => ring.map(([x, y]) => [x, y, z]);
  const [floor, roof] = [at(low), at(high)];
  const walls = ring.map((_, i) => {
    const j = (i + 1) % ring.length;
    return [[floor[i], floor[j], roof[j], roof[i]]];
  });
  return [[floor.toReversed()], [roof], ...walls];
}

// biome-ignore format: the corners read better on one line
export const block = (x, y, z, width = 1, depth = width, height = width) =>
  prism([[x, y], [x + width, y], [x + width, y + depth], [x, y + depth]], z, z + height);

export const insideOut = (shell) => shell.map((face) => face.map((ring) => ring.toReversed()));

export const moved = (shell, move) => shell.map((face) => face.map((ring) => ring.map(move)));

/** About the vertical, and then far from the origin, as real coordinates are. */
export const turnedBy =
  (angle, [east, north] = [85_000, 447_000]) =>
  ([x, y, z]) => [
    east + x * Math.cos(angle) - y * Math.sin(angle),
    north + x * Math.sin(angle) + y * Math.cos(angle),
    z,
  ];

export const inMillimetres = (angle, origin?) => (at) =>
  turnedBy(angle, origin)(at).map((value) => Number(value.toFixed(3)) + 0);

/** Each face of a block as two triangles. */
export const halved = (shell) => shell.flatMap(([[a, b, c, d]]) => [[[a, b, c]], [[a, c, d]]]);

const lengthsShared = (a, b) => [0, 1, 2].map((k) => Math.min(a[k] + a[k + 3], b[k] + b[k + 3]) - Math.max(a[k], b[k]));

/** Boxes on a small grid, as the arguments of `block`. Those that would overlap an earlier one are left out. */
export const stacks = fc
  .array(
    fc.noBias(
      fc.tuple(...Array(3).fill(fc.integer({ min: 0, max: 4 })), ...Array(3).fill(fc.integer({ min: 1, max: 3 }))),
    ),
    { minLength: 14, maxLength: 14 },
  )
  .map((all) =>
    all.reduce(
      (kept, box) =>
        kept.some((other) => lengthsShared(box, other).every((length) => length > 0)) ? kept : kept.concat([box]),
      [],
    ),
  );

/** For each two boxes of a stack that touch in an area, their places in it and that area. */
export const wallsOf = (boxes) =>
  boxes.flatMap((a, i) =>
    boxes.flatMap((b, j) => {
      const [least, ...others] = lengthsShared(a, b).sort((p, q) => p - q);
      return i < j && least === 0 && others[0] > 0 ? [[i, j, others[0] * others[1]]] : [];
    }),
  );

const closed = (face) => face.map((ring) => [...ring, ring[0]]);

export const solid = (...shells) => ({ type: "Polyhedron", coordinates: shells.map((shell) => shell.map(closed)) });

export const surface = (faces) => ({ type: "PolyhedralSurface", coordinates: faces.map(closed) });

export const polygon = (...rings) => ({ type: "Polygon", coordinates: closed(rings) });

export const line = (...coordinates) => ({ type: "LineString", coordinates });

export const point = (...coordinates) => ({ type: "Point", coordinates });

/** Unit cubes, with keys such as "0_2_1". */
export function cubes(side) {
  const steps = [...Array(side).keys()];
  return Object.fromEntries(
    steps.flatMap((x) => steps.flatMap((y) => steps.map((z) => [`${x}_${y}_${z}`, solid(block(x, y, z))]))),
  );
}

/** `geometries` are by key. */
export function spaceFile(geometries, name = "things.geojson", properties = {}) {
  const features = Object.entries(geometries).map(([id, geometry]) => ({
    type: "Feature",
    id,
    properties: properties[id] ?? {},
    geometry,
  }));
  return scratchFile(name, JSON.stringify({ type: "FeatureCollection", crs: null, features }));
}

/** A dataset with the layer "things", and the ways to edit it. */
export async function inSpace(db, geometries, options = {}) {
  const settings = { srid: 0, profile: "L5.3D.3d", ...options };
  if (Object.keys(geometries).length === 0) return editor(db, await db.store.create(unique(), settings));
  const { dataset, result } = await db.importFiles(spaceFile(geometries), settings);
  return { ...editor(db, dataset), result };
}

export async function countsOf(dataset) {
  const { nodes, edges, faces, solids } = await dataset.info();
  return [nodes, edges, faces, solids];
}

/** Each pair once, with its area to six decimals. */
export async function pairsOf(db, dataset) {
  const rows = await db.rows(
    `SELECT key, neighbor_key, area FROM topo_${dataset.name}.adjacency WHERE key < neighbor_key COLLATE "C" AND area > 0`,
  );
  return Object.fromEntries(
    rows.map(({ key, neighbor_key, area }) => [`${key} ${neighbor_key}`, Number(area.toFixed(6))]),
  );
}

/** One feature of several solids. */
export const solids = (...shells) => ({
  type: "MultiPolyhedron",
  coordinates: shells.map((shell) => solid(shell).coordinates),
});
