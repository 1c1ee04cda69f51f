import { describe, expect, test } from "vitest";
import { damage } from "../support/damage.js";
import { countsOf, exportFeatures, findingsOf, geoJsonFile, hasServer, unique, useStore } from "../support/database.js";
import { box, editor, insert, inserts, newEditor } from "../support/editing.js";
import { hasSharedData, sharedPath, verify } from "../support/outside.js";
import { racing } from "../support/racing.js";

const db = useStore();
const L1 = { profile: "L1.2D.2d" };
const L2 = { profile: "L2.2D.2d" };
const BOW_TIE = "POLYGON((0 0,4 4,4 0,0 4,0 0))";
const asText = async ({ rows }) =>
  (await rows("SELECT ST_AsText(geom) AS wkt FROM %s.feature ORDER BY id")).map(({ wkt }) => wkt);

describe("a free dataset", () => {
  test("has no primitives, and keeps even a self-crossing polygon as it came", async () => {
    const given = [BOW_TIE, "LINESTRING(0.123456789 0,9 9,9 9)", "POLYGON((1 1,1 3,3 3,1 1))"];
    const { dataset, result } = await db.importFeatures(given.slice(0, 1), L1);
    const made = editor(db, dataset);
    await made.edit(insert(undefined, given[1]));
    await db.store.import(dataset.name, geoJsonFile([given[2]]));
    expect([result.repaired, await asText(made), await countsOf(dataset)]).toEqual([
      [],
      given,
      { nodes: 0, edges: 0, faces: 0 },
    ]);
    expect(await made.rows("SELECT to_regclass('%s.node') AS node, count(*) FROM %s.layer_things")).toEqual([
      { node: null, count: 3 },
    ]);
    await expect(exportFeatures(dataset, { primitives: "edges" })).rejects.toMatchObject({ code: "needs-structure" });
    await expect(dataset.addRule({ rule: "no-gaps", layers: ["things"] })).rejects.toMatchObject({
      code: "needs-structure",
    });
    await expect(made.rows("DELETE FROM %s.feature")).rejects.toMatchObject({ code: "direct-write" });
  });

  test("at L2 repairs a polygon on import, first or later, and keeps the original", async () => {
    const { dataset, result } = await db.importFeatures([BOW_TIE], L2);
    const later = await db.store.import(dataset.name, geoJsonFile([BOW_TIE]));
    const { areas, rows } = editor(db, dataset);
    expect([result.repaired.length, later.repaired.length, await areas()]).toEqual([1, 1, { 1: 8, 2: 8 }]);
    expect(await rows("SELECT DISTINCT ST_AsText(geom) AS wkt FROM %s.original")).toEqual([{ wkt: BOW_TIE }]);
  });

  test("has every feature edit, with versions, lineage, history and undo", async () => {
    const made = await newEditor(
      db,
      inserts({ "things/a": box(0, 0, 10, 10), "things/b": box(10, 0, 20, 10), "roads/r": "LINESTRING(0 5, 20 5)" }),
      L2,
    );
    const { edit, undo, areas, dataset, rows } = made;
    const start = await asText(made);
    expect(await edit({ op: "split", feature: "things/a", version: 1, line: "LINESTRING(3 -1, 3 11)" })).toMatchObject({
      created: ["things/1"],
      updated: ["things/a"],
    });
    await edit({ op: "merge", features: ["things/a", "things/b"] });
    await edit(
      insert("c", box(18, 0, 22, 10), { overlap: "take" }),
      insert("d", box(-1, 0, 1, 10), { overlap: "yield" }),
    );
    await edit(
      { op: "update", feature: "roads/r", properties: { n: 1 } },
      { op: "split", feature: "roads/r", line: "LINESTRING(5 0, 5 9)" },
    );
    expect(await areas()).toEqual({ 1: expect.any(Number), a: 150, c: 40, d: 10, r: 0 });
    expect(await rows("SELECT parent, child FROM %s.lineage ORDER BY changeset")).toEqual([
      { parent: "things/a", child: "things/1" },
      { parent: "things/b", child: "things/a" },
      { parent: "things/a", child: "things/c" },
      { parent: "roads/r", child: "roads/1" },
    ]);
    expect(await made.refusal({ op: "delete", feature: "things/a", version: 1 })).toMatchObject({
      code: "version-conflict",
    });
    await expect(dataset.undo(2)).rejects.toMatchObject({ code: "undo-conflict" });
    expect((await dataset.log({ bbox: [21, 1, 22, 2] })).map(({ changeset }) => changeset)).toEqual([4]);
    expect(await exportFeatures(dataset, { asOf: 1 })).toHaveLength(3);
    for (const changeset of [5, 4, 3, 2]) await undo(changeset);
    expect(await asText(made)).toEqual(start);
  });

  test("refuses a merge whose line would cross itself", async () => {
    const { refusal } = await newEditor(
      db,
      [insert("a", "LINESTRING(0 0, 4 4, 4 0)"), insert("b", "LINESTRING(4 0, 0 4)")],
      L2,
    );
    expect(await refusal({ op: "merge", features: ["things/a", "things/b"] })).toMatchObject({
      code: "curve-not-simple",
      location: [2, 2],
    });
  });

  test.each([
    ["L2.2D.2d", BOW_TIE, "invalid-geometry"],
    ["L2.2D.1d", "LINESTRING(0 0, 4 4, 4 0, 0 4)", "curve-not-simple"],
    ["L1.2D.0d", "LINESTRING(0 0, 1 1)", "dimension-exceeded"],
    ["iso19137", "MULTIPOINT(0 0, 1 1)", "multi-geometry"],
    ["L1.2D.2d", "POINT(NaN 1)", "geometry-malformed"],
  ])("is audited against its profile: %s", async (profile, wkt, code) => {
    const { dataset, schema } = await db.importFeatures(["POINT(0 0)"], { profile });
    await db.rows(`SET LOCAL session_replication_role = replica; UPDATE ${schema}.feature SET geom = '${wkt}'`);
    expect((await dataset.audit()).findings[0]).toMatchObject({ code, severity: "error", subjects: ["things/1"] });
  });

  test.skipIf(!hasServer)("lets the later of two overlapping edits take from the earlier", async () => {
    const made = await newEditor(db, [insert("far", box(50, 50, 51, 51))], L2);
    await racing(db).overlapping(made, insert("a", box(0, 0, 4, 1)), insert("b", box(3, 0, 6, 1), { overlap: "take" }));
    expect(await made.areas()).toEqual({ far: 1, a: 3, b: 3 });
  });
});

