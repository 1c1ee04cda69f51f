import { describe, expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { findingsOf, scratchFile, useStore } from "../support/database.js";
import { box, insert, inserts, newEditor } from "../support/editing.js";
import { geosFaults } from "../support/geos.js";
import { CRS, useService } from "../support/service.js";
import { cornersOf, csv, legsOf, traverse, trueAreas } from "./support.js";

const db = useStore();
const HEADER = "from_x,from_y,x,y";
const FREE = { profile: "L1.2D.2d" };

const moves = (...rows) => ({ op: "adjust", corners: rows.map(([a, b, c, d]) => ({ from: [a, b], to: [c, d] })) });
const range = (length) => [...Array(length).keys()];
const ring = (corners) => `POLYGON((${[...corners, corners[0]].map((at) => at.join(" ")).join()}))`;

test("200 corners under four crossing layers give the areas that PostGIS computes from the new corners", async () => {
  const wave = (i, j, phase, size) => [0, 1].map((k) => size * Math.sin(12.9898 * i + 78.233 * j + phase + 2 * k));
  const place = (i, j, [dx, dy]) => [500_000 + 30 * i + dx, 5_000_000 + 20 * j + dy].map((v) => Number(v.toFixed(3)));
  const [old, fresh] = [1, 2].map((phase) => (i, j) => place(i, j, wave(i, j, phase, 2)));
  const cells = range(19).flatMap((i) => range(9).map((j) => [i, j]));
  const parcel =
    (at) =>
    ([i, j]) =>
      ring([at(i, j), at(i + 1, j), at(i + 1, j + 1), at(i, j + 1)]);
  const at = (x, y) => [500_000 + x, 5_000_000 + y];
  const line = (...corners) => `LINESTRING(${corners.map((one) => one.join(" ")).join()})`;
  const others = range(6).flatMap((k) => [
    insert(k, line(at(-20, 7 + 29 * k), at(600, 31 + 23 * k)), { layer: "roads" }),
    insert(k, line(at(11 + 90 * k, -15), at(50 + 88 * k, 93), at(23 + 91 * k, 200)), { layer: "pipes" }),
    insert(k, ring([at(95 * k - 9, -8), at(95 * k + 70, 13), at(95 * k + 41, 191)]), { layer: "zones" }),
    insert(k, ring([at(-7, 31 * k + 3), at(590, 31 * k - 9), at(585, 31 * k + 14)]), { layer: "soils" }),
  ]);
  const made = await newEditor(db, [], { srid: 32633 });
  const parcels = cells.map((cell, n) => insert(n, parcel(old)(cell), { layer: "parcels" }));
  await made.dataset.edit({ operations: [...others.slice(0, 12), ...parcels, ...others.slice(12)] });
  await made.dataset.addRule({ rule: "no-overlaps", layers: ["parcels"] });
  const rows = range(20).flatMap((i) => range(10).map((j) => [...old(i, j), ...fresh(i, j)].join()));
  expect(rows).toHaveLength(200);

  const result = await made.dataset.adjust(csv(HEADER, ...rows));

  const compare = (features) =>
    made.rows(
      `SELECT ST_Area(given) AS wanted, ST_Area(geom) AS stored, ST_HausdorffDistance(geom, given) AS off, version
       FROM unnest($1::text[], $2::text[], $3::text[]) WITH ORDINALITY t (layer, key, wkt, n) JOIN %s.feature USING (layer, key),
         ST_GeomFromText(wkt, 32633) given ORDER BY n`,
      ["layer", "key", "geometry"].map((member) => features.map((one) => one[member])),
    );
  const after = await compare(parcels.map((one, n) => ({ ...one, geometry: parcel(fresh)(cells[n]) })));
  const before = await compare(parcels);
  expect([result.changeset, result.areas.length, after.length]).toEqual([2, 171, 171]);
  for (const [n, { wanted, stored, off }] of after.entries()) {
    const reported = result.areas[n];
    expect(reported.feature).toBe(`parcels/${n}`);
    for (const miss of [stored - wanted, reported.after - wanted, reported.before - before[n].wanted])
      expect(Math.abs(miss)).toBeLessThan(0.001);
    expect(off).toBeLessThan(1e-5);
  }
  const kept = await compare(others);
  expect(kept.map(({ off, version }) => [off < 1e-5, version])).toEqual(others.map(() => [true, 1]));
  expect([await findingsOf(made.dataset), await geosFaults(db.store, made.dataset.name)]).toEqual([[], []]);
});

describe.each([
  ["structured", {}],
  ["free", FREE],
])("in a %s dataset", (_name, options) => {
  test("corners move at once, each onto the next one's place, and an undo takes them back", async () => {
    const [a, b] = [box(0, 0, 10, 10), box(10, 0, 20, 10)];
    const made = await newEditor(db, [insert("a", a), insert("b", b)], options);
    const shifted = [0, 10, 20].flatMap((x) => [0, 10].map((y) => [x, y, x + 10, y]));
    const { changeset } = await made.edit(moves(...shifted));
    expect([await made.wkt("a"), await made.wkt("b")]).toEqual([
      await made.normal(b),
      await made.normal(box(20, 0, 30, 10)),
    ]);
    await made.undo(changeset);
    expect(await made.wkt("a")).toBe(await made.normal(a));
  });

  test("a T-junction takes its side along, an arc stays one, and only the named layers move", async () => {
    const features = {
      "things/big": box(0, 10, 20, 20),
      "things/left": box(0, 0, 10, 10),
      "things/round": "CURVEPOLYGON(COMPOUNDCURVE((20 10, 10 10, 10 0, 20 0), CIRCULARSTRING(20 0, 25 5, 20 10)))",
      "zones/zone": box(0, 0, 10, 10),
      "roads/road": "LINESTRING(15 3, 40 4)",
    };
    const made = await newEditor(db, inserts(features), options);
    const { areas } = await made.edit({
      ...moves([10, 10, 10, 12], [20, 0, 20, -2], [20, 10, 20, 12]),
      layers: ["things"],
    });
    const wanted = { big: 170, left: 110, round: 130 + 24.5 * Math.PI };
    const near = Object.entries(wanted).map(([key, area]) => [key, expect.closeTo(area, 3)]);
    expect(await trueAreas(made)).toEqual(Object.fromEntries(near));
    expect(areas.map(({ feature, after }) => [feature.slice(7), after])).toEqual(near);
    expect((await made.areas()).zone).toBeCloseTo(100, 4);
  });

  test("survey marks move with their corners", async () => {
    const marks = { "marks/007": "POINT(10.0004 10)", "marks/8": "POINT(0 10)", "marks/far": "POINT(5 5)" };
    const made = await newEditor(db, [insert("a", box(0, 0, 10, 10)), ...inserts(marks)], options);
    const adjusting = (...rows) => made.dataset.adjust(csv("Mark;Easting;Northing", ...rows), { marks: "marks" });
    await expect(adjusting("8;0;11", "far;5;6")).rejects.toThrow(
      "line 3: no feature has a corner within 1 mm of (5, 5)",
    );
    await expect(adjusting("7;0;11")).rejects.toThrow("line 2: there is no feature marks/7");
    expect((await adjusting("007;10;12,5", "8;0;12,5")).areas).toEqual([
      { feature: "things/a", before: 100, after: 125 },
    ]);
    expect([await made.wkt("007"), await made.wkt("8")]).toEqual(["POINT(10 12.5)", "POINT(0 12.5)"]);
    expect(await findingsOf(made.dataset)).toEqual([]);
  });
});

test("corners keep their heights, and what stood on a side is named", async () => {
  const features = { "things/a": "POLYGON Z((0 0 1, 10 0 2, 10 10 3, 0 10 4, 0 0 1))", "poles/p": "POINT Z(10 5 2.5)" };
  const made = await newEditor(db, inserts(features), { z: "loose" });
  const { warnings } = await made.edit(moves([10, 0, 12, 0], [10, 10, 12, 10]));
  expect(await made.wkt("a")).toBe(await made.normal("POLYGON Z((0 0 1, 12 0 2, 12 10 3, 0 10 4, 0 0 1))"));
  expect(warnings).toMatchObject([{ code: "left-behind", subjects: ["poles/p"] }]);
});

test("in degrees, geodesics are drawn anew and areas are in square metres", async () => {
  const plot = traverse([15, 45], legsOf([0, 100], [90, 100], [180, 100], [270, 100]), { close: true });
  const made = await newEditor(db, [insert("a", plot)], { srid: 4326 });
  const north = (await cornersOf(made, "a")).filter(([, y]) => y > 45.0005).slice(0, 2);
  const before = (await trueAreas(made)).a;
  const { areas } = await made.edit(moves(...north.map(([x, y]) => [x, y, x, y + 0.0001])));
  const after = (await trueAreas(made)).a;
  expect(after - before).toBeCloseTo(1111.3, 0);
  expect(areas).toEqual([{ feature: "things/a", before: expect.closeTo(before, 2), after: expect.closeTo(after, 2) }]);
});

test("a file with a fault is refused whole, by its line", async () => {
  const made = await newEditor(db, inserts({ "things/a": box(0, 0, 10, 10), "roads/r": "LINESTRING(5 -5, 5 15)" }));
  for (const [lines, code, words] of [
    [
      [HEADER, "0,0,1,1", "", "3,3,4,4", "7,7,1,1"],
      "unknown-vertex",
      /line 4: no feature has a corner.*goes for line 5/,
    ],
    [[HEADER, "5,0,5,1"], "unknown-vertex", /line 2/],
    [[HEADER, "0,0,1,1", "0,0,2,2"], "invalid-changeset", /line 2 and line 3 move one corner to two places/],
    [[HEADER, "0,0,0,1", "10,10,-10,5"], "invalid-geometry", /line 3: things\/a would be invalid/],
    [[HEADER, "0,0,1,"], "file-malformed", /line 2: "y" is empty/],
    [[HEADER, "0,0,1,n/a"], "file-malformed", /line 2: "y" is "n\/a", which is no number/],
    [["x,y", "0,0"], "unknown-field", /no columns "from_x" and "from_y"/],
    [[HEADER], "file-malformed", /has no rows/],
  ])
    await expect(made.dataset.adjust(csv(...lines))).rejects.toMatchObject({
      code,
      message: expect.stringMatching(words),
    });
  const rounded = () => csv(HEADER, "0.02,0,-1,0", "0.02,0,-1,0");
  await expect(made.dataset.adjust(rounded())).rejects.toThrow("within 1 mm");
  expect(await made.dataset.adjust(rounded(), { distance: 0.05 })).toMatchObject({
    changeset: 2,
    areas: [{ after: 105 }],
  });
});

test("a draft takes a traverse, a cut and an adjustment, and reports on each", async () => {
  const made = await newEditor(db, inserts({ "things/a": box(0, 0, 10, 10), "marks/m": "POINT(0 0)" }));
  const draft = await made.dataset.createDraft("plan");
  const plot = traverse([10, 0], legsOf([0, 10], [90, 10], [180, 10], [270, 10]), { close: true });
  const cut = { op: "split", feature: "things/b", area: 30, line: "LINESTRING(20 0, 20 1)" };
  expect((await draft.edit({ operations: [insert("b", plot)] })).misclosures).toMatchObject([{ ratio: null }]);
  expect((await draft.edit({ operations: [cut] })).areas.map(({ after }) => after)).toEqual([70, 30]);
  const { areas } = await draft.adjust(csv("key,x,y", "m,-2,0"), { marks: "marks" });
  expect(areas).toEqual([{ feature: "things/a", before: 100, after: 110 }]);
  expect((await made.areas()).a).toBe(100);
});

describe("from outside", () => {
  const http = useService(db);
  const TABLE = `${HEADER}\n500000,5000000,499998,5000000\n`;

  test("the command prints each area before and after", async () => {
    const { name, dataset } = await http.parcels();
    const run = (...flags) => cli(["--db", db.target, "adjust", name, scratchFile("new.csv", TABLE), ...flags]);
    expect((await run("--dry-run")).stdout).toMatch(/^Dry run.*parcels\/1 +600\.000 +620\.000 +20\.000/s);
    expect((await run("--layer", "parcels", "--author", "survey", "--json")).json.changeset).toBe(2);
    expect((await dataset.log())[0]).toMatchObject({ author: "survey", message: "Adjust 1 corner" });
    expect(await run()).toMatchObject({ status: 2, stderr: expect.stringMatching(/new\.csv, line 2: no feature has/) });
  });

  test("the service takes the file once for one key, and a traverse in the dataset's own system", async () => {
    const { home, items } = await http.parcels();
    const headers = { "content-type": "text/csv", "idempotency-key": "k" };
    const send = () => http.call("POST", `${home}/adjust?layers=parcels`, Buffer.from(TABLE), headers);
    const [first, again] = [await send(), await send()];
    expect([first.status, first.json.areas]).toEqual([201, [{ feature: "parcels/1", before: 600, after: 620 }]]);
    expect(again.json).toEqual(first.json);
    const geometry = traverse([500_100, 5_000_000], legsOf([0, 3], [90, 4], [233.1301, 5]), { close: true });
    const save = (more) => http.call("POST", items, { type: "Feature", geometry, properties: {} }, more);
    expect((await save({})).json.detail).toBe("a traverse cannot be transformed");
    expect((await save({ "content-crs": `<${CRS(32633)}>` })).status).toBe(201);
  });
});
