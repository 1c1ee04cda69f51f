/** Arcs and geodesics in space. */
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { check } from "../../src/index.js";
import { scratchFile, unique, useStore } from "../support/database.js";
import { insert } from "../support/editing.js";
import { exportGml } from "../support/gml.js";
import { block, inSpace, point, solid } from "../support/solids.js";

const db = useStore();

const ARCH = "CIRCULARSTRING Z (0 0 0,5 0 5,10 0 0)";
/** Half a disc of radius 5, in a plane that rises by 4 in 5. */
const RAMP = "CURVEPOLYGON Z (COMPOUNDCURVE Z (CIRCULARSTRING Z (20 0 0,25 3 4,30 0 0),(30 0 0,20 0 0)))";

const near = (value) => expect.closeTo(value, 5);

test("an upright arc and a tilted half disc keep their arcs and true sizes, and meet what is on or across them", async () => {
  const { dataset, edit, undo, rows } = await inSpace(db, {});
  await edit(insert("arch", ARCH), insert("ramp", RAMP));
  const curves = (schema = "%s") =>
    rows(
      `SELECT ST_AsText(geom) AS wkt, length, area FROM ${schema}.feature_curve WHERE key IN ('arch', 'ramp') ORDER BY key`,
    );
  const given = [
    { wkt: ARCH, length: near(5 * Math.PI), area: 0 },
    { wkt: RAMP, length: 0, area: near(12.5 * Math.PI) },
  ];
  expect(await curves()).toEqual(given);

  await edit(insert("lamp", point(2, 0, 4)), insert("tower", solid(block(5, -1, -1, 9))));
  expect((await dataset.relate("things/lamp", "things/arch")).within).toBe(true);
  const pieces = await dataset.overlay("things", "things");
  const inTower = pieces.find(({ feature, other }) => feature === "things/arch" && other === "things/tower");
  // Chords that stay within s of an arc are shorter than it by at most s / 3 for each radian, and s is 0.05 mm.
  expect(Math.abs(inTower.length - 2.5 * Math.PI)).toBeLessThan(((5e-5 / 3) * Math.PI) / 2 + 1e-6);

  // A client that knows no curves saves the line.
  const [{ line }] = await rows(
    "SELECT ST_AsText(ST_Reverse(ST_Reverse(geom))) AS line FROM %s.feature WHERE key = 'arch'",
  );
  await edit({ op: "update", feature: "things/arch", geometry: line, properties: { lit: true } });
  await edit({ op: "update", feature: "things/arch", geometry: "LINESTRING Z (0 0 0, 10 0 0)" });
  expect((await curves())[0].length).toBe(10);
  await undo(4);
  expect(await curves()).toEqual(given);

  const path = scratchFile("things.csv");
  await dataset.export(path);
  expect(readFileSync(path, "utf8").replaceAll(", ", ",")).toContain("CIRCULARSTRING Z (0 0 0,5 0 5,10 0 0)");
  const again = await db.importFiles(path, { srid: 0 });
  expect(await curves(again.schema)).toEqual(given);
  for (const level of ["L2_3D", "L5_3D"]) {
    const gml = await exportGml(dataset, { level });
    expect((await check(gml.path)).findings).toEqual([]);
    expect(await curves((await db.importFiles(gml.path, { srid: 0 })).schema)).toEqual(given);
  }
  const dump = scratchFile("things.dump");
  await dataset.dump(dump);
  expect(await curves(`topo_${(await db.store.restore(unique(), dump)).name}`)).toEqual(given);
});

test("a geodesic climbs evenly along the shortest way, and an arc follows a change of system", async () => {
  const flight = {
    type: "Curve",
    interpolation: "geodesic",
    coordinates: [
      [4, 52, 0],
      [5, 52, 9000],
    ],
  };
  const { edit, rows } = await inSpace(db, {}, { srid: 4979 });
  await edit(insert("flight", flight));
  const [row] =
    await rows(`SELECT length, definition, ST_YMax(geom) AS north, ST_Length('LINESTRING(4 52, 5 52)'::geography) AS ground,
    ST_Y(ST_Project('POINT(4 52)'::geography, ST_Length('LINESTRING(4 52, 5 52)'::geography) / 2, ST_Azimuth('POINT(4 52)'::geography, 'POINT(5 52)'::geography))::geometry) AS middle
    FROM %s.feature_curve`);
  expect(row.length).toBeCloseTo(Math.hypot(row.ground, 9000), 2);
  expect(row.north).toBeCloseTo(row.middle, 7);
  expect(row.definition).toEqual(flight);

  const arcs = ["500000 5e6 0, 500000.1 5e6 0.1, 500000.2 5e6 0", "500000 5e6 0, 520000 5020000 9, 540000 5e6 0"];
  const file = scratchFile("arcs.csv", `wkt\n${arcs.map((points) => `"CIRCULARSTRING Z (${points})"`).join("\n")}\n`);
  const moved = await db.importFiles(file, { sourceSrid: 32633, srid: 32632, profile: "L1.3D.1d" });
  expect(moved.result.warnings.map(({ code }) => code)).toContain("curves-flattened");
  expect(
    await db.rows(
      `SELECT ST_HasArc(geom) AS arc, round(ST_ZMax(ST_Points(geom))::numeric, 1)::float8 AS top FROM ${moved.schema}.feature_curve ORDER BY id`,
    ),
  ).toEqual([
    { arc: true, top: 0.1 },
    { arc: false, top: 9 },
  ]);
});

test("an upright arc makes a file 3D, and a 2D dataset refuses it unless it keeps no heights", async () => {
  const file = scratchFile("arch.csv", `wkt\n"${ARCH}"\n`);
  expect((await (await db.importFiles(file, { srid: 0 })).dataset.info()).profile).toBe("L5.3D.3d");
  const { dataset, name } = await db.importFiles(scratchFile("spot.wkt", "POINT Z (0 0 1)"), { srid: 0 });
  await expect(db.store.import(name, file)).rejects.toMatchObject({ code: "needs-space" });
  const flat = await db.store.import(`${name}_flat`, file, { srid: 0, profile: "L5.2D.2d", z: "none", dryRun: true });
  expect(flat.warnings.map(({ code }) => code)).toEqual(["heights-dropped"]);
  await expect(dataset.edit({ operations: [insert("again", ARCH)] })).rejects.toMatchObject({ code: "needs-space" });
});
