/** --where for an import and for clean. */
import { describe, expect, test } from "vitest";
import { exportFeatures, findingsOf, geoJsonFile, scratchFile, unique, useStore } from "../support/database.js";
import { box, insert, newEditor } from "../support/editing.js";

const db = useStore();

describe("an import", () => {
  const CSV = `pin,name,size,sold,listed,code,WKT
1,O'Neil,9,2024-01-31,true,10,POINT(1 1)
2,oak $1,10.5,2024-02-29,false,9,POINT(2 2)
3,Oak,100,,true,x,POINT(3 3)
10,,,2023-12-01,,007,POINT(4 4)
`;
  const options = { srid: 0, id: "pin" };

  test("takes the features that an export with the same condition gives", async () => {
    const file = scratchFile("plots.csv", CSV);
    const { dataset } = await db.importFiles(file, options);
    for (const [where, keys] of [
      ["size > 9 AND NOT name = 'oak $1' OR name = 'O''Neil'", ["1", "3"]],
      ["sold BETWEEN '2024-01-01' AND '2024-02-28 23:00-02' AND listed = FALSE", ["2"]],
      ["key < 3 OR (code < 8 AND NAME IS NULL)", ["1", "2", "10"]],
      ["name ILIKE 'elm%'", []],
    ] as const) {
      const part = await db.importFiles(file, { ...options, where });
      expect(part.result).toMatchObject({ features: keys.length, excluded: 4 - keys.length });
      const features = await exportFeatures(part.dataset);
      expect(features.map(({ id }) => String(id))).toEqual(keys);
      expect(features).toEqual(await exportFeatures(dataset, { where }));
    }
  });

  test("is not held up by what it leaves out, and names features by their places in the file", async () => {
    const parcel = (pin, status, geometry) => ({ properties: { pin, status }, geometry });
    const file = geoJsonFile([
      parcel("a", "retired", "POLYGON((0 0, 2 2, 2 0, 0 2, 0 0))"),
      parcel("a", "current", box(0, 0, 2, 2)),
      parcel("b", "retired", { type: "Point", coordinates: [1e30, 0, 5] }),
      parcel("b", "retired", box(4, 0, 5, 1)),
    ]);
    const current = { ...options, where: "status = 'current'", onInvalid: "fail", idempotencyKey: "k" } as const;
    const { dataset, name } = await db.importFiles(file, current);
    expect(await dataset.info()).toMatchObject({ z: "none", faces: 1 });
    const other = { ...current, where: "key = 'b'" };
    await expect(db.store.import(name, file, other)).rejects.toMatchObject({ code: "idempotency-conflict" });
    await expect(db.store.import(unique(), file, other)).rejects.toThrow(/feature 3 of .* and feature 4 of/);
    const added = await db.store.import(name, file, { id: false, where: "key = 4" });
    expect([added.features, (await dataset.info()).faces]).toEqual([1, 2]);
  });

  test.each([
    ["nmae = 'x'", "unknown-field"],
    ["size = 'x'", "invalid-argument"],
    ["size = 1; DROP TABLE x", "invalid-argument"],
  ])("refuses %s", async (where, code) => {
    const importing = db.store.import(unique(), scratchFile("plots.csv", CSV), { ...options, where });
    await expect(importing).rejects.toMatchObject({ code });
  });
});

describe("clean", () => {
  const at = (level, key, geometry) => insert(key, geometry, { properties: { level } });

  test("mends the areas that meet the condition, and neither takes from the others nor covers them", async () => {
    const { dataset, areas } = await newEditor(db, [
      at(0, "west", box(0, 0, 10.5, 10)),
      at(
        0,
        "east",
        "POLYGON((10 0, 20 0, 20 10, 10 10, 10 0), (12 1, 13 1, 13 2, 12 2, 12 1), (15 1, 16 1, 16 2, 15 2, 15 1))",
      ),
      at(1, "pier", box(12, 1, 13, 2)),
      at(1, "bridge", box(5, 4, 25, 6)),
      at(null, "ring", "POLYGON((30 0, 33 0, 33 3, 30 3, 30 0), (31 1, 32 1, 32 2, 31 2, 31 1))"),
      insert("other", box(50, 0, 51, 1), { layer: "others", properties: { level: "high" } }),
    ]);
    const result = await dataset.clean("things", { where: "level = 0", overlaps: "largest", gaps: 2, apply: true });
    expect(await areas()).toEqual({ west: 105, east: 94, pier: 1, bridge: 40, ring: 8, other: 1 });
    expect([result.enclaves, result.unresolved, await findingsOf(dataset)]).toEqual([[], [], []]);
    await expect(dataset.clean("things", { where: "floor = 0" })).rejects.toMatchObject({ code: "unknown-field" });
  });

  test("joins lines only to those that meet it, and parts none from the others", async () => {
    const { dataset } = await newEditor(db, [
      at(0, "main", "LINESTRING(0 0, 100 0)"),
      at(1, "bridge", "LINESTRING(0 20, 100 20)"),
      at(0, "short", "LINESTRING(10 0.05, 10 19.95)"),
      at(0, "long", "LINESTRING(20 -0.05, 20 20.05)"),
      at(1, "ramp", "LINESTRING(30 0.05, 30 10)"),
      at(0, "joined", "LINESTRING(40 -0.05, 40 10)"),
      at(1, "onward", "LINESTRING(40 -0.05, 40 -10)"),
    ]);
    const { changes } = await dataset.clean("things", { where: "level = 0" });
    const mm = (length) => Math.round(1000 * length);
    expect(changes.map(({ feature, gained, lost }) => [feature, mm(gained), mm(lost)]).sort()).toEqual([
      ["things/long", 0, 50],
      ["things/short", 50, 0],
    ]);
  });
});
