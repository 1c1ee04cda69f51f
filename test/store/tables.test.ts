/** Layers without geometry. */
import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { exportFeatures, findingsOf, scratchFile, unique, useStore } from "../support/database.js";
import { editor, insert } from "../support/editing.js";
import { gdal, hasGdal } from "../support/outside.js";
import { useService } from "../support/service.js";

const db = useStore();
const http = useService(db);
let town: Awaited<ReturnType<typeof http.parcels>>;

const OWNERS = 'owner,name,share\nA1,"Oak, Ash and Elm",0.5\nB2,Müller,0.25\n';
const ROWS = [
  ["A1", { owner: "A1", name: "Oak, Ash and Elm", share: 0.5 }, null],
  ["B2", { owner: "B2", name: "Müller", share: 0.25 }, null],
];
const rowsOf = async (dataset, layer = "owners") =>
  (await exportFeatures(dataset, { layers: [layer] })).map(({ id, properties, geometry }) => [
    id,
    properties,
    geometry,
  ]);

beforeAll(async () => {
  town = await http.parcels();
  const { warnings } = await db.store.import(town.name, scratchFile("owners.csv", OWNERS), {
    id: "owner",
    geometry: "none",
  });
  expect(warnings).toEqual([]);
});

test("a CSV file makes a table only if that is asked for, and its view has no geometry", async () => {
  const importing = db.store.import(town.name, scratchFile("others.csv", OWNERS));
  await expect(importing).rejects.toMatchObject({ hint: expect.stringContaining("--geometry none") });
  expect((await town.dataset.info()).layers[1]).toMatchObject({ name: "owners", features: 2, geometryType: "none" });
  expect(await db.rows(`SELECT * FROM topo_${town.name}.layer_owners WHERE key = 'B2'`)).toEqual([
    { id: 11, key: "B2", version: 1, ogc_fid: 11, ...(ROWS[1][1] as object) },
  ]);
  expect(await findingsOf(town.dataset)).toEqual([]);
});

test.each([
  ["semicolons, and more commas than those", "id;x;y\n1;a, b, c, d;2\n2;e, f, g, h;3\n", ["id", "x", "y"], []],
  ["a stated separator", "sep=|\nid|a,b\n1|2,5\n2|3,5\n", ["id", "a,b"], []],
  [
    "a padded title",
    "Owners,,\nExported:,today,\n,,\nid,lon,lat\n1,2,3\n2,3,4\n",
    ["id", "lon", "lat"],
    ["title-skipped"],
  ],
  ["a column without a name", ",name\n1,Oak\n2,Ash\n", ["field_1", "name"], []],
  ["empty cells", "id,name,note\n1,,\n2,,\n", ["id", "name", "note"], []],
  ["a last row that may be totals", "id,n\n1,2\nTotal,2\n", ["id", "n"], ["geometry-absent"]],
  ["one column", "name\nOak\nAsh\n", ["name"], []],
])("into a table goes a file with %s", async (_name, text, fields, warnings) => {
  const layer = unique("t");
  await db.store.import(town.name, scratchFile("empty.csv", `${fields.at(-1).replace(",", "")}\n`), {
    layer,
    geometry: "none",
  });
  const result = await db.store.import(town.name, scratchFile("rows.txt", text), { layer });
  expect(result.warnings.map(({ code }) => code)).toEqual(warnings);
  expect((await rowsOf(town.dataset, layer)).map(([, properties]) => Object.keys(properties))).toEqual([
    fields,
    fields,
  ]);
});

test("it takes rows, and refuses geometry", async () => {
  const { edit, undo, refusal } = editor(db, town.dataset);
  await undo((await edit(insert("C3", null, { layer: "owners" }))).changeset);
  const point = "POINT(500000 5000000)";
  for (const operation of [
    insert("C3", point, { layer: "owners" }),
    { op: "update", feature: "owners/A1", geometry: point },
  ])
    expect((await refusal(operation)).code).toBe("wrong-geometry-type");
});

test("exports keep it a table", async () => {
  const [csv, gpkg] = [scratchFile("owners.csv"), scratchFile("town.gpkg")];
  await town.dataset.export(csv, { layers: ["owners"] });
  expect(readFileSync(csv, "utf8")).toBe(OWNERS.replaceAll("\n", "\r\n"));
  await town.dataset.export(gpkg, { layers: ["parcels", "owners"] });
  if (hasGdal) expect(gdal("ogrinfo", "-ro", gpkg)).toContain("owners (None)");
  const { dataset } = await db.importFiles(gpkg);
  expect([(await dataset.info()).layers[1].geometryType, await rowsOf(dataset)]).toEqual(["none", ROWS]);
});

test.each(["fgb", "zip", "topojson", "gml"])("a file of the format %s has its rows", async (format) => {
  const file = scratchFile(`owners.${format}`);
  await town.dataset.export(file, { layers: ["owners"] });
  const { dataset } = await db.importFiles(file, { id: "owner", layer: "owners" });
  expect(await rowsOf(dataset)).toEqual(ROWS);
});

test("so does a dump, and the service offers it as items, but not in tiles", async () => {
  const dump = scratchFile("town.dump");
  await town.dataset.dump(dump);
  const restored = await db.store.restore(unique(), dump);
  expect([(await restored.info()).layers[1].geometryType, await rowsOf(restored)]).toEqual(["none", ROWS]);
  const owners = `${town.home}/collections/owners`;
  expect(Object.keys((await http.get(`${owners}/schema`)).json.properties)).toEqual(["owner", "name", "share"]);
  expect((await http.get(`${owners}/items`)).json.features.map(({ id }) => id)).toEqual(["A1", "B2"]);
  expect((await http.get(`${town.home}/tiles`)).json.vector_layers.map(({ id }) => id)).toEqual(["parcels"]);
  expect((await http.get(`${town.home}/tiles/0/0/0`)).status).toBe(200);
});
