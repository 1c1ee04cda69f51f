import { describe, expect, test } from "vitest";
import { briefAudit, damage } from "../support/damage.js";
import { findingsOf, scratchFile, unique, useStore } from "../support/database.js";
import { insert } from "../support/editing.js";
import { codesOf, measured } from "../support/measures.js";
import { CRS, useService } from "../support/service.js";

const db = useStore();
const http = useService(db);
const FREE = { profile: "L1.2D.2d" };
const ROAD = "LINESTRING M (0 0 100,10 0 200,10 10 400)";
const CROSSED = "LINESTRING M (0 0 100,4 0 140,10 0 200,10 10 400)";
const CROSSING = "LINESTRING(4 -1,4 3)";
const update = (geometry) => ({ op: "update", feature: "things/1", geometry });
const MERGE = { op: "merge", features: ["things/1", "things/2"] };

describe("an import keeps", () => {
  const LAPS = Array.from({ length: 37 }, (_, i) => `${["80 0", "84 0", "84 3"][i % 3]} ${i}`);
  const KEPT = {
    "a point": "POINT M (20 20 0)",
    "both ordinates": "LINESTRING ZM (0 30 1 5,9 30 2 7)",
    "a step": "LINESTRING M (0 40 0,5 40 5,5 40 105,9 40 109)",
    "a gap": "LINESTRING M (0 50 0,3 51 NaN,6 50 NaN,9 51 9)",
    "a line that closes": "LINESTRING M (0 60 0,4 60 4,4 63 7,0 60 12)",
    "a line that turns back": "LINESTRING M (0 70 0,4 70 4,8 70 8,4 70 12)",
    "a ring that ends on another measure": "POLYGON M ((50 0 0,54 0 4,54 3 7,50 0 12))",
    "twelve laps": `LINESTRING M (${LAPS.join()})`,
    "a feature without any": "LINESTRING(0 90,5 90)",
  };

  test.each([[{}], [FREE]])("each kind of measures as it is, with %j", async (options) => {
    const wkts = Object.values(KEPT);
    const ed = await measured(db, wkts, options);
    expect([await ed.texts(), ed.result.warnings]).toEqual([wkts, []]);
    await ed.add(scratchFile("more.wkt", wkts.join("\n")));
    expect(await ed.texts("layer_more")).toEqual(wkts);
  });

  test("the measures of a clockwise ring, on their sides of its start", async () => {
    const ed = await measured(db, [
      "POLYGON M ((4 0 0,0 0 4,0 3 7,4 0 12))",
      "LINESTRING(2 -1,2 0)",
      "LINESTRING(2 1.5,2 5)",
    ]);
    const sides = await ed.rows(`
      SELECT least(ST_M(a), ST_M(b)) AS low, greatest(ST_M(a), ST_M(b)) AS high
      FROM %s.feature, ST_DumpSegments(feature.geom) s, ST_StartPoint(s.geom) a, ST_EndPoint(s.geom) b
      WHERE key = '1' AND ST_Length(s.geom) > 0 ORDER BY 1`);
    expect(sides.map(Object.values).join(" ")).toBe("0,2 2,4 4,7 7,9.5 9.5,12");
  });

  test("measures along an arc, also when it is cut", async () => {
    const ed = await measured(db, ["CIRCULARSTRING M (-5 0 0,0 5 90,5 0 180)"]);
    expect(await ed.texts("feature_curve")).toEqual(["CIRCULARSTRING M (-5 0 0,0 5 90,5 0 180)"]);
    await ed.edit({ op: "split", feature: "things/1", line: "LINESTRING(3 0,3 9)" });
    const ends = await ed.rows(
      "SELECT ST_M(ST_StartPoint(geom)) a, ST_M(ST_EndPoint(geom)) b FROM %s.feature_curve ORDER BY id",
    );
    const angle = expect.closeTo(180 - (Math.atan2(4, 3) * 180) / Math.PI, 1);
    expect(ends.map(Object.values)).toEqual([
      [0, angle],
      [angle, 180],
    ]);
  });

  test("measures in space, and through an update there", async () => {
    const wkts = ["LINESTRING ZM (0 0 0 1,0 0 5 2,3 0 5 3)", "POLYGON ZM ((9 0 0 0,9 4 0 4,9 4 3 7,9 0 0 12))"];
    const ed = await measured(db, wkts, { profile: "L5.3D.3d" });
    expect(await ed.texts()).toEqual(wkts);
    expect((await ed.edit(update("LINESTRING Z (0 0 0,0 0 5,3 0 5)"))).updated).toEqual([]);
    await ed.edit(update("LINESTRING Z (0 0 0,0 0 5)"));
    expect((await ed.texts())[0]).toBe("LINESTRING ZM (0 0 0 1,0 0 5 2)");
  });

  test("none where it is told to keep no heights, and says so", async () => {
    const ed = await measured(db, [ROAD], { z: "none" });
    expect([await ed.texts(), codesOf(ed.result)]).toEqual([["LINESTRING(0 0,10 0,10 10)"], ["measures-dropped"]]);
  });
});

