/** The views of boundary and coboundary. */
import { beforeAll, expect, test } from "vitest";
import { useStore } from "../support/database.js";
import { box, inserts, newEditor } from "../support/editing.js";
import { cubes, spaceFile } from "../support/solids.js";

const db = useStore();
const schemas = { plane: "", space: "" };

beforeAll(async () => {
  const { dataset } = await newEditor(
    db,
    inserts({
      "land/island": box(2, 2, 3, 3),
      "land/field": "POLYGON((0 0, 10 0, 10 10, 0 10, 0 0), (6 6, 6 8, 8 8, 8 6, 6 6))",
      "land/next": box(10, 0, 20, 5),
      "land/far": box(30, 0, 31, 1),
      "roads/through": "LINESTRING(8 -2, 15 5, 15 9)",
      "roads/loose": "LINESTRING(1 8, 2 9)",
      "wells/one": "POINT(5 5)",
    }),
  );
  schemas.plane = `topo_${dataset.name}`;
  schemas.space = (await db.importFiles(spaceFile(cubes(2)), { srid: 0 })).schema;
});

test.each([
  ["plane", "node", "edge", "coboundary", "position"],
  ["plane", "edge", "face", "coboundary", "position"],
  ["plane", "face", "edge", "boundary", "ring, position"],
  ["space", "node", "edge", "coboundary", "position"],
])("in %s, %s_%s is %s for each", async (kind, from, to, call, order) => {
  const schema = schemas[kind];
  const listed = await db.rows(
    `SELECT ${from} AS id, '${to}:' || ${to} AS primitive, direction FROM ${schema}.${from}_${to} ORDER BY ${from}, ${order}`,
  );
  const called = await db.rows(
    `SELECT id, primitive, direction FROM ${schema}.${from}, ${schema}.${call}('${from}:' || id) WITH ORDINALITY ORDER BY id, ordinality`,
  );
  expect(listed.length).toBeGreaterThan(20);
  expect(listed).toEqual(called);
});

test("a face's first ring runs counter-clockwise, and its holes clockwise", async () => {
  const { plane } = schemas;
  const rings = await db.rows(`
    SELECT ring, min(position) AS first, ST_IsPolygonCCW(ST_MakePolygon(ST_MakeLine(
      CASE direction WHEN 1 THEN geom ELSE ST_Reverse(geom) END ORDER BY position))) AS ccw
    FROM ${plane}.face_edge JOIN ${plane}.edge ON id = edge WHERE face = (SELECT face FROM ${plane}.node WHERE face > 0)
    GROUP BY ring HAVING count(*) <> 2 OR sum(direction) <> 0 ORDER BY ring`);
  expect(rings.map(({ first, ccw }) => [first, ccw])).toEqual([
    [1, true],
    [1, false],
    [1, false],
  ]);
});
