import { expect, test } from "vitest";
import { CODES } from "../../src/problems/codes.js";
import { unique, useStore } from "../support/database.js";

const db = useStore();

/**
 *  +-----+-----+   a and b are neighbours. In a lie the island c and the point p.
 *  | c p |     |   The line road is cut in two by the line track.
 *  |  a  |  b  |   The line bend and the point q lie outside.
 *  +-----+-----+
 */
const SCENE = Object.entries({
  a: "POLYGON((0 0, 100 0, 100 100, 0 100, 0 0), (20 20, 40 20, 40 40, 20 40, 20 20))",
  b: "POLYGON((100 0, 200 0, 200 100, 100 100, 100 0))",
  c: "POLYGON((20 20, 40 20, 40 40, 20 40, 20 20))",
  p: "POINT(70 70)",
  q: "POINT(500 500)",
  road: "LINESTRING(0 200, 200 200)",
  track: "LINESTRING(100 200, 100 300)",
  bend: "LINESTRING(300 0, 350 50, 400 0)",
  pinched: "POLYGON((600 0, 700 0, 700 100, 600 100, 600 0), (600 0, 620 50, 650 20, 600 0))",
}).map(([id, geometry]) => ({ id, geometry }));

const node = (x, y) => `(SELECT id FROM node WHERE geom = ST_Point(${x}, ${y}))`;
const edge = (x, y) => `(SELECT id FROM edge WHERE ST_Intersects(geom, ST_Point(${x}, ${y})))`;
const feature = (key) => `(SELECT id FROM feature WHERE key = '${key}')`;
const face = (key) => `(SELECT face FROM feature_face WHERE feature = ${feature(key)})`;
const reshapeBend = (middle) =>
  `UPDATE edge SET geom = 'LINESTRING(300 0, ${middle}, 400 0)' WHERE id = ${edge(350, 50)}`;
const moveQ = (x, y) => `UPDATE node SET geom = ST_Point(${x}, ${y}) WHERE id = ${node(500, 500)}`;
const drop = (key) =>
  `${["feature_node", "feature_edge"].map((table) => `DELETE FROM ${table} WHERE feature = ${feature(key)};`).join(" ")} 
  INSERT INTO history (feature, changeset, change) SELECT id, 1, 'deleted' FROM feature WHERE key = '${key}'; DELETE FROM feature WHERE key = '${key}'`;

