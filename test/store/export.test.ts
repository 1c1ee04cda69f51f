import { readdirSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { exportFeatures, exportText, geoJsonFile, projectPath, scratchFile, useStore } from "../support/database.js";
import { gdal, hasGdal } from "../support/outside.js";

const db = useStore();
const PARCELS = projectPath("seeds/parcels.geojson");

test.skipIf(!hasGdal)("GDAL reads an export with its features, fields and system", async () => {
  const path = scratchFile("out.geojson");
  await (await db.importFiles(PARCELS)).dataset.export(path);
  const summary = gdal("ogrinfo", "-al", "-so", path);
  for (const line of [
    "Feature Count: 9",
    'ID["EPSG",32633]',
    "(500000.000000, 5000000.000000) - (500090.000000, 5000060.000000)",
    "number: String",
  ]) {
    expect(summary).toContain(line);
  }
});

test("several layers in one file import as those layers again", async () => {
  const first = await db.importFiles([geoJsonFile([{ id: 1 }], "a.json"), geoJsonFile([{ id: "1" }], "b.json")]);
  const second = await db.importFiles(scratchFile("both.json", await exportText(first.dataset)));
  expect((await exportFeatures(second.dataset)).map(({ layer, id }) => [layer, id])).toEqual([
    ["a", 1],
    ["b", "1"],
  ]);
  expect(await exportFeatures(second.dataset, { layers: ["b"] })).toHaveLength(1);
});

test("nodes, edges and faces are exported with their links", async () => {
  const { dataset } = await db.importFeatures(["POLYGON((0 0, 4 0, 0 4, 0 0))", "POINT(1 1)"]);
  const of = async (primitives) =>
    (await exportFeatures(dataset, { primitives })).map(({ id, properties, geometry }) => [
      id,
      properties,
      geometry.type,
    ]);
  expect(await of("nodes")).toEqual([
    [1, { face: null, computed: false }, "Point"],
    [2, { face: 1, computed: false }, "Point"],
  ]);
  expect(await of("edges")).toEqual([[1, { start_node: 1, end_node: 1, left_face: 1, right_face: 0 }, "LineString"]]);
  expect(await of("faces")).toEqual([[1, {}, "Polygon"]]);
});

test("more features than one batch holds all come out, in order", async () => {
  const { dataset } = await db.importFeatures(Array.from({ length: 10_000 }, (_, i) => `POINT(${i} 0)`));
  expect((await exportFeatures(dataset)).map(({ geometry }) => geometry.coordinates[0])).toEqual(
    Array.from({ length: 10_000 }, (_, i) => i),
  );
});

test("a file is not replaced unasked, and a failed export leaves none", async () => {
  const { dataset } = await db.importFeatures(["POINT(0 -90)"], { srid: 4326 });
  const path = scratchFile("out.geojson", "precious");
  await expect(dataset.export(path)).rejects.toMatchObject({ code: "file-exists" });
  await expect(dataset.export(path, { overwrite: true, srid: 2154 })).rejects.toMatchObject({
    code: "transform-failed",
  });
  await expect(dataset.export(`${path}.d/out.json`)).rejects.toMatchObject({ code: "file-unwritable" });
  await expect(dataset.export(`${path}.dxf`)).rejects.toMatchObject({ code: "unknown-format" });
  expect([readdirSync(dirname(path)), readFileSync(path, "utf8")]).toEqual([["out.geojson"], "precious"]);
  await dataset.export(path, { overwrite: true });
  expect(JSON.parse(readFileSync(path, "utf8")).features).toHaveLength(1);
});

const BACKWARDS = "POLYGON Z((0 0 1, 0 9 2, 9 9 3, 9 0 4, 0 0 1), (1 1 5, 2 1 6, 1 2 7, 1 1 5))";
const ringsOf = ({ geometry }) => geometry.coordinates.map((ring) => ring.map((position) => position.join(" ")).join());

test.each(["geojson", "geojsonl"])(
  "rings that a free dataset keeps backwards wind as RFC 7946 says in %s",
  async (format) => {
    const { dataset } = await db.importFiles(scratchFile("yard.wkt", BACKWARDS), { srid: 0, profile: "L1.2D.2d" });
    const written = JSON.parse(await exportText(dataset, { format }));
    expect(ringsOf(written.features?.[0] ?? written)).toEqual([
      "0 0 1,9 0 4,9 9 3,0 9 2,0 0 1",
      "1 1 5,1 2 7,2 1 6,1 1 5",
    ]);
  },
);

test("a floor in space still faces down in GeoJSON", async () => {
  const floor = scratchFile("floor.wkt", "POLYGON Z((0 0 0, 0 9 0, 9 0 0, 0 0 0))");
  const { dataset } = await db.importFiles(floor, { srid: 0, profile: "L2.3D.2d" });
  expect((await exportFeatures(dataset)).map(ringsOf)).toEqual([["0 0 0,0 9 0,9 0 0,0 0 0"]]);
});

test.skipIf(!hasGdal).each(["gpkg", "fgb", "shp", "csv"])(
  "what follows a NUL reaches GDAL in %s, with a warning",
  async (format) => {
    const properties = { v: "before\0after", "a\0b": "kept", half: "x\ud83cy", plain: "\\u0000" };
    const { dataset } = await db.importFeatures([{ geometry: "POINT(1 1)", properties }]);
    const path = scratchFile(`things.${format}`);
    const { warnings } = await dataset.export(path);
    expect(JSON.parse(gdal("ogr2ogr", "-f", "GeoJSON", "/vsistdout/", path)).features[0].properties).toMatchObject({
      v: "before\ufffdafter",
      "a\ufffdb": "kept",
      half: "x\ufffdy",
      plain: "\\u0000",
    });
    expect(warnings.map(({ message }) => /the field (".*?")/.exec(message)?.[1]).sort()).toEqual([
      '"a\ufffdb"',
      '"half"',
      '"v"',
    ]);
  },
);

test.each(["geojson", "topojson"])("a NUL in a text or a name comes back from %s", async (format) => {
  const properties = { v: "before\0after", "a\0b": "kept" };
  const path = scratchFile(`things.${format}`);
  await (await db.importFeatures([{ geometry: "POINT(1 1)", properties }])).dataset.export(path);
  const { dataset } = await db.importFiles(path, { srid: 0 });
  expect((await exportFeatures(dataset))[0].properties).toEqual(properties);
});
