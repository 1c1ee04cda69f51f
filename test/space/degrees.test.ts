/** Longitude, latitude and height make a complex too, with sizes in metres on the ellipsoid. */
import { expect, test } from "vitest";
import { check } from "../../src/index.js";
import { useStore } from "../support/database.js";
import { exportGml } from "../support/gml.js";
import { block, countsOf, inSpace, line, pairsOf, polygon, solid, spaceFile } from "../support/solids.js";

const db = useStore();

const into = (layer, key, geometry) => ({ op: "insert", layer, key, geometry });
const about = (value) => expect.closeTo(value, -Math.log10(2e-8 * value));

const [A, F, RADIAN] = [6378137, 1 / 298.257223563, Math.PI / 180];
const E = Math.sqrt(F * (2 - F));

/** The closed form for what two meridians and two parallels enclose on WGS 84. */
function quadrangle(width, south, north) {
  const zone = (latitude) => {
    const sin = Math.sin(latitude * RADIAN);
    return sin / (1 - (E * sin) ** 2) + Math.atanh(E * sin) / E;
  };
  return ((width * RADIAN * (A * (1 - F)) ** 2) / 2) * (zone(north) - zone(south));
}

const parallel = (width, latitude) =>
  (width * RADIAN * A * Math.cos(latitude * RADIAN)) / Math.sqrt(1 - (E * Math.sin(latitude * RADIAN)) ** 2);

test("airspaces in degrees share walls and cells, with volumes, areas and lengths in metres", async () => {
  const file = spaceFile(
    { a: solid(block(4, 50, 0, 1, 2, 12_000)), b: solid(block(5, 50, 0, 1, 2, 12_000)) },
    "air.geojson",
  );
  const { dataset } = await db.importFiles(file, { srid: 4979 });
  expect((await dataset.info()).profile).toBe("L5.3D.3d");
  const [{ meridian }] = await db.rows("SELECT ST_Length('LINESTRING(5 50, 5 52)'::geography) AS meridian");
  expect(await dataset.volume("air/a")).toEqual(about(12_000 * quadrangle(1, 50, 52)));
  expect(await pairsOf(db, dataset)).toEqual({ "a b": about(12_000 * meridian) });

  const before = await countsOf(dataset);
  await dataset.edit({
    operations: [
      into("zone", "z", solid(block(4.5, 51, 9000, 1, 0.5, 6000))),
      into("route", "r", line([4.25, 50.5, 3000], [6.5, 50.5, 3000])),
    ],
  });
  const shared = async (layer, size) =>
    (await dataset.overlay(layer, "air")).filter(({ feature }) => feature).map((piece) => piece[size]);
  const ground = quadrangle(0.5, 51, 51.5);
  expect(await shared("zone", "volume")).toEqual([3000, 3000, 6000].map((height) => about(height * ground)));
  expect(await shared("route", "length")).toEqual([0.75, 1, 0.5].map((width) => about(parallel(width, 50.5))));
  const levels = await db.rows(`SELECT DISTINCT ST_Z(geom) AS z FROM topo_${dataset.name}.node ORDER BY 1`);
  expect(levels.map(({ z }) => z)).toEqual([0, 3000, 9000, 12_000, 15_000]);
  const [{ area }] = await db.rows(
    `SELECT topo_${dataset.name}.area_of(geom) AS area FROM topo_${dataset.name}.feature WHERE key = 'a'`,
  );
  const walls = 12_000 * (2 * meridian + parallel(1, 50) + parallel(1, 52));
  expect(area).toEqual(about(2 * quadrangle(1, 50, 52) + walls));
  const along = await dataset.route("route", { from: [4.5, 50.5, 3000], to: [5.5, 50.5, 3100] });
  expect(along.properties).toMatchObject({ length: about(parallel(1, 50.5)), offsets: [0, about(100)] });
  const across = await dataset.route("air", { from: [4.25, 50.5, 100], to: [4.25, 50.5, 2100] });
  expect(across.properties.cost).toEqual(about(2000));
  const { features } = await dataset.reach("route", { from: [5, 50.5, 3000], within: parallel(0.25, 50.5) });
  expect(features[0].geometry.coordinates.flat().map(([x]) => x)).toEqual([4.75, 5, 5.25].map(about));
  expect((await check((await exportGml(dataset)).path)).findings).toEqual([]);
  // A metre below a ceiling is not on it.
  expect((await dataset.at([4.75, 51.25, 11_999])).slice(1)).toEqual(["air/a", "zone/z"]);
  expect((await dataset.at([4.75, 51.25, 12_001])).slice(1)).toEqual(["zone/z"]);

  await dataset.edit({ operations: ["zone/z", "route/r"].map((feature) => ({ op: "delete", feature })) });
  expect(await countsOf(dataset)).toEqual(before);
});

test("the tolerances are lengths on all three axes, and a closed space is measured", async () => {
  const step = 1e-4;
  const data = await inSpace(db, { floor: solid(block(4, 50, 0, step, step, 3)) }, { srid: 4979, profile: "L6.3D.3d" });
  await data.edit(
    into("things", "near", solid(block(4, 50, 3.004, step, step, 2.996))),
    into("things", "apart", solid(block(4, 50, 6.05, step, step, 3))),
  );
  expect(Object.keys(await pairsOf(db, data.dataset))).toEqual(["floor near"]);
  // biome-ignore format: the corners read better on one line
  const warped = polygon([[5, 50, 0], [5 + step, 50, 0], [5 + step, 50 + step, 0.2], [5, 50 + step, 0]]);
  expect((await data.refusal(into("things", "warped", warped))).code).toBe("not-planar");
  const hollow = solid(
    block(6, 50, 0, 3 * step, 3 * step, 9),
    block(6 + step, 50 + step, 3, step, step, 3).map((face) => face.map((ring) => ring.toReversed())),
  );
  const { code, message } = await data.refusal(into("things", "hollow", hollow));
  expect([code, message]).toEqual([
    "gap",
    expect.stringContaining(`${Math.floor(3 * quadrangle(step, 50, 50 + step))}`),
  ]);
});
