import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { scratchFile, useStore } from "../support/database.js";
import { block, countsOf, cubes, inSpace, line, point, polygon, solid } from "../support/solids.js";

const db = useStore();

const SCENE = {
  a: solid(block(0, 0, 0, 4)),
  b: solid(block(4, 2, 2, 4)),
  lamp: point(1, 1, 1),
  star: point(20, 20, 20),
  pipe: line([2, 2, 2], [2, 2, 4], [2, 2, 6]),
  wire: line([10, 0, 0], [11, 1, 1], [12, 0, 0]),
  cable: line([10, 5, 0], [12, 5, 0]),
  sign: polygon(block(30, 0, 0, 2)[2][0]),
  sheet: polygon(block(40, 0, 0)[2][0]),
};

const at = (x, y, z) => `ST_PointZ(${x}, ${y}, ${z}, 0)`;
const near = (table, ...where) =>
  `(SELECT id FROM ${table} t WHERE ST_3DDistance(${table === "face" ? `_foot(t, ${at(...where)})` : "geom"}, ${at(...where)}) < 1e-9)`;
const feature = (key) => `(SELECT id FROM feature WHERE key = '${key}')`;
const moveStar = (...to) => `UPDATE node SET geom = ${at(...to)} WHERE id = ${near("node", 20, 20, 20)}`;
const bendWire = (middle) =>
  `UPDATE edge SET geom = 'LINESTRING(10 0 0, ${middle}, 12 0 0)' WHERE id = ${near("edge", 11, 1, 1)}`;
const [ROOF, WALL] = [near("face", 1, 1, 4), near("face", 4, 3, 3)];
const moveSheet = (...by) =>
  `UPDATE face SET point = ST_Translate(point, ${by}) WHERE ST_XMin(geom) > 39;
  ${["node", "edge", "face"].map((table) => `UPDATE ${table} SET geom = ST_Translate(geom, ${by}) WHERE ST_XMin(geom) > 39`).join(";")}`;

const DAMAGES = [
  ["node-missing", `DELETE FROM node WHERE id = ${near("node", 0, 0, 0)}`],
  ["edge-missing", `DELETE FROM edge WHERE id = ${near("edge", 1, 0, 0)}`],
  ["link-broken", `DELETE FROM face WHERE id = ${ROOF}`],
  ["universe-damaged", "DELETE FROM solid WHERE id = 0"],
  ["geometry-malformed", `UPDATE face SET geom = 'POLYGON Z EMPTY' WHERE id = ${ROOF}`],
  ["edge-off-node", `UPDATE node SET geom = ${at(0, 0, 0.001)} WHERE id = ${near("node", 0, 0, 0)}`],
  ["nodes-coincide", moveStar(0, 0, 0)],
  ["node-on-edge", moveStar(1, 0, 0)],
  ["wrong-containing-face", moveStar(1, 1, 0)],
  ["wrong-containing-face", "UPDATE node SET face = NULL"],
  ["edges-cross", bendWire("11 6 0")],
  ["primitives-intersect", bendWire("7 3.1 4.3")],
  ["faces-overlap", moveSheet(-9.5, 0, 0.5)],
  ["face-geometry-differs", `UPDATE face_edge SET direction = -direction WHERE face = ${ROOF} AND position = 1`],
  ["face-geometry-differs", `UPDATE face SET area = area + 0.001 WHERE id = ${WALL}`],
  ["face-geometry-differs", `UPDATE face SET geom = ST_Translate(geom, 0, 0, 0.001) WHERE id = ${ROOF}`],
  ["wrong-next", `UPDATE face_edge SET angle = angle + 2 WHERE face = ${WALL} AND position = 1`],
  ["solid-differs", `UPDATE directed_face SET solid = 0, shell = NULL WHERE id = ${WALL}`],
  ["solid-differs", `DELETE FROM directed_face WHERE id = -${ROOF}`],
  ["solid-differs", "UPDATE solid SET volume = 2 * volume"],
  ["solid-differs", "UPDATE node SET solid = 0 WHERE solid > 0"],
  ["solid-differs", "UPDATE edge SET solid = 2 WHERE solid = 1"],
  ["solid-differs", "INSERT INTO solid VALUES (99, 1)"],
  ["solid-differs", "UPDATE solid SET volume = volume + 0.001"],
  ["feature-geometry-differs", "UPDATE feature_solid SET solid = 3 - solid"],
  ["feature-geometry-differs", "UPDATE feature_face SET direction = -direction"],
  ["feature-geometry-differs", `DELETE FROM feature_edge WHERE feature = ${feature("pipe")} AND position = 2`],
  ["feature-geometry-differs", moveStar(20, 20, 21)],
  ["needless-node", `INSERT INTO node VALUES (-1, NULL, 0, false, ${at(50, 50, 50)})`],
];

