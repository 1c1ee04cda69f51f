/** The clauses that hold by construction, shown on the sample terrain with PostGIS's own functions. */
import { beforeAll, expect, test } from "vitest";
import { projectPath, useStore } from "../support/database.js";
import { editor, insert, newEditor } from "../support/editing.js";

const db = useStore();
let terrain: ReturnType<typeof editor>;
beforeAll(async () => {
  terrain = editor(db, (await db.importFiles(projectPath("seeds/terrain.geojson"), { srid: 0 })).dataset);
  await terrain.edit(insert("path", "LINESTRING(10 10, 20 10)"));
});
const one = async (query) => Object.values((await terrain.rows(query))[0]);

test("each edge has two directions and a face on each side, and following them closes", async () => {
  expect(
    await one(`SELECT count(*), count(DISTINCT d.next), count(*) FILTER (WHERE d.face = back.face) AS inside,
      bool_and(d.origin = CASE WHEN d.id > 0 THEN start_node ELSE end_node END AND onward.origin = back.origin AND onward.face = d.face)
      FROM %s.edge e JOIN %s.directed_edge d ON abs(d.id) = e.id JOIN %s.directed_edge back ON back.id = -d.id
      JOIN %s.directed_edge onward ON onward.id = d.next`),
  ).toEqual([30, 30, 4, true]);
});

const PRIMITIVES =
  "(SELECT geom::geometry FROM %s.node UNION ALL SELECT geom FROM %s.edge UNION ALL SELECT geom FROM %s.face WHERE id > 0) p";

test("each primitive has one geometry of its own", async () => {
  expect(
    await terrain.rows(`SELECT GeometryType(geom) AS type, count(DISTINCT ST_AsBinary(geom)), bool_and(ST_IsSimple(geom) AND ST_IsPolygonCCW(geom)) AS sound
      FROM ${PRIMITIVES} GROUP BY 1 ORDER BY 1`),
  ).toEqual([
    { type: "LINESTRING", count: 15, sound: true },
    { type: "POINT", count: 13, sound: true },
    { type: "POLYGON", count: 6, sound: true },
  ]);
});

test("each primitive has an envelope and a representative point", async () => {
  expect(
    await one(
      `SELECT bool_and(ST_Covers(ST_Envelope(geom), geom) AND ST_Intersects(geom, ST_PointOnSurface(geom))) FROM ${PRIMITIVES}`,
    ),
  ).toEqual([true]);
});

test("only a node is isolated in anything", async () => {
  expect(
    await one(
      "SELECT array_agg(ST_AsText(n.geom)), bool_and(ST_Contains(f.geom, n.geom)) FROM %s.node n JOIN %s.face f ON f.id = n.face",
    ),
  ).toEqual([["POINT(22 72)"], true]);
});

test("a surface in 3D is not taken for a flat one", async () => {
  const { refusal } = await newEditor(db, [], { profile: "iso19137" });
  expect(await refusal(insert("odd", "TIN Z(((0 0 0, 1 0 0, 0 1 1, 0 0 0)))"))).toMatchObject({
    code: "needs-space",
  });
});
