import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { hasServer } from "../support/database.js";
import { blocks, useHome } from "../support/manual.js";

const { db, follow, home, runAtHome, runPage } = useHome();

test("a subdivision goes from draft to register", async () => {
  await follow("guides/subdivision");
  for (const file of ["plan-2207.html", "february.gpkg"]) expect(existsSync(join(home, file)), file).toBe(true);
  // The tract is a rectangle, less the segment of a circle that its frontage cuts off.
  const angle = 2 * Math.asin(30 / 200);
  const tract = (60 * 80.01 - (200 ** 2 * (angle - Math.sin(angle))) / 2) * 0.9996 ** 2;
  const [{ area }] = await db.rows("SELECT sum(ST_Area(geom)) AS area FROM topo_township.feature");
  expect(area).toBeCloseTo(tract, 0);
});

test.skipIf(!hasServer)("the examples of editing run, in order", async () => {
  await follow("reference/editing");
  const [transaction, feed] = blocks("docs/reference/editing.md", "ts");
  const node = (program) => runAtHome(process.execPath, ["--input-type=module", "-e", program]);
  node(transaction);
  expect(await db.rows("SELECT changeset::integer FROM deed")).toEqual([{ changeset: 5 }]);
  expect(node(feed)).toMatch(/^2 Divide parcel 5.*\n3 Undo.*\n$/);
});

test("a merge keeps both sides, and a resolution the chosen one", async () => {
  await follow("reference/review");
  await (await (await db.store.dataset("parish")).draft("plan_8")).merge();
  expect(await db.rows("SELECT use FROM topo_parish.layer_parcels WHERE key IN ('1', '5', '10') ORDER BY id")).toEqual([
    { use: "school" },
    { use: "meadow" },
    { use: "farmland" },
  ]);
});

test("an export of the past has the old name of a field", async () => {
  expect(await follow("reference/fields")).toMatch(/^WKT,use,number,topo_key\s+.*garden,002/m);
});

test.each(["drafts", "register", "survey"])("the examples of %s print what they quote", async (name) => {
  await follow(`reference/${name}`);
});

test("the examples of guides/qgis run, in order", () => {
  expect(runPage("guides/qgis")).toMatch(/Layer parcels is adaptive/);
});
