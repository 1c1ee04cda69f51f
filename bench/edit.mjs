// Times edits in small and large datasets, beside PostGIS Topology.
import { join } from "node:path";
import { open } from "../dist/index.js";
import { SHAPES, writeData } from "./data.mjs";
import { median, printTable, target, timeAsync } from "./measure.mjs";
import { dealt, startWriters } from "./writers.mjs";

export const WARM_UP = 40;
export const SAMPLES = 60;
export const KINDS = ["split", "merge", "move"];

const line = (...coordinates) => ({ type: "LineString", coordinates });
export const milliseconds = async (work) => 1000 * (await timeAsync(work)).seconds;

/** Parcels away from the border and from each other, with their keys. */
export function sample(geometries) {
  const across = Math.sqrt(geometries.length);
  const place = (k) => 1 + Math.floor((k * (across - 2)) / 10);
  const numbers = Array.from(
    { length: WARM_UP + SAMPLES },
    (_, i) => across * place(i % 10) + place(Math.floor(i / 10)),
  );
  return numbers.map((n) => ({ key: n + 1, ring: geometries[n].coordinates[0] }));
}

export async function ourSubject({ store, scratch, send }, name, geometries, parcels = sample(geometries)) {
  await store.import(name, writeData(join(scratch, `${name}.json`), geometries), { layer: "parcels" });
  await store.sql(
    `VACUUM ANALYZE topo_${name}.node, topo_${name}.edge, topo_${name}.directed_edge, topo_${name}.face, topo_${name}.feature, topo_${name}.feature_face`,
  );
  return editsOf({ store, send }, name, parcels);
}

/** Each subject splits a parcel between two vertices, merges the halves again, and moves its first corner. */
export async function editsOf({ store, send }, name, parcels) {
  const dataset = await store.dataset(name);
  const edit = (operation) => (send ?? dataset.edit.bind(dataset))({ operations: [operation] });
  return async (i) => {
    const { key, ring } = parcels[i];
    const feature = `parcels/${key}`;
    let created;
    const split = await milliseconds(
      async () => ({ created } = await edit({ op: "split", feature, line: line(ring[2], ring[12]) })),
    );
    const merge = await milliseconds(() => edit({ op: "merge", features: [feature, ...created] }));
    const nearest = `SELECT id, geom FROM topo_${name}.node ORDER BY geom <-> ST_Point($1, $2, 32633) LIMIT 1`;
    const [{ id, geom }] = (await store.sql(nearest, ring[0])).rows;
    const move = await milliseconds(() =>
      edit({ op: "moveNode", node: id, to: geom.coordinates.map((value) => value + 0.25) }),
    );
    return { split, merge, move };
  };
}

