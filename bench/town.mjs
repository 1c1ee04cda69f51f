// A town of any size with the layers of the cookbook, and the cookbook's questions about one of its features.

import { join } from "node:path";
import { writeData } from "./data.mjs";

const SIDE = 30;
/** Each block of 4 by 4 parcels has a road, a flood and a well. */
const BLOCK = 4;

const at = (x, y) => [500_000 + SIDE * x, 5_000_000 + SIDE * y];
const square = (x, y) => ({
  type: "Polygon",
  coordinates: [[at(x, y), at(x + 1, y), at(x + 1, y + 1), at(x, y + 1), at(x, y)]],
});

/** For each layer, how many parcels lie from one of its features to the next, and the feature at a corner. */
const LAYERS = {
  parcels: [1, square],
  roads: [BLOCK, (x, y) => ({ type: "LineString", coordinates: [at(x, y + 1), at(x + BLOCK, y + 1)] })],
  floods: [BLOCK, (x, y) => square(x + 1.5, y + 1.5)],
  wells: [BLOCK, (x, y) => ({ type: "Point", coordinates: at(x + 1.25, y + 1.25) })],
};

function* strewn(across, [step, make]) {
  for (let y = 0; y < across; y += step) for (let x = 0; x < across; x += step) yield make(x, y);
}

export async function buildTown(store, name, parcels, folder) {
  const blocks = Math.round(Math.sqrt(parcels) / BLOCK);
  const files = Object.entries(LAYERS).map(([layer, how]) =>
    writeData(join(folder, `${layer}.json`), strewn(blocks * BLOCK, how)),
  );
  await store.import(name, files);
  const update = { op: "update", feature: "parcels/1", properties: { zone: "new" } };
  await (await store.dataset(name)).edit({ operations: [update] });
  return { name, blocks };
}

/** By their names, the queries about the nth of a series of places that are spread over a town. */
export function questionsAbout({ name, blocks }, n) {
  const block = ((n + 1) * 7919) % blocks ** 2;
  const [x, y] = [BLOCK * (block % blocks) + 1, BLOCK * Math.floor(block / blocks) + 1];
  const [key, other, s] = [y * BLOCK * blocks + x + 1, block + 1, `topo_${name}`];
  const [parcel, next, flood] = [`'parcels/${key}'`, `'parcels/${key + 1}'`, `'floods/${other}'`];
  const navigation = ["boundary", "rings", "closure", "star", "isolated_nodes", "envelope", "representative_point"];
  return {
    "neighbors by node": `SELECT * FROM ${s}.neighbors(${parcel}, sharing => 'node', layers => '{parcels}')`,
    "neighbors two steps away": `SELECT * FROM ${s}.neighbors(${parcel}, within_steps => 2, layers => '{parcels}') WHERE steps = 2`,
    "adjacency of a pair": `SELECT length FROM ${s}.adjacency
      WHERE (layer, key, neighbor_layer, neighbor_key) = ('parcels', '${key}', 'parcels', '${key + 1}')`,
    "adjacency of a parcel": `SELECT * FROM ${s}.adjacency WHERE (layer, key) = ('parcels', '${key}')`,
    "line_side of a road": `SELECT * FROM ${s}.line_side WHERE (layer, key, area_layer) = ('roads', '${other}', 'parcels')`,
    "line_side of a parcel": `SELECT * FROM ${s}.line_side WHERE (area_layer, area_key, layer) = ('parcels', '${key}', 'roads')`,
    "overlay_of by key": `SELECT * FROM ${s}.overlay_of('parcels', 'floods') WHERE key = '${key}'`,
    "overlay_of by other_key": `SELECT * FROM ${s}.overlay_of('parcels', 'floods') WHERE other_key = '${other}'`,
    "overlap of a parcel": `SELECT count(geom) FROM ${s}.overlap WHERE layer = 'parcels' AND key = '${key}'`,
    "overlap by other_key": `SELECT count(geom) FROM ${s}.overlap WHERE layer = 'parcels' AND other_key = '${key}'`,
    difference_of: `SELECT ST_Area(${s}.difference_of(${parcel}, ${flood}))`,
    union_of: `SELECT ST_Area(${s}.union_of(${parcel}, ${next}))`,
    intersection_of: `SELECT ST_Area(${s}.intersection_of(${parcel}, ${flood}))`,
    relate: `SELECT ${s}.relate(${parcel}, ${flood})`,
    related: `SELECT * FROM ${s}.related('parcels', 'contains', 'wells/${other}')`,
    at_point: `SELECT * FROM ${s}.at_point(${at(x, y)})`,
    tp_boundary: `SELECT sum(ST_Length(${s}.geometry_of(primitive)))
      FROM ${s}.tp_support(${s}.tp_boundary('{"parcels/${key}": 1, "parcels/${key + 1}": 1}'))`,
    "node_edge and edge_face": `SELECT count(DISTINCT edge), count(DISTINCT edge_face.face)
      FROM ${s}.node JOIN ${s}.node_edge ON node_edge.node = node.id JOIN ${s}.edge_face USING (edge)
      WHERE ST_Intersects(geom, ST_Point(${at(x, y)}, 32633))`,
    face_edge: `SELECT ring, sum(ST_Length(edge.geom)), max(position)
      FROM ${s}.layer_parcels p JOIN ${s}.feature_face ON feature = p.id
      JOIN ${s}.face_edge USING (face) JOIN ${s}.edge ON edge.id = face_edge.edge WHERE key = '${key}' GROUP BY ring`,
    feature_as_of: `SELECT * FROM ${s}.feature_as_of(1) WHERE (layer, key) = ('parcels', '${key}')`,
    feature_change: `SELECT * FROM ${s}.feature_change WHERE (layer, key) = ('parcels', '${key}')`,
    coboundary: `SELECT * FROM ${s}.coboundary('edge:${key}')`,
    ...Object.fromEntries(navigation.map((step) => [step, `SELECT * FROM ${s}.${step}(${parcel})`])),
  };
}
