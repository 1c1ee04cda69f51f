import { expect, test } from "vitest";
import { exportFeatures, scratchFile } from "../support/database.js";
import { blocks, useHome } from "../support/manual.js";

const { db, follow } = useHome();

test.each([
  "guides/chart-updates",
  ...["importing", "exporting", "gml", "city-models", "charts", "curves", "heights"].map((name) => `reference/${name}`),
])("the commands of %s print what the page quotes", async (page) => {
  await follow(page);
});

test("the commands of reference/solids print what the page quotes, and give the shed a floor", async () => {
  expect(await follow("reference/solids")).toMatch(/building\/shed was repaired.*capped 1 planar hole/);
});

test("the CSV file of reference/importing needs no option", async () => {
  const { dataset } = await db.importFiles(scratchFile("wells.csv", blocks("docs/reference/importing.md", "csv")[0]));
  expect(await exportFeatures(dataset)).toMatchObject([
    { geometry: { coordinates: [10.52, 54.31] }, properties: { name: "North well", opened: "2024-01-31" } },
    { geometry: { coordinates: [10.55, 54.29] }, properties: { name: "South well", opened: null } },
  ]);
});