/** Copies one of our datasets into a PostGIS topology, since its own loader would take hours for the large one. */
const peerRoutines = (peer, dataset) => `
  SELECT topology.CreateTopology('${peer}', 32633);
  SET CONSTRAINTS ALL DEFERRED;
  INSERT INTO ${peer}.face SELECT id, ST_Envelope(geom) FROM topo_${dataset}.face WHERE id > 0;
  INSERT INTO ${peer}.node SELECT id, face, geom FROM topo_${dataset}.node;
  INSERT INTO ${peer}.edge_data
  SELECT e.id, start_node, end_node, f.next, abs(f.next), b.next, abs(b.next), f.face, b.face, geom
  FROM topo_${dataset}.edge e JOIN topo_${dataset}.directed_edge f USING (id) JOIN topo_${dataset}.directed_edge b ON b.id = -e.id;
  SET CONSTRAINTS ALL IMMEDIATE;
  SELECT setval('${peer}.node_node_id_seq', last_node), setval('${peer}.edge_data_edge_id_seq', last_edge), setval('${peer}.face_face_id_seq', last_face)
  FROM topostore.dataset WHERE name = '${dataset}';
  CREATE TABLE ${peer}.parcel (id serial PRIMARY KEY);
  SELECT topology.AddTopoGeometryColumn('${peer}', '${peer}', 'parcel', 'shape', 'POLYGON');
  INSERT INTO ${peer}.parcel (shape)
  SELECT topology.CreateTopoGeom('${peer}', 3, 1, ARRAY[ARRAY[face_id::integer, 3]]) FROM ${peer}.face WHERE face_id > 0 ORDER BY face_id;
  CREATE INDEX ON ${peer}.relation (element_id);
  CREATE INDEX ON ${peer}.relation (topogeo_id);
  CREATE INDEX ON ${peer}.edge_data (abs_next_left_edge);
  CREATE INDEX ON ${peer}.edge_data (abs_next_right_edge);
  ANALYZE ${peer}.node, ${peer}.edge_data, ${peer}.face, ${peer}.relation, ${peer}.parcel;
  CREATE FUNCTION ${peer}.split_parcel(blade geometry) RETURNS integer LANGUAGE plpgsql AS $$
  DECLARE cut integer := topology.TopoGeo_AddLineString('${peer}', blade);
    half integer := (SELECT greatest(left_face, right_face) FROM ${peer}.edge_data WHERE edge_id = cut);
  BEGIN
    DELETE FROM ${peer}.relation WHERE element_id = half;
    INSERT INTO ${peer}.parcel (shape) VALUES (topology.CreateTopoGeom('${peer}', 3, 1, ARRAY[ARRAY[half, 3]]));
    RETURN cut;
  END $$;
  CREATE FUNCTION ${peer}.merge_parcel(cut integer) RETURNS void LANGUAGE plpgsql AS $$
  DECLARE e record;
  BEGIN
    SELECT *, least(left_face, right_face) AS kept, greatest(left_face, right_face) AS half INTO e FROM ${peer}.edge_data WHERE edge_id = cut;
    DELETE FROM ${peer}.parcel WHERE id = (SELECT topogeo_id FROM ${peer}.relation WHERE element_id = e.half);
    UPDATE ${peer}.relation SET topogeo_id = (SELECT topogeo_id FROM ${peer}.relation WHERE element_id = e.kept) WHERE element_id = e.half;
    PERFORM topology.ST_RemEdgeModFace('${peer}', cut);
    PERFORM topology.ST_ModEdgeHeal('${peer}', min(edge_id), max(edge_id)) FROM ${peer}.edge_data WHERE e.start_node IN (start_node, end_node);
    PERFORM topology.ST_ModEdgeHeal('${peer}', min(edge_id), max(edge_id)) FROM ${peer}.edge_data WHERE e.end_node IN (start_node, end_node);
  END $$;
  -- It has no function for this. The rows are changed directly, and ST_ChangeEdgeGeom then checks each edge.
  CREATE FUNCTION ${peer}.move_parcel(moved integer, place geometry) RETURNS void LANGUAGE plpgsql AS $$
  BEGIN
    UPDATE ${peer}.node SET geom = place WHERE node_id = moved;
    UPDATE ${peer}.edge_data SET geom = ST_SetPoint(geom, CASE WHEN start_node = moved THEN 0 ELSE -1 END, place) WHERE moved IN (start_node, end_node);
    PERFORM topology.ST_ChangeEdgeGeom('${peer}', edge_id, geom) FROM ${peer}.edge_data WHERE moved IN (start_node, end_node);
  END $$;`;