/** The code, the damage, and where the finding must be if that is one place. */
const DAMAGES = [
  ["table-damaged", "ALTER TABLE node DROP COLUMN face CASCADE"],
  [
    "duplicate-id",
    `ALTER TABLE node DROP CONSTRAINT node_pkey CASCADE; INSERT INTO node SELECT * FROM node WHERE id = ${node(70, 70)}`,
    [70, 70],
  ],
  ["geometry-malformed", `UPDATE edge SET geom = 'LINESTRING EMPTY' WHERE id = ${edge(350, 50)}`, [300, 0]],
  ["geometry-malformed", `UPDATE face SET geom = NULL WHERE id = ${face("c")}`, [20, 20]],
  [
    "crs-mismatch",
    `DROP FUNCTION _shape CASCADE; ALTER TABLE node ALTER geom TYPE geometry; UPDATE node SET geom = ST_SetSRID(geom, 4326) WHERE id = ${node(70, 70)}`,
    [70, 70],
  ],
  ["vertex-off-grid", reshapeBend("350.25 50"), [350.25, 50]],
  ["node-missing", `DELETE FROM node WHERE id = ${node(100, 200)}`, [100, 200]],
  ["edge-missing", `DELETE FROM edge WHERE id = ${edge(100, 50)}`],
  ["directed-edge-missing", `DELETE FROM directed_edge WHERE id = -${edge(100, 50)}`],
  ["face-missing", `DELETE FROM face WHERE id = ${face("a")}`],
  ["universe-damaged", "DELETE FROM face WHERE id = 0"],
  ["universe-damaged", "UPDATE face SET geom = 'POLYGON((1 2, 3 2, 3 4, 1 2))' WHERE id = 0", [1, 2]],
  ["edge-off-node", `UPDATE node SET geom = ST_Point(100.5, 201) WHERE id = ${node(100, 200)}`, [100, 200]],
  ["edge-off-node", `UPDATE edge SET end_node = ${node(0, 200)} WHERE id = ${edge(350, 50)}`, [400, 0]],
  ["nodes-coincide", moveQ(300, 0), [300, 0]],
  ["node-on-edge", moveQ(325, 25), [325, 25]],
  ["edge-not-simple", reshapeBend("380 80, 380 40, 320 100, 390 120"), [360, 60]],
  ["edge-not-simple", reshapeBend("350 50, 350 50"), [350, 50]],
  ["edges-cross", reshapeBend("150 50")],
  ["vertex-too-close", reshapeBend("499 501, 502 499"), [500, 500]],
  ["wrong-origin", `UPDATE directed_edge SET origin = ${node(0, 200)} WHERE id = ${edge(350, 50)}`, [300, 0]],
  ["wrong-next", `UPDATE directed_edge SET next = -id WHERE id = ${edge(50, 200)}`, [100, 200]],
  ["wrong-face", `UPDATE directed_edge SET face = ${face("b")} WHERE id = ${edge(100, 250)}`, [100, 200]],
  [
    "exterior-ring-count",
    "UPDATE topostore.dataset SET last_face = 99 WHERE 'topo_' || name = current_schema(); INSERT INTO face VALUES (99, 'POLYGON((900 0, 901 0, 901 1, 900 0))')",
    [900, 0],
  ],
  [
    "faces-overlap",
    `UPDATE directed_edge SET face = ${face("b")} WHERE abs(id) = ${edge(30, 20)} AND face = ${face("a")}`,
  ],
  ["wrong-containing-face", `UPDATE node SET face = ${face("b")} WHERE id = ${node(70, 70)}`, [70, 70]],
  ["wrong-containing-face", `UPDATE node SET face = NULL WHERE id = ${node(70, 70)}`, [70, 70]],
  ["wrong-containing-face", `UPDATE node SET face = 0 WHERE id = ${node(300, 0)}`, [300, 0]],
  [
    "ring-not-simple",
    `UPDATE face SET geom = 'POLYGON((600 0, 700 0, 700 100, 600 100, 600 0, 620 50, 650 20, 600 0))' WHERE id = ${face("pinched")}`,
    [600, 0],
  ],
  [
    "face-geometry-differs",
    `UPDATE face SET geom = ST_MakePolygon(ST_ExteriorRing(geom)) WHERE id = ${face("a")}`,
    [20, 20],
  ],
  [
    "face-geometry-differs",
    `UPDATE face SET geom = 'POLYGON((100 0, 200 0, 201 100, 100 100, 100 0))' WHERE id = ${face("b")}`,
    [201, 100],
  ],
  ["link-broken", `UPDATE feature_face SET face = 99 WHERE feature = ${feature("b")}`],
  ["face-geometry-differs", `UPDATE face SET geom = ST_Reverse(geom) WHERE id = ${face("c")}`, [20, 20]],
  ["layer-missing", "DELETE FROM layer"],
  ["link-broken", "DELETE FROM feature WHERE key = 'q'", [500, 500]],
  [
    "line-not-chained",
    `UPDATE feature_edge SET directed_edge = -directed_edge WHERE feature = ${feature("road")} AND position = 2`,
    [100, 200],
  ],
  ["feature-geometry-differs", `DELETE FROM feature_face WHERE feature = ${feature("b")}`],
  ["feature-geometry-differs", `INSERT INTO feature_face VALUES (${feature("a")}, ${face("c")})`, [20, 20]],
  ["feature-geometry-differs", "UPDATE feature SET geom = ST_Reverse(geom) WHERE key = 'bend'", [300, 0]],
  ["feature-geometry-differs", "UPDATE feature SET geom = NULL WHERE key = 'c'"],
  ["geometry-altered", `${moveQ(501, 500)}; UPDATE feature SET geom = 'POINT(501 500)' WHERE key = 'q'`, [501, 500]],
  ["properties-altered", `UPDATE feature SET properties = '{"use": 1}' WHERE key = 'p'`, [70, 70]],
  ["history-differs", "UPDATE feature SET version = 2 WHERE key = 'p'", [70, 70]],
  ["border-differs", "UPDATE _border SET length = 101 WHERE length = 100"],
  ["border-differs", "DELETE FROM _border WHERE length = 80", [20, 20]],
  ["curve-differs", `UPDATE edge SET curves = '{"extraLength": 0}', curved = geom WHERE id = 1`],
  ["schema-incomplete", "DROP INDEX edge_geom_idx"],
  ["schema-altered", "ALTER VIEW adjacency RENAME length TO metres"],
  ["needless-node", drop("q"), [500, 500]],
  ["needless-edge", drop("bend"), [300, 0]],
];

