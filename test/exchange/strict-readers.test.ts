/** Exports as other programs' readers and validators take them. */
import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { scratchFile, useStore } from "../support/database.js";
import { gdal, hasGdal, hasValidator, validateGeoPackage, wktsByGdal } from "../support/outside.js";

const db = useStore();

async function exported(source, name) {
  const { dataset } = await db.importFiles(source, { srid: 0 });
  const path = scratchFile(name);
  return { path, warnings: (await dataset.export(path)).warnings.map(({ message }) => message) };
}

test.skipIf(!hasGdal).each(["shp", "fgb"])(
  "a feature without heights has 0 in a .%s with heights",
  async (extension) => {
    const areas = "POLYGON Z ((0 0 5,0 1 5,1 1 5,0 0 5))\nPOLYGON((3 0,3 1,4 1,3 0))";
    const { path, warnings } = await exported(scratchFile("things.wkt", areas), `out.${extension}`);
    expect(wktsByGdal(path).map((wkt) => [...new Set(wkt.match(/\S+(?=[,)])/g).map(Number.parseFloat))])).toEqual([
      [5],
      [0],
    ]);
    expect(spawnSync("ogrinfo", ["-al", path], { encoding: "utf8" }).stderr).toBe("");
    expect(warnings).toEqual([expect.stringContaining("with and without heights")]);
  },
);

const TIMES = [
  ["2020-03-04 10:30", "2020-03-04T10:30:00.000Z"],
  ["2020-03-04T10:30:00+02", "2020-03-04T08:30:00.000Z"],
  ["2020-03-04T01:30:00.5+0530", "2020-03-03T20:00:00.500Z"],
  ["2020-03-04T23:30-01:15", "2020-03-05T00:45:00.000Z"],
  ["2020-03-05", "2020-03-05T00:00:00.000Z"],
  ["2020-03-04T10:30:15.123456Z", "2020-03-04T10:30:15.123Z"],
  ["0099-03-04T10:30Z", "0099-03-04T10:30:00.000Z"],
  ["9999-12-31T23:59:59-05:00", "9999-12-31T23:59:59.999Z"],
];
const timesFile = (times) =>
  scratchFile("times.csv", `WKT,at\n${times.map((time, i) => `POINT(${i} 1),${time}`).join("\n")}`);

test.skipIf(!hasGdal)("a GeoPackage has times in UTC with milliseconds, and says what that changes", async () => {
  const { path, warnings } = await exported(timesFile(TIMES.map(([given]) => given)), "out.gpkg");
  const texts = gdal("ogrinfo", "-q", path, "-sql", "SELECT at || '' AS text FROM times").match(/(?<== ).*/g);
  expect(texts).toEqual(TIMES.map(([, written]) => written));
  expect(warnings).toEqual(
    [/without a zone/, /an offset/, /the millisecond/, /9999/].map((words) => expect.stringMatching(words)),
  );
  expect(
    (await exported(timesFile(["2020-03-04T10:30Z", "2020-03-04T10:30:01.250000+00:00"]), "out.gpkg")).warnings,
  ).toEqual([]);
});

test.skipIf(!hasValidator)("a GeoPackage with times passes GDAL's validator", async () => {
  const { path } = await exported(timesFile(TIMES.map(([given]) => given)), "out.gpkg");
  expect(validateGeoPackage(path)).toBe("");
});