test("a crossing is measured between its neighbours, however it comes in, and goes again with the line", async () => {
  expect(await (await measured(db, [ROAD, CROSSING])).texts()).toEqual([CROSSED, "LINESTRING(4 -1,4 0,4 3)"]);
  const ed = await measured(db, [ROAD]);
  await ed.add(scratchFile("more.wkt", "LINESTRING ZM (4 -1 0 8,4 3 4 0)"));
  expect(await ed.texts()).toEqual([CROSSED, "LINESTRING ZM (4 -1 0 8,4 0 1 6,4 3 4 0)"]);
  await ed.edit({ op: "delete", feature: "more/1" });
  expect(await ed.texts()).toEqual([ROAD]);
  await ed.edit(insert("x", CROSSING));
  expect((await ed.texts())[0]).toBe(CROSSED);
});

describe.each([
  ["planar", {}],
  ["free", FREE],
])("in a %s dataset", (_, options) => {
  const RAISED = "LINESTRING ZM (0 0 1 100,10 0 2 200,10 10 3 400)";
  test.each([
    [
      "a split",
      [ROAD],
      [
        [
          { op: "split", feature: "things/1", line: "LINESTRING ZM (4 -1 7 7,4 3 7 7)" },
          "LINESTRING M (4 0 140,10 0 200,10 10 400)",
          "LINESTRING M (0 0 100,4 0 140)",
        ],
      ],
    ],
    [
      "a merge keeps both measures where the lines meet",
      [ROAD, "LINESTRING M (15 10 0,10 10 5)"],
      [[MERGE, "LINESTRING M (0 0 100,10 0 200,10 10 400,10 10 5,15 10 0)"]],
    ],
    [
      "a split at a step gives each piece its own",
      ["LINESTRING M (0 0 0,6 0 6,6 0 106,9 0 109)"],
      [
        [
          { op: "split", feature: "things/1", line: "LINESTRING(6 -1,6 1)" },
          "LINESTRING M (0 0 0,6 0 6)",
          "LINESTRING M (6 0 106,9 0 109)",
        ],
      ],
    ],
    [
      "moves and updates",
      [ROAD],
      [
        [{ op: "moveVertex", at: [10, 0], to: [12, 1] }, "LINESTRING M (0 0 100,12 1 200,10 10 400)"],
        [update("LINESTRING(0 0,12 1,11 12)"), "LINESTRING M (0 0 100,12 1 200,11 12 400)"],
        [update("LINESTRING(0 0,10 0,10 5)"), "LINESTRING M (0 0 100,10 0 200,10 5 300)"],
        [update("LINESTRING(10 10,10 0,0 0)"), "LINESTRING M (10 10 400,10 0 200,0 0 100)"],
        [update("LINESTRING(0 0,10 0,13 0,13 7)"), "LINESTRING M (0 0 100,10 0 200,13 0 260,13 7 400)"],
        [update("LINESTRING(50 0,60 0,60 10)"), "LINESTRING M (50 0 100,60 0 200,60 10 400)"],
        [update("LINESTRING M (0 0 1,10 0 2,10 10 3)"), "LINESTRING M (0 0 1,10 0 2,10 10 3)"],
        [update("LINESTRING Z (0 0 1,10 0 2,10 10 3)"), RAISED],
      ],
    ],
    [
      "an update of one ordinate keeps the other",
      [RAISED],
      [
        [update("LINESTRING M (0 0 7,10 0 8,10 10 9)"), "LINESTRING ZM (0 0 1 7,10 0 2 8,10 10 3 9)"],
        [
          update("LINESTRING Z (0 0 7,5 0 0,10 0 8,10 10 9)"),
          "LINESTRING ZM (0 0 7 100,5 0 0 150,10 0 8 200,10 10 9 400)",
        ],
        [{ op: "moveVertex", at: [10, 0], to: [12, 1, 6] }, "LINESTRING ZM (0 0 1 100,12 1 6 200,10 10 3 400)"],
      ],
    ],
    ["a point that moves", ["POINT M (1 1 7)"], [[update("POINT(2 2)"), "POINT M (2 2 7)"]]],
  ])("%s, and an undo", async (_, wkts, cases) => {
    const ed = await measured(db, wkts, options);
    for (const [operation, ...expected] of cases) {
      const result = await ed.dataset.edit({ operations: [operation] });
      expect([await ed.texts(), result.warnings, await findingsOf(ed.dataset)]).toEqual([expected, [], []]);
      await ed.dataset.undo(result.changeset);
      expect(await ed.texts()).toEqual(wkts);
    }
  });

  test("an alteration of one measure is found, and stops an edit", async () => {
    const ed = await measured(db, [ROAD], options);
    await damage(db.store, ed.dataset, `UPDATE feature SET geom = '${ROAD.replace("200", "201")}'`);
    expect(await briefAudit(ed.dataset)).toEqual(["geometry-altered things/1"]);
    expect((await ed.refusal(update("LINESTRING(0 0,5 5)"))).code).toBe("needs-repair");
  });
});