async function peerSubject({ pool }, dataset, geometries) {
  const peer = `peer_${dataset}`;
  const shape = "ST_SetSRID(ST_GeomFromGeoJSON($1::text), 32633)";
  await pool.query(peerRoutines(peer, dataset));
  const parcels = sample(geometries);
  return async (i) => {
    const { ring } = parcels[i];
    let rows;
    const split = await milliseconds(
      async () =>
        ({ rows } = await pool.query(`SELECT ${peer}.split_parcel(${shape}) AS cut`, [line(ring[2], ring[12])])),
    );
    const merge = await milliseconds(() => pool.query(`SELECT ${peer}.merge_parcel($1)`, [rows[0].cut]));
    const [{ id }] = (
      await pool.query(
        `SELECT node_id AS id FROM ${peer}.node ORDER BY geom <-> ST_Point($1, $2, 32633) LIMIT 1`,
        ring[0],
      )
    ).rows;
    const move = await milliseconds(() =>
      pool.query(`SELECT ${peer}.move_parcel($1, ST_Point($2, $3, 32633))`, [id, ring[0][0] + 0.25, ring[0][1] + 0.25]),
    );
    return { split, merge, move };
  };
}

/** A row of parcels, and south of it a lake whose shore has 100,000 vertices. */
function lakeside() {
  const all = SHAPES.parcels(110 ** 2);
  const row = all.slice(0, 110);
  const shore = row.flatMap(({ coordinates: [ring] }) => ring.slice(0, 5)).concat([row.at(-1).coordinates[0][5]]);
  const [[west, north], [east]] = [shore[0], shore.at(-1)];
  const far = Array.from({ length: 100_000 - shore.length }, (_, i) =>
    [east - ((east - west) * i) / 100_000, north - 500 - (i % 2)].map((value) => Number(value.toFixed(3))),
  );
  const lake = { type: "Polygon", coordinates: [[...shore, ...far, shore[0]]] };
  return {
    geometries: [...all.slice(0, 330), lake],
    parcels: row.slice(2).map(({ coordinates: [ring] }, i) => ({
      key: i + 3,
      ring: [ring[0], 0, midpoint(ring[2], ring[3]), ...ring.slice(3)],
    })),
  };
}

/** A cut from here puts a new vertex into the lake's outline. */
const midpoint = (a, b) => a.map((value, axis) => (value + b[axis]) / 2);

/** In kB for each split: its rows of history, and the pieces of geometry that no earlier row has. Every third edit is one. */
async function historyOfSplits(pool, name) {
  const { rows } = await pool.query(`
    SELECT sum(size) / 1000.0 AS kept FROM (
      SELECT changeset, pg_column_size(h.*) FROM topo_${name}._history h
      UNION ALL SELECT min(changeset), max(pg_column_size(p.*))
      FROM topo_${name}._history h, unnest(pieces) used, topo_${name}._history_piece p
      WHERE (p.feature, p.number) = (h.feature, used) GROUP BY p.feature, p.number) stored (changeset, size)
    WHERE changeset % 3 = 2 GROUP BY changeset ORDER BY changeset`);
  return rows.map(({ kept }) => Number(kept));
}

async function commitRate(url, name, jobs) {
  const writers = await startWriters(url, name, jobs);
  const { seconds } = await timeAsync(() => writers.done);
  const failure = writers.outcomes.find(({ error }) => error);
  if (failure && !jobs[0].peer) throw new Error(JSON.stringify(failure));
  return writers.outcomes.length / seconds;
}