const damage = ({ name }, statements) =>
  db.database.write(name, (session) => session.run(`SET LOCAL session_replication_role = replica; ${statements}`));

test.each(DAMAGES)("the audit finds %s after %s, and a repair mends it", async (code, statements) => {
  const { dataset } = await inSpace(db, SCENE);
  const [counts, kept] = [await countsOf(dataset), await dataset.closure("things/cable")];
  await damage(dataset, statements);
  const { findings } = await dataset.audit();
  expect(findings.map((finding) => finding.code)).toContain(code);
  expect(findings.length).toBeLessThan(6);
  expect(await dataset.repair({ apply: true })).toMatchObject({ ok: true, unrepaired: [] });
  expect([await countsOf(dataset), await dataset.closure("things/cable")]).toEqual([counts, kept]);
});

test("a feature that was changed behind its back is found, and is not guessed at", async () => {
  const { dataset } = await inSpace(db, SCENE);
  await damage(dataset, "UPDATE feature SET geom = ST_Translate(geom, 0, 0, -0.001) WHERE key = 'b'");
  const report = scratchFile("audit.html");
  const { status, json } = await cli(["audit", dataset.name, "--db", db.target, "--json", "--report", report]);
  expect([status, json.findings.map(({ code }) => code)]).toEqual([1, ["geometry-altered"]]);
  expect(readFileSync(report, "utf8")).toContain("<svg");
  expect(await dataset.repair({ apply: true })).toMatchObject({ ok: false, changeset: null });
  expect(await dataset.repair({ apply: true, guess: true })).toMatchObject({ ok: true });
});

test("a finding names features, and a repair that cannot work says so beforehand", async () => {
  const { dataset } = await inSpace(db, SCENE);
  await damage(dataset, moveSheet(-9.5, 0, 0.5));
  const overlap = (await dataset.audit()).findings.find(({ code }) => code === "faces-overlap");
  expect(overlap.message).toMatch(/things\/(sign.*things\/sheet|sheet.*things\/sign)/);
  await damage(dataset, "UPDATE feature SET geom = ST_Collect(geom, ST_Translate(geom, 1, 1, 1)) WHERE key = 'b'");
  const { ok, unrepaired } = await dataset.repair({ guess: true });
  expect([ok, unrepaired[0].code, unrepaired[0].subjects]).toEqual([false, "solids-overlap", ["things/b"]]);
});

test("in tiles, in an area, and after a change it finds the same", async () => {
  const { dataset, edit } = await inSpace(db, cubes(4), { profile: "L6.3D.3d" });
  expect(await db.auditInTiles(dataset, 8000)).toMatchObject({
    findings: [],
    checked: { nodes: 125, edges: 300, faces: 240, features: 64 },
  });
  await dataset.audit();
  await edit({ op: "delete", feature: "things/0_0_0" });
  expect(await dataset.audit({ changed: true })).toMatchObject({ scope: "changed", findings: [] });
  await damage(dataset, `UPDATE face SET area = 2 WHERE id = ${near("face", 3.5, 3.5, 2)}`);
  const codes = ({ findings }) => findings.map(({ code }) => code);
  expect(codes(await db.auditInTiles(dataset, 8000))).toEqual(["face-geometry-differs"]);
  expect(codes(await dataset.audit({ bbox: [3.2, 3.2, 3.8, 3.8] }))).toEqual(["face-geometry-differs"]);
  expect(codes(await dataset.audit({ bbox: [0, 0, 0.5, 0.5] }))).toEqual([]);
});