/** In one piece and in many tiles the audit must find the same kinds of fault. */
async function auditDamaged(...damages) {
  const { dataset, schema } = await db.importFeatures(SCENE, { resolution: 1 });
  await db.rows(
    `SET LOCAL search_path = ${schema}, public; SET LOCAL session_replication_role = replica; ${damages.join(";")}`,
  );
  const [whole, tiled] = [await dataset.audit(), await db.auditInTiles(dataset, 250)];
  // To do some damage, a constraint or a function must go first.
  const needless = ({ code }) => code === "schema-incomplete" && / CASCADE;/.test(damages[0]);
  const findings = whole.findings.filter((finding) => !needless(finding));
  expect(tiled.findings.map(({ code }) => code)).toEqual(expect.arrayContaining(findings.map(({ code }) => code)));
  expect(tiled.findings.length).toBeLessThanOrEqual(whole.findings.length + 2);
  return { ...whole, findings };
}

test.each(DAMAGES)(
  "the audit finds %s: %s",
  async (code, damage, location = [expect.any(Number), expect.any(Number)]) => {
    const { ok, findings } = await auditDamaged(damage);
    expect([ok, findings.map((finding) => finding.code)]).toEqual([false, [code]]);
    expect(findings[0].subjects.length).toBeGreaterThan(0);
    if (!["table-damaged", "schema-incomplete", "schema-altered"].includes(code))
      expect(findings[0]).toMatchObject({ severity: "error", clause: expect.stringMatching(/\S+ \S+/), location });
  },
);

test("a face that has been made part of the universe is found, though its ring crosses many tiles", async () => {
  const { findings } = await auditDamaged(
    `UPDATE directed_edge SET face = 0 WHERE face = ${face("b")}`,
    `DELETE FROM face WHERE id = ${face("b")}`,
    `DELETE FROM feature_face WHERE feature = ${feature("b")}; DELETE FROM _border WHERE length = 100`,
    drop("b"),
  );
  expect(findings[0]).toMatchObject({ code: "exterior-ring-count", subjects: expect.arrayContaining(["face:0"]) });
});

test.each([
  ["ALTER TABLE edge DROP CONSTRAINT edge_end_node_fkey", "the foreign key on edge (end_node)"],
  ["ALTER TABLE edge DROP CONSTRAINT edge_id_check", "the check on edge (id)"],
  ["ALTER TABLE _history DROP CONSTRAINT history_pkey", "the primary key on _history (feature, changeset)"],
  ["ALTER TABLE node ALTER geom DROP NOT NULL", "the not-null constraint on node (geom)"],
  ["DROP INDEX placement_edges_idx", "the index on placement (edges)"],
  ["ALTER TABLE face DISABLE TRIGGER ALL", "the guard on face"],
  ["DROP VIEW layer_things", "the view layer_things"],
  ["DROP VIEW adjacency", "the view adjacency"],
  ["DROP FUNCTION length_of CASCADE", "the function length_of"],
])("after %s it misses %s, and repair puts that back", async (damage, what) => {
  const { findings, dataset: name } = await auditDamaged(damage);
  expect(findings.map(({ message }) => message).join()).toContain(what);
  const dataset = await db.store.dataset(name);
  expect(await dataset.repair({ apply: true })).toMatchObject({ ok: true, changeset: 2 });
  expect((await dataset.audit()).findings).toEqual([]);
});

test("it tells the two indexes on a 3D feature's geometry apart, and repair leaves a user's index of that name alone", async () => {
  const dataset = await db.store.create(unique(), { srid: 0, profile: "L5.3D.3d" });
  const own = `public.${unique()}`;
  await db.rows(
    `DROP INDEX topo_${dataset.name}.feature_space_idx; CREATE TABLE ${own} (n integer); CREATE INDEX feature_space_idx ON ${own} (n)`,
  );
  expect((await dataset.audit()).findings).toMatchObject([
    { message: "the dataset lacks the index on feature (geom)" },
  ]);
  expect(await dataset.repair({ apply: true })).toMatchObject({ ok: true });
  await db.rows(`DROP INDEX public.feature_space_idx; DROP TABLE ${own}`);
  expect((await dataset.audit()).findings).toEqual([]);
});