test("lines that cross keep the height and the measure of each there when they are merged", async () => {
  const ed = await measured(db, ["LINESTRING ZM (0 0 0 0,10 0 0 10,4 3 9 20)", "LINESTRING ZM (4 3 9 20,4 -1 5 24)"]);
  await ed.edit(MERGE);
  expect(await ed.texts()).toEqual(["LINESTRING ZM (0 0 0 0,4 0 0 4,10 0 0 10,4 3 9 20,4 0 6 23,4 -1 5 24)"]);
});

test("an update that changes nothing, or loses every measure, says so", async () => {
  const ed = await measured(db, [ROAD, CROSSING, "POLYGON M ((50 0 0,54 0 4,54 3 7,50 0 12))"]);
  for (const same of [ROAD, CROSSED, "LINESTRING(0 0,10 0,10 10)"])
    expect((await ed.edit(update(same))).updated).toEqual([]);
  const away = await ed.edit({ ...update("POLYGON((70 0,74 0,74 3,70 3,70 0))"), feature: "things/3" });
  expect(codesOf(away)).toEqual(["measures-dropped"]);
});

test("measures outlast history, a change of profile, a repair and a dump", async () => {
  const ed = await measured(db, [ROAD, CROSSING], FREE);
  await ed.dataset.promote("L5.2D.2d");
  expect((await ed.texts())[0]).toBe(CROSSED);
  const { changeset } = await ed.edit(update("LINESTRING M (0 0 0,10 0 1,10 10 2)"));
  expect((await ed.texts(`feature_as_of(${changeset - 1})`))[0]).toBe(CROSSED);
  await ed.undo(changeset);
  await damage(db.store, ed.dataset, "UPDATE feature SET geom = ST_RemovePoint(geom, 1) WHERE key = '1'");
  await ed.dataset.repair({ apply: true });
  expect([(await ed.texts())[0], await findingsOf(ed.dataset)]).toEqual([CROSSED, []]);
  const [path, name] = [scratchFile("things.dump"), unique()];
  await ed.dataset.dump(path);
  await db.store.restore(name, path);
  const copy = await db.store.dataset(name);
  expect(await findingsOf(copy)).toEqual([]);
  await copy.promote(FREE.profile);
  expect(
    (
      await db.rows(`SELECT ST_AsText(ST_LocateAlong(geom, 300)) AS at FROM topo_${name}.layer_things WHERE key = '1'`)
    )[0].at,
  ).toBe("MULTIPOINT M ((10 5 300))");
});

test.each([
  [
    "M",
    "LINESTRING M (500000 5000000 0,500010 5000000 10,500010 5000010 30)",
    "LINESTRING M (500000 5000000 0,500012 5000001 10,500010 5000010 30)",
  ],
  [
    "ZM",
    "LINESTRING ZM (500000 5000000 1 0,500010 5000000 2 10,500010 5000010 3 30)",
    "LINESTRING ZM (500000 5000000 1 0,500012 5000001 2 10,500010 5000010 3 30)",
  ],
])("a client that knows no measures keeps those of a line with %s", async (_, wkt, moved) => {
  const ed = await measured(db, [wkt], { srid: 32633, sourceSrid: 32633 });
  const layer = `/datasets/${ed.dataset.name}/collections/things`;
  expect((await http.get(`${layer}/schema`)).text).toContain('"geometry-linestring');
  const { json: served } = await http.get(`${layer}/items/1`);
  expect(served.geometry.coordinates[0].length).toBe(wkt.includes("Z") ? 3 : 2);
  const back = await http.call("PUT", `${layer}/items/1`, served);
  expect([back.status < 300, back.headers["topostore-changeset"], await ed.texts()]).toEqual([true, undefined, [wkt]]);
  const geometry = {
    type: "LineString",
    coordinates: [
      [500000, 5000000],
      [500012, 5000001],
      [500010, 5000010],
    ],
  };
  await http.call("PUT", `${layer}/items/1`, { ...served, geometry }, { "content-crs": CRS(32633) });
  expect(await ed.texts()).toEqual([moved]);
  expect((await http.get(`/datasets/${ed.dataset.name}/tiles/0/0/0`)).status).toBeLessThan(300);
});