describe("promote", () => {
  const CROSS = ["LINESTRING(0 0, 4 4)", "LINESTRING(0 4, 4 0)", box(10, 0, 12, 2)];

  test("structures a free dataset, whose keys, versions and history go on", async () => {
    const { dataset } = await db.importFeatures([...CROSS, "POINT(7 7)"], L1);
    const made = editor(db, dataset);
    await made.edit({ op: "delete", feature: "things/4" });
    const before = await exportFeatures(dataset);
    expect(await dataset.promote("l5.2d.2d", { dryRun: true })).toMatchObject({ changeset: null });
    expect((await dataset.info()).storage).toBe("free");
    expect(await dataset.promote("L5.2D.2d")).toMatchObject({ profile: "L5.2D.2d", changeset: 3 });
    expect([await made.counts(), await findingsOf(dataset)]).toEqual([[6, 5, 1], []]);
    expect([...(await made.features()).values()].map(({ version }) => version)).toEqual([1, 1, 1]);
    expect(await exportFeatures(dataset, { asOf: 2 })).toEqual(before);
    await expect(dataset.undo(3)).rejects.toMatchObject({ code: "undo-conflict" });
    await made.undo(2);
    await made.edit({ op: "delete", feature: "things/2" });
    expect([await made.wkt(1), await made.counts()]).toEqual(["LINESTRING(0 0,4 4)", [4, 2, 1]]);
  });

  test("goes back to a free profile and on again, and uses no id twice", async () => {
    const { dataset } = await db.importFeatures(CROSS);
    const { rows, edit } = editor(db, dataset);
    await dataset.promote("L2.2D.2d");
    await edit(insert(undefined, "POINT(7 7)"));
    await dataset.promote("L4.2D.2d");
    expect([await rows("SELECT min(id), count(*) FROM %s.node"), await findingsOf(dataset)]).toEqual([
      [{ min: 7, count: 7 }],
      [],
    ]);
  });

  test.each([
    ["an invalid polygon", [BOW_TIE], L1, "L5.2D.2d", ["invalid-geometry"]],
    ["each area", [box(0, 0, 1, 1), box(2, 2, 3, 3)], {}, "L5.2D.1d", ["dimension-exceeded", "dimension-exceeded"]],
    ["a line that crosses itself", ["LINESTRING(0 0, 4 4, 4 0, 0 4)"], {}, "L2.2D.2d", ["curve-not-simple"]],
    [
      "an overlap and a gap",
      ["POLYGON((0 0, 9 0, 9 9, 0 9, 0 0), (1 1, 2 1, 2 2, 1 1))", box(8, 8, 10, 10)],
      L2,
      "s100-3b",
      ["features-overlap", "gap"],
    ],
  ])("says that %s stands in the way, and changes nothing", async (_name, features, options, profile, codes) => {
    const { dataset } = await db.importFeatures(features, options);
    const before = await dataset.info();
    const { findings } = await dataset.promote(profile).catch((error) => error);
    expect([findings.map(({ code }) => code), await dataset.info(), (await dataset.audit()).ok]).toEqual([
      codes,
      before,
      true,
    ]);
  });

  test.each(["L2.2D.2d", "L5.2D.2d"])(
    "to %s repairs if it is told to, and no undo brings an invalid polygon back",
    async (profile) => {
      const { dataset, edit, areas } = await newEditor(db, [insert("a", BOW_TIE), insert("b", BOW_TIE)], L1);
      await edit({ op: "delete", feature: "things/b" });
      expect((await dataset.promote(profile, { onInvalid: "fix" })).repaired).toMatchObject([
        { subjects: ["things/a"] },
      ]);
      expect([await areas(), (await dataset.log())[0], (await dataset.audit()).ok]).toMatchObject([
        { a: 8 },
        { profile, updated: ["things/a"] },
        true,
      ]);
      await expect(dataset.undo(2)).rejects.toMatchObject({ code: "invalid-geometry" });
    },
  );

  test("to a free profile is refused while rules or views need the primitives", async () => {
    const { dataset, schema } = await db.importFeatures(CROSS);
    await dataset.addRule({ rule: "simple", layers: ["things"] });
    await expect(dataset.promote("L2.2D.2d")).rejects.toMatchObject({ code: "cannot-promote" });
    await dataset.dropRule("simple");
    await db.rows(`CREATE VIEW ${unique()} AS SELECT * FROM ${schema}.edge_side`);
    await expect(dataset.promote("L2.2D.2d")).rejects.toMatchObject({ code: "dataset-in-use" });
  });

  test.skipIf(!hasServer).each([
    ["L1.2D.2d", "L5.2D.2d", { changeset: 3 }],
    ["L5.2D.2d", "L2.2D.2d", { changeset: 3 }],
    ["L5.2D.2d", "L5.2D.0d", { code: "dimension-exceeded" }],
  ])("from %s to %s holds for an edit that was computed before it", async (profile, to, outcome) => {
    const made = await newEditor(db, [insert("a", "POINT(1 1)")], { profile });
    const outcomes = await racing(db).overlapping(made, () => made.dataset.promote(to), insert("b", CROSS[0]));
    expect(outcomes).toMatchObject([{ changeset: 2 }, outcome]);
  });

  test.skipIf(!hasSharedData)("gives the counties the counts of an import", async () => {
    const { dataset } = await db.importFiles(sharedPath("data/us/counties_clean.geojson"), L2);
    await dataset.promote("L5.2D.2d");
    expect([await countsOf(dataset), await verify(db.target, dataset.name)]).toEqual([
      { nodes: 6513, edges: 9746, faces: 3496 },
      "",
    ]);
  });
});

test("iso19137 takes no invalid polygon, and only warns of one that it has from before", async () => {
  const options = { srid: 0, profile: "iso19137" };
  await expect(db.importFiles(geoJsonFile([BOW_TIE]), options)).rejects.toThrow(
    "it was repaired, since its boundary crosses",
  );
  const { dataset } = await db.importFiles(geoJsonFile([BOW_TIE]), { srid: 0, profile: "L1.2D.2d" });
  await damage(db.store, dataset, `UPDATE topostore.dataset SET profile = 'iso19137' WHERE name = '${dataset.name}'`);
  expect(await dataset.audit()).toMatchObject({
    ok: true,
    findings: [{ code: "invalid-geometry", severity: "warning" }],
  });
  await dataset.edit({ operations: [{ op: "update", feature: "things/1", properties: { seen: true } }] });
  await expect(dataset.edit({ operations: [insert("new", BOW_TIE)] })).rejects.toMatchObject({ clause: "ISO 19137" });
  await dataset.edit({
    operations: [{ op: "update", feature: "things/1", geometry: "POLYGON((0 0, 9 0, 0 9, 0 0))" }],
  });
  expect((await dataset.audit()).findings).toEqual([]);
});