export async function benchEdit(context) {
  const { url, pool, hasTopology } = context;
  const ours = { ...context, store: await open(url) };
  const small = SHAPES.parcels(1000);
  const large = SHAPES.parcels(100_000);
  const { geometries, parcels } = lakeside();
  const subjects = {
    "1,000 parcels": await ourSubject(ours, "few_parcels", small),
    "100,000 parcels": await ourSubject(ours, "many_parcels", large),
    "100,000 parcels with no-overlaps and no-gaps": await ourSubject(ours, "ruled_parcels", large),
    "1,000 islands": await ourSubject(ours, "few_islands", SHAPES.islands(1000)),
    "100,000 islands": await ourSubject(ours, "many_islands", SHAPES.islands(100_000)),
    ...(hasTopology && {
      "PostGIS Topology, 1,000 parcels": await peerSubject(context, "few_parcels", small),
      "PostGIS Topology, 100,000 parcels": await peerSubject(context, "many_parcels", large),
    }),
  };
  const ruled = await ours.store.dataset("ruled_parcels");
  for (const rule of ["no-overlaps", "no-gaps"]) {
    const { seconds } = await timeAsync(() => ruled.addRule({ rule, layers: ["parcels"] }));
    console.log(`Adding ${rule} to 100,000 parcels: ${seconds.toFixed(1)} s`);
  }
  await pool.query("CHECKPOINT").catch(() => undefined);
  // The subjects take turns, so that a slow moment of the machine hits them all.
  const times = Object.fromEntries(Object.keys(subjects).map((name) => [name, []]));
  for (let i = 0; i < WARM_UP + SAMPLES; i++)
    for (const [name, run] of Object.entries(subjects)) times[name].push(await run(i));
  const beside = await ourSubject(ours, "lakeside", geometries, parcels);
  times["beside a face of 100,000 vertices"] = Array(WARM_UP);
  for (let i = 0; i < 15; i++) times["beside a face of 100,000 vertices"].push(await beside(2 * i));
  const kept = await historyOfSplits(pool, "lakeside");

  const lines = dealt(SHAPES.lines(800));
  await ours.store.create("crossing", { srid: 32633 });
  const rates = {
    ours: await commitRate(
      url,
      "crossing",
      lines.map((share) => ({ lines: share })),
    ),
    peer: Number.NaN,
  };
  if (hasTopology) {
    await pool.query(`SELECT topology.CreateTopology('peer_lines', 32633); CREATE TABLE peer_lines.line (id serial PRIMARY KEY);
      SELECT topology.AddTopoGeometryColumn('peer_lines', 'peer_lines', 'line', 'shape', 'LINE')`);
    rates.peer = await commitRate(
      url,
      "peer_lines",
      lines.map((share) => ({ lines: share, peer: true })),
    );
  }
  await ours.store.close();
  report(times, rates, kept);
}

function report(times, rates, [first, ...later]) {
  const of = (name, ...kinds) =>
    times[name] ? median(times[name].slice(WARM_UP).flatMap((run) => kinds.map((kind) => run[kind]))) : Number.NaN;
  printTable("Median milliseconds for one edit", [
    ["", ...KINDS],
    ...Object.keys(times).map((name) => [name, ...KINDS.map((kind) => of(name, kind).toFixed(1))]),
  ]);
  printTable("Eight writers adding 800 lines", [
    ["", "commits a second"],
    ["topostore", rates.ours.toFixed(0)],
    ["PostGIS Topology, one global lock", rates.peer.toFixed(0)],
  ]);
  const ratio = (a, b, ...kinds) => of(a, ...kinds) / of(b, ...kinds);
  printTable("Edit targets", [
    ...["1,000 parcels", "100,000 parcels"].flatMap((size) =>
      KINDS.map((kind) =>
        target(
          `${kind} among ${size}, against PostGIS Topology`,
          ratio(size, `PostGIS Topology, ${size}`, kind),
          "at most",
          size === "1,000 parcels" ? 0.8 : 1,
        ),
      ),
    ),
    ...["parcels", "islands"].map((what) =>
      target(`100,000 ${what}, against 1,000`, ratio(`100,000 ${what}`, `1,000 ${what}`, ...KINDS), "at most", 1.5),
    ),
    ...KINDS.map((kind) =>
      target(
        `${kind} beside the large face, against an ordinary one`,
        ratio("beside a face of 100,000 vertices", "1,000 parcels", kind),
        "at most",
        kind === "split" ? 8 : 20,
      ),
    ),
    target("history of the first split beside the large face", first, "at most", 20, " kB"),
    target("history of each later one, at worst", Math.max(...later), "at most", 20, " kB"),
    target(
      "no-overlaps and no-gaps, against none",
      ratio("100,000 parcels with no-overlaps and no-gaps", "100,000 parcels", ...KINDS),
      "at most",
      1.3,
    ),
    target("eight writers, against PostGIS Topology", rates.ours / rates.peer, "at least", 2.5),
  ]);
}
