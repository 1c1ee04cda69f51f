/** The tests' own check by GEOS passes a sound dataset, and each of its checks can fail. */
import { expect, test } from "vitest";
import { damage } from "../support/damage.js";
import { useStore } from "../support/database.js";
import { box, editor, insert, newEditor } from "../support/editing.js";
import { geosFaults } from "../support/geos.js";

const db = useStore();

const TOWN = [
  insert("a", box(0, 0, 10, 10)),
  insert("b", "POLYGON((10 0, 20 0, 20 10, 10 10, 10 0), (14 4, 16 4, 16 6, 14 6, 14 4))"),
  insert("path", "LINESTRING(2 2, 3 3, 4 2)"),
  insert("road", "LINESTRING(0 20, 10 20, 20 20)"),
  insert("well", "POINT(5 5)"),
];

const at = (table, x, y) => `(SELECT id FROM ${table} WHERE ST_Intersects(geom, ST_Point(${x}, ${y})))`;
const [ROAD, WELL, WALL, YARD] = [at("edge", 5, 20), at("node", 5, 5), at("edge", 10, 5), at("face", 15, 5)];
const draw = (table, id, wkt) => `UPDATE ${table} SET geom = '${wkt}' WHERE id = ${id}`;
const redraw = (key, wkt) => `UPDATE feature SET geom = '${wkt}' WHERE key = '${key}'`;
const BOW_TIE = "POLYGON((0 0, 4 4, 4 0, 0 4, 0 0))";

const DAMAGES = [
  [draw("edge", ROAD, "LINESTRING(0 20, 9 25, 9 22, 5 25, 20 20)"), /^edge:\d+ is not simple$/],
  [draw("face", YARD, BOW_TIE), /^face:\d+ is not valid$/],
  [redraw("a", BOW_TIE), /^things\/a is not valid$/],
  [draw("edge", ROAD, "LINESTRING(0 20, 21 20)"), /^edge:\d+ is not at its nodes$/],
  [draw("edge", ROAD, "LINESTRING(0 20, 8 9, 20 20)"), /^edge:\d+ meets another edge away from their ends$/],
  [draw("node", WELL, "POINT(2 2)"), /node:\d+ is at another node/],
  [draw("node", WELL, "POINT(10 5)"), /^node:\d+ lies on an edge that does not end there$/],
  [`DELETE FROM face WHERE id = ${YARD}`, /the set of faces is not what the edges enclose/],
  [`INSERT INTO face SELECT 99, geom FROM face WHERE id = ${YARD}`, /face:\d+ is not what the edges enclose/],
  [`UPDATE directed_edge SET face = 0 WHERE id = ${WALL}`, /directed edge \d+ has the wrong face/],
  [`UPDATE directed_edge SET face = 0 WHERE abs(id) = ${at("edge", 3, 3)}`, /directed edge \d+ has the wrong face/],
  [`DELETE FROM directed_edge WHERE id = -${ROAD}`, /directed edge -\d+ has the wrong face/],
  [`UPDATE node SET face = 0 WHERE id = ${WELL}`, /^node:\d+ has the wrong face$/],
  [`UPDATE directed_edge SET next = id WHERE abs(id) = ${ROAD}`, /directed edge \d+ does not lead to its next/],
  [redraw("well", "POINT(5 6)"), /^things\/well is not its nodes$/],
  [redraw("road", "LINESTRING(0 20, 10 20)"), /^things\/road is not its edges$/],
  [redraw("b", box(10, 0, 20, 10)), /^things\/b is not its faces$/],
  ["DELETE FROM feature_face", /^things\/a is not its faces\nthings\/b is not its faces$/],
];

test("each kind of damage to a complex is found", async () => {
  const { dataset } = await newEditor(db, TOWN);
  const tables = ["node", "edge", "face", "directed_edge", "feature", "feature_face"];
  const forAll = (statement) => damage(db.store, dataset, tables.map(statement).join(";"));
  await forAll((table) => `CREATE TABLE sound_${table} AS TABLE ${table}`);
  for (const [statement, fault] of DAMAGES) {
    await damage(db.store, dataset, statement);
    expect((await geosFaults(db.store, dataset.name)).join("\n"), statement).toMatch(fault);
    await forAll((table) => `DELETE FROM ${table}; INSERT INTO ${table} TABLE sound_${table}`);
  }
  expect(await geosFaults(db.store, dataset.name)).toEqual([]);
});

test.each([
  [BOW_TIE, "things/a breaks valid-surfaces"],
  ["MULTIPOLYGON(((0 0, 4 0, 0 4, 0 0)), ((1 1, 5 1, 1 5, 1 1)))", "things/a breaks valid-surfaces"],
  ["LINESTRING(0 0, 4 4, 4 0, 0 4)", "things/a breaks simple-curves"],
])("in a free dataset it finds %s", async (wkt, fault) => {
  const { dataset } = await newEditor(db, TOWN, { profile: "L2.2D.2d" });
  await damage(db.store, dataset, redraw("a", wkt));
  expect(await geosFaults(db.store, dataset.name)).toEqual([fault]);
});

test("an edit's test fails on damage that the audit has missed", async () => {
  const { dataset } = await newEditor(db, TOWN);
  await damage(db.store, dataset, redraw("well", "POINT(5 6)"));
  const unaudited = {
    name: dataset.name,
    edit: (changeset) => dataset.edit(changeset),
    audit: async () => ({ findings: [] }),
  };
  await expect(editor(db, unaudited).edit(insert("far", "POINT(90 90)"))).rejects.toMatchObject({
    actual: ["things/well is not its nodes"],
  });
});