test.each([
  ["DELETE FROM changeset", "changeset 1 is missing"],
  [
    `DELETE FROM feature_node WHERE feature = ${feature("p")}; DELETE FROM feature WHERE key = 'p'`,
    "no changeset deleted it",
  ],
  [
    "INSERT INTO history (feature, changeset, change) VALUES (1, 1, 'deleted')",
    "was deleted in changeset 1, but is there",
  ],
  ["UPDATE topostore.dataset SET last_edge = 1 WHERE 'topo_' || name = current_schema()", "never given out"],
])("history disagrees with the present after %s", async (damage, words) => {
  expect((await auditDamaged(damage)).findings).toContainEqual(
    expect.objectContaining({ code: "history-differs", message: expect.stringContaining(words) }),
  );
});

test("a field that is gone from under its column is found", async () => {
  const { dataset, schema } = await db.importFeatures([{ geometry: "POINT(1 1)", properties: { use: "well" } }]);
  await db.rows(`SET LOCAL session_replication_role = replica; DELETE FROM ${schema}.field`);
  expect((await dataset.audit()).findings).toMatchObject([
    { code: "layer-missing", message: expect.stringContaining("use") },
  ]);
});

test("a derived feature that is not its members is found", async () => {
  const { dataset, schema } = await db.importFeatures(
    SCENE.slice(0, 3).map((area) => ({ ...area, properties: { use: area.id } })),
  );
  await dataset.dissolve("things", { as: "uses", by: "use" });
  await db.rows(`SET LOCAL session_replication_role = replica; UPDATE ${schema}.layer SET source_field = NULL`);
  const { findings } = await dataset.audit();
  expect(findings.map(({ code, subjects }) => `${code} ${subjects}`)).toEqual(
    ["1", "a", "b", "c"].map((key) => `derived-layer-differs uses/${key}`),
  );
});

test("every code of the audit has a damage above", () => {
  const codes = Object.keys(CODES).filter((code) => CODES[code].kind === "finding");
  // These need solids, a coordinate system, a derived layer or a draft, and have their damages in tests of their own.
  const elsewhere = ["solid-differs", "crs-altered", "derived-layer-differs", "draft-damaged"];
  expect([...new Set([...elsewhere, ...DAMAGES.map(([code]) => code)])].sort()).toEqual(codes.sort());
});

test("a node that only joins two edges is needless", async () => {
  const { findings } = await auditDamaged(
    `UPDATE directed_edge SET next = ${edge(150, 200)} WHERE id = ${edge(50, 200)}`,
    `DELETE FROM directed_edge WHERE abs(id) = ${edge(100, 250)}`,
    `DELETE FROM edge WHERE id = ${edge(100, 250)}`,
    `DELETE FROM node WHERE id = ${node(100, 300)}`,
    drop("track"),
  );
  expect(findings).toMatchObject([{ code: "needless-node", location: [100, 200] }]);
});

test("one fault does not hide another elsewhere", async () => {
  const { findings } = await auditDamaged(
    `DELETE FROM node WHERE id = ${node(100, 200)}`,
    reshapeBend("350 50, 350 50"),
    "UPDATE feature SET geom = NULL WHERE key = 'c'",
  );
  expect(findings.map(({ code }) => code)).toEqual(["node-missing", "edge-not-simple", "feature-geometry-differs"]);
});

test.each([
  ["lower left", "499 500, 500 499", ["vertex-too-close"]],
  ["upper right", "490 501, 500 501, 501 500", []],
  ["upper left", "499 500, 500 501, 510 501", []],
  ["lower right", "500 499, 501 500, 510 500", []],
])("a segment through the %s corner of a cell", async (_name, middle, codes) => {
  const { findings } = await auditDamaged(
    reshapeBend(middle),
    `UPDATE feature SET geom = 'LINESTRING(300 0, ${middle}, 400 0)' WHERE key = 'bend'`,
  );
  expect(findings.map(({ code }) => code)).toEqual(codes.length > 0 ? codes : ["geometry-altered"]);
});
