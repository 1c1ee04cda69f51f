import { readdirSync, readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { hasServer, useStore } from "../support/database.js";
import { box, inserts, newEditor } from "../support/editing.js";
import { fromGeoJson } from "../support/jsts.js";
import { hasSharedData, sharedPath } from "../support/outside.js";
import { geometries, runs } from "../support/random.js";
import { isFull, sized } from "../support/size.js";

const db = useStore();

const SCENE = inserts({
  "land/a": box(0, 0, 10, 10),
  "land/b": box(10, 0, 20, 10),
  "land/c": box(20, 10, 30, 20),
  "zones/z": box(0, 0, 20, 10),
  "roads/r": "LINESTRING(5 5, 15 5)",
  "trees/t": "POINT(10 2)",
});

describe.each(["L5.2D.2d", "L2.2D.2d"])("at %s", (profile) => {
  test("relate gives the matrix and each predicate", async () => {
    const { dataset } = await newEditor(db, SCENE, { profile });
    const holding = async (a, b) =>
      Object.entries(await dataset.relate(a, b)).flatMap(([name, value]) => (value === true ? name : value || []));
    expect(await holding("land/a", "land/b")).toEqual(["FF2F11212", "intersects", "touches"]);
    expect(await holding("land/a", "land/c")).toEqual(["FF2FF1212", "disjoint"]);
    expect(await holding("land/a", "zones/z")).toEqual(["2FF11F212", "intersects", "within", "coveredBy"]);
    expect(await holding("roads/r", "land/a")).toEqual(["1010F0212", "intersects", "crosses"]);
    expect(await holding("land/a", "trees/t")).toEqual(["FF20F1FF2", "intersects", "touches", "covers"]);
  });

  test.each([
    ["de9im", "T*F**F***", "F********"],
    ["de9im", "2ff11f212", "2FF01F212"],
    ["boolean", "TFTT", "TTTT"],
    // Boundary comes first, and N or * allow anything.
    ["egenhofer", "TTFFTFTTT", "TFFTTFTTT"],
    ["full", "11FF2F12N", "01FF2F122"],
  ])("an area within another matches the %s pattern %s, and not %s", async (form, fitting, other) => {
    const { dataset } = await newEditor(db, SCENE, { profile });
    expect((await dataset.relate("land/a", "zones/z", { form, pattern: fitting })).matches).toBe(true);
    expect((await dataset.relate("land/a", "zones/z", { form, pattern: other })).matches).toBe(false);
  });

  test.each([
    ["within", "zones/z", ["land/a", "land/b"]],
    ["touches", "land/b", ["land/a", "land/c"]],
    ["disjoint", "roads/r", ["land/c"]],
    ["covered-by", "land/a", ["land/a"]],
    ["F***0****", "land/b", ["land/c"]],
    ["**2******", "zones/z", ["land/c"]],
  ])("related finds what is %s %s", async (relation, subject, expected) => {
    const { dataset } = await newEditor(db, SCENE, { profile });
    expect((await dataset.related("land", relation, subject)).map(({ feature }) => feature)).toEqual(expected);
  });

  test("each fault has its own code", async () => {
    const { dataset, rows } = await newEditor(db, SCENE, { profile });
    const codeOf = (call) =>
      call.then(
        () => "accepted",
        (error) => error.code,
      );
    expect(await codeOf(dataset.relate("land/a", "land/x"))).toBe("unknown-feature");
    expect(await codeOf(dataset.relate("sea/a", "land/a"))).toBe("unknown-layer");
    expect(await codeOf(dataset.relate("land", "land/a"))).toBe("invalid-argument");
    expect(await codeOf(dataset.relate("land/\0", "land/a"))).toBe("invalid-argument");
    expect(await codeOf(dataset.relate("land/a", "land/b", { pattern: "TT" }))).toBe("invalid-pattern");
    expect(await codeOf(dataset.relate("land/a", "land/b", { pattern: "2********", form: "egenhofer" }))).toBe(
      "invalid-pattern",
    );
    expect(await codeOf(dataset.related("land", "beside", "land/a"))).toBe("invalid-pattern");
    expect(await codeOf(dataset.relate("face:99", "land/a"))).toBe(
      profile === "L2.2D.2d" ? "needs-structure" : "unknown-primitive",
    );
    await expect(rows("SELECT %s.touches('land/a', 'land/x''; --')")).rejects.toMatchObject({
      code: "unknown-feature",
      subjects: ["land/x'; --"],
    });
  });
});

/** Pairs where the matrix or a predicate differs from PostGIS's on the stored geometry, and how many were compared. */
const compareAll = async (schema, condition, predicates = []) =>
  (
    await db.rows(`
      SELECT count(*), array_agg(x || ' ' || y) FILTER (WHERE ${schema}.relate(x, y) <> ST_Relate(a.geom, b.geom)
        ${predicates.map((name) => `OR ${schema}.${name}(x, y) <> ST_${name.replace("_", "")}(a.geom, b.geom)`).join(" ")}) AS differing
      FROM ${schema}.feature a JOIN ${schema}.feature b ON ${condition}, concat(a.layer, '/', a.key) x, concat(b.layer, '/', b.key) y`)
  )[0];

test("on degenerate scenes, matrices and predicates are those of GEOS", async () => {
  const { point, line, polygon, multiPolygon } = geometries();
  const shape = fc
    .oneof(point, line, line, polygon, multiPolygon)
    .filter((geometry) => fromGeoJson(geometry).isValid());
  const items = fc
    .sample(shape, runs(hasServer ? sized(96, 240) : 40))
    .map((geometry, i) => ({ geometry, properties: { scene: i >> 3 } }));
  const moved = (value, by) =>
    typeof value[0] === "number" ? [value[0] + by, value[1]] : value.map((item) => moved(item, by));
  for (const { geometry, properties } of items)
    geometry.coordinates = moved(geometry.coordinates, 10 * properties.scene);
  const { schema } = await db.importFeatures(items);
  const predicates = [
    "equals",
    "disjoint",
    "intersects",
    "touches",
    "crosses",
    "within",
    "contains",
    "overlaps",
    "covers",
    "covered_by",
  ];
  expect(await compareAll(schema, "a.properties = b.properties", predicates)).toEqual({
    count: 8 * items.length,
    differing: null,
  });
});

describe.skipIf(!hasSharedData || !hasServer)("on outside data", () => {
  test.skipIf(!isFull)("every case of JTS that can lie on a grid has its matrix", async () => {
    const cases = JSON.parse(readFileSync(sharedPath("data/cases/relate.json"), "utf8")).filter(
      ({ id }) => !/TestRelateAA-big#1$|validate\/TestRelatePL#2$/.test(id),
    );
    const { dataset } = await newEditor(db);
    for (const { id, a, b, matrix, predicates } of cases) {
      const { created } = await dataset.edit({
        operations: [a, b].map((geometry) => ({ op: "insert", layer: "pair", geometry })),
      });
      const found = Object.entries(await dataset.relate(...created)).map(([name, value]) => [
        name.toLowerCase(),
        value,
      ]);
      const expected = Object.entries({ matrix, ...predicates }).map(([name, value]) => [
        name.toLowerCase().replace("topo", ""),
        value,
      ]);
      expect(Object.fromEntries(found), id).toMatchObject(Object.fromEntries(expected));
      await dataset.edit({ operations: created.map((feature) => ({ op: "delete", feature })) });
    }
    expect(cases).toHaveLength(373);
  });

  test.skipIf(!isFull)("Natural Earth relates as ST_Relate says", async () => {
    const folder = sharedPath("data/naturalearth");
    const { schema } = await db.importFiles(
      readdirSync(folder).flatMap((name) => (name.endsWith(".shp") ? `${folder}/${name}` : [])),
    );
    const { count, differing } = await compareAll(schema, "a.geom && b.geom AND a.id < b.id");
    expect(differing).toBeNull();
    expect(count).toBeGreaterThan(5000);
  });
});
