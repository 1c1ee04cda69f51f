/** A dataset's row of spatial_ref_sys that is gone or was changed. */
import { readFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { brief, briefAudit, damage } from "../support/damage.js";
import { scratchFile, unique, useStore } from "../support/database.js";

const db = useStore();

const siteGrid = (meridian) =>
  `PROJCS["Site",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],PARAMETER["Central_Meridian",${meridian}],UNIT["Meter",1.0]]`;

async function site(meridian) {
  const path = scratchFile("plots.csv", 'wkt\n"POLYGON((0 0, 10 0, 10 10, 0 0))"');
  writeFileSync(path.replace(".csv", ".prj"), siteGrid(meridian));
  const { dataset } = await db.importFiles(path);
  return { dataset, srid: (await dataset.info()).srid };
}

const rowOf = (srid) => db.rows("SELECT * FROM spatial_ref_sys WHERE srid = $1", [srid]);
const redefine = (srid, meridian) =>
  db.rows("UPDATE spatial_ref_sys SET srtext = $2 WHERE srid = $1", [srid, siteGrid(meridian)]);
const remove = (srid) => db.rows("DELETE FROM spatial_ref_sys WHERE srid = $1", [srid]);

test.each([
  ["is gone", 31.1, remove],
  ["has been changed", 31.2, (srid) => redefine(srid, 40)],
])("a custom system that %s is found, reported and restored", async (words, meridian, change) => {
  const { dataset, srid } = await site(meridian);
  const before = await rowOf(srid);
  await change(srid);
  const reports = ["a.html", "a.geojson"].map((name) => scratchFile(name));
  const { status, stdout } = await cli([
    "--db",
    db.target,
    "audit",
    dataset.name,
    ...reports.flatMap((path) => ["--report", path]),
  ]);
  expect([status, stdout]).toEqual([1, expect.stringContaining(`SRID ${srid} (Site), ${words}`)]);
  for (const path of reports) expect(readFileSync(path, "utf8")).toContain("crs-altered");
  expect(await dataset.repair({ apply: true })).toMatchObject({ ok: true, changeset: 2 });
  expect(await rowOf(srid)).toEqual(before);
});

test("a standard system may be respelled, as an upgrade of PostGIS does, but must be there", async () => {
  const dataset = await db.store.create(unique(), { srid: 32759 });
  const before = await rowOf(32759);
  await db.rows("UPDATE spatial_ref_sys SET proj4text = proj4text || ' +type=crs' WHERE srid = 32759");
  expect(await briefAudit(dataset)).toEqual([]);
  await remove(32759);
  expect(await briefAudit(dataset)).toEqual(["crs-altered crs:32759"]);
  expect(await dataset.repair({ apply: true })).toMatchObject({ ok: true });
  expect(await rowOf(32759)).toEqual(before);
});

test("an SRID that others now use for another system is left to them, and a dump gives the dataset a new one", async () => {
  const { dataset, srid } = await site(31.3);
  await redefine(srid, 41.3);
  const other = await site(41.3);
  const table = unique("theirs");
  await db.rows(`CREATE TABLE ${table} (geom geometry(Point, ${srid}))`);
  expect(await dataset.repair({ apply: true, guess: true })).toMatchObject({
    changeset: null,
    unrepaired: [
      {
        code: "cannot-repair",
        message: expect.stringContaining(`dataset "${other.dataset.name}", table ${table} may rely on`),
      },
      { code: "crs-altered" },
    ],
  });
  const path = scratchFile("a.dump");
  await dataset.dump(path);
  const copy = await db.store.restore(unique(), path);
  expect(await rowOf((await copy.info()).srid)).toMatchObject([{ srtext: siteGrid(31.3) }]);
  expect([await briefAudit(copy), await briefAudit(other.dataset)]).toEqual([[], []]);
});

test("a system that was gone before the dataset kept a copy must be put back by hand", async () => {
  const { dataset, srid } = await site(31.4);
  await damage(db.store, dataset, `UPDATE topostore.dataset SET crs_row = NULL WHERE srid = ${srid}`);
  await remove(srid);
  expect(brief((await dataset.repair({ apply: true })).unrepaired)).toEqual([
    `cannot-repair crs:${srid}`,
    `crs-altered crs:${srid}`,
  ]);
  await db.rows("INSERT INTO spatial_ref_sys (srid, srtext) VALUES ($1, $2)", [srid, siteGrid(31.4)]);
  expect(await dataset.repair({ apply: true })).toMatchObject({ ok: true });
  await redefine(srid, 41.4);
  expect(await briefAudit(dataset)).toEqual([`crs-altered crs:${srid}`]);
});
