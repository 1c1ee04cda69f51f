import { expect, test } from "vitest";
import { exportFeatures, geoJsonFile, scratchFile, useStore } from "../support/database.js";

const db = useStore();
const IDS = ["a", "a", "b"];

const gmlMember = (id, x) =>
  `<gml:featureMember><things gml:id="${id}"><geom><gml:Point><gml:pos>${x} 0</gml:pos></gml:Point></geom></things></gml:featureMember>`;
const cityFeature = (id, x) => ({
  type: "CityJSONFeature",
  CityObjects: { [id]: { type: "Things", geometry: [{ type: "MultiPoint", lod: "1", boundaries: [0] }] } },
  vertices: [[x, 0, 0]],
});
const CITY = { type: "CityJSON", transform: { scale: [1, 1, 1], translate: [0, 0, 0] }, CityObjects: {}, vertices: [] };
const geometries = IDS.map((id, x) => ({ id, type: "Point", coordinates: [x, 0] }));

test.each([
  ["things.geojson", JSON.stringify(geometries)],
  [
    "things.topojson",
    JSON.stringify({ type: "Topology", arcs: [], objects: { things: { type: "GeometryCollection", geometries } } }),
  ],
  ["things.csv", `topo_key,x,y\n${IDS.map((id, x) => `${id},${x},0\n`).join("")}`],
  [
    "things.gml",
    `<FeatureCollection xmlns:gml="http://www.opengis.net/gml">${IDS.map(gmlMember).join("")}</FeatureCollection>`,
  ],
  ["things.city.jsonl", [CITY, ...IDS.map(cityFeature)].map((line) => JSON.stringify(line)).join("\n")],
])("the ids that repeat in %s become a property, and its features are numbered", async (name, content) => {
  const { result, schema } = await db.importFiles(scratchFile(name, content), { srid: 0 });
  const query = `SELECT key, properties->>'id' AS id, ST_XMin(geom) AS x FROM ${schema}.feature ORDER BY key`;
  expect(await db.rows(query)).toEqual(IDS.map((id, x) => ({ key: String(x + 1), id, x })));
  expect(result.warnings.find(({ code }) => code === "id-repeated").message).toMatch(
    /feature 2 .* "a", .* property "id"/,
  );
});

test.each([
  ["another value", [{ id: "x" }, {}, {}], [{ id: "x", id_2: 7 }, { id_2: 7 }, {}]],
  ["the id", [{ id: 7, n: 1 }, { n: 2 }, {}], [{ id: 7, n: 1 }, { n: 2, id: 7 }, {}]],
])("a property called id that holds %s is kept", async (_, given, expected) => {
  const { dataset } = await db.importFeatures([7, 7, undefined].map((id, i) => ({ id, properties: given[i] })));
  expect((await exportFeatures(dataset)).map(({ id, properties }) => [id, properties])).toEqual(
    expected.map((properties, i) => [i + 1, properties]),
  );
});

test("files that each count from 1 go into one layer, and the other layers keep their ids", async () => {
  const files = ["lots", "lots", "wells"].map((name) => geoJsonFile([{ id: 5 }], `${name}.geojson`));
  const { schema } = await db.importFiles(files, { srid: 0 });
  expect(await db.rows(`SELECT key, id_2::int FROM ${schema}.layer_lots ORDER BY key`)).toEqual([
    { key: "1", id_2: 5 },
    { key: "2", id_2: 5 },
  ]);
  expect(await db.rows(`SELECT key FROM ${schema}.layer_wells`)).toEqual([{ key: "5" }]);
});
