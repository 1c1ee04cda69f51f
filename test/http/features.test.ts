import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { promisify } from "node:util";
import { Validator } from "@seriousme/openapi-schema-validator";
import { unzipSync } from "fflate";
import { expect, test } from "vitest";
import { findingsOf, projectPath, scratchFile, unique, useStore } from "../support/database.js";
import { gdal, hasGdal } from "../support/outside.js";
import { CRS, rectangle, useService } from "../support/service.js";

const db = useStore();
const http = useService(db, { maxBody: 1, maxUpload: 2 });
const UTM = { "content-crs": `<${CRS(32633)}>` };
const idsOf = async (path) => (await http.get(path)).json.features.map(({ id }) => id);
const PARCELS = readFileSync(projectPath("seeds/parcels.geojson"));

test("the service and each dataset have a valid OpenAPI document, and the links lead from one page to the next", async () => {
  const { home, name } = await http.parcels();
  const follow = async ({ links }, rel) => (await fetch(links.find((link) => link.rel.endsWith(rel)).href)).json();
  const landing = await follow(
    (await http.get("/datasets")).json.find((one) => one.name === name),
    "self",
  );
  const own = await follow(landing, "service-desc");
  for (const document of [(await http.get("/api")).json, own])
    expect(await new Validator().validate(document)).toEqual({ valid: true });
  expect(own.paths["/collections/parcels/items"].get.parameters.map((one) => one.name)).toContain("use");
  expect((await follow(landing, "conformance")).conformsTo).toContain(
    "http://www.opengis.net/spec/ogcapi-features-2/1.0/conf/crs",
  );
  const { collections } = await follow(landing, "data");
  expect(collections.map(({ id }) => id)).toEqual(["parcels", "nodes", "edges", "faces"]);
  // Easting 500,000 is the meridian of zone 33.
  expect(collections[0]).toMatchObject({
    storageCrs: CRS(32633),
    extent: { spatial: { bbox: [[15, 45.1535, 15.0011, 45.154].map((value) => expect.closeTo(value, 3))] } },
  });
  expect((await follow(collections[0], "schema")).properties).toMatchObject({
    use: { type: "string" },
    geometry: { "x-ogc-role": "primary-geometry", format: "geometry-polygon-or-multipolygon" },
  });
  expect((await follow(collections[2], "items")).numberMatched).toBe(20);
  expect((await http.get(`${home}/collections/faces/items/1`)).json.geometry.type).toBe("Polygon");
});

test("pages go by a cursor, so an edit in between makes none miss or repeat a feature", async () => {
  const { items } = await http.parcels();
  const first = (await http.get(`${items}?limit=4`)).json;
  expect(first).toMatchObject({ numberMatched: 9, numberReturned: 4 });
  await http.call("DELETE", `${items}/2`);
  const seen = [];
  for (let page = first; page; ) {
    seen.push(...page.features.map(({ id }) => id));
    const next = page.links.find(({ rel }) => rel === "next");
    page = next && (await (await fetch(next.href)).json());
  }
  expect(seen).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9]);
  expect((await http.get(`${items}?limit=99999999`)).json.numberReturned).toBe(8);
});

test("items are filtered by fields and by a box, in each coordinate system and its order of axes", async () => {
  const { items } = await http.parcels();
  expect(await idsOf(`${items}?use=garden&number=004&f=json`)).toEqual([4]);
  expect(await idsOf(`${items}?use=${encodeURIComponent("' OR ''='")}`)).toEqual([]);
  expect(await idsOf(`${items}?where=${encodeURIComponent("number > '007'")}`)).toEqual([8, 9]);
  expect(await idsOf(`${items}?bbox=500001,5000001,500031,5000002&bbox-crs=${CRS(32633)}`)).toEqual([1, 2]);
  expect(await idsOf(`${items}?bbox=14,45,15.0001,46`)).toEqual([1, 4, 7]);
  expect(await idsOf(`${items}?bbox=45,14,46,15.0001&bbox-crs=${CRS(4326)}`)).toEqual([1, 4, 7]);
  expect(await idsOf(`${items}?bbox=-180,-90,180,90`)).toHaveLength(9);
  expect(await idsOf(`${items}?bbox=170,-90,-170,90`)).toEqual([]);
  const corners = async (query) => (await http.get(`${items}/1${query}`)).json.geometry.coordinates[0];
  const [longitude, latitude] = [expect.closeTo(15, 9), expect.closeTo(45.15348, 5)];
  expect(await corners("")).toContainEqual([longitude, latitude]);
  expect(await corners(`?crs=${CRS(4326)}`)).toContainEqual([latitude, longitude]);
  expect(await corners(`?crs=${CRS(32633)}`)).toContainEqual([500_000, 5_000_000]);
  expect((await http.get(`${items}?crs=${CRS(3857)}`)).headers["content-crs"]).toBe(`<${CRS(3857)}>`);
  for (const query of [
    "limit=0",
    "limit=x",
    "bbox=1,2,3",
    "bbox=0,5,1,4",
    "colour=red",
    `crs=${CRS(2154)}`,
    "where=use=",
    "limit=1&limit=2",
  ])
    expect((await http.get(`${items}?${query}`)).status, query).toBe(400);
});

test("a box finds data east of 180°, local coordinates are served as they are, and a layer may be called nodes", async () => {
  const pacific = await db.importFeatures(["POINT(185 10)", "POINT(170 10)"], { srid: 4326, layer: "nodes" });
  const home = `/datasets/${pacific.name}/collections`;
  expect(await idsOf(`${home}/nodes/items?bbox=175,0,-170,20`)).toEqual([1]);
  expect(
    (await http.get(home)).json.collections.map(({ id, extent }) => [id, extent.spatial.bbox[0]]).slice(0, 2),
  ).toEqual([
    ["nodes", [170, 10, -175, 10]],
    ["topo-nodes", [170, 10, -175, 10]],
  ]);
  const local = await db.importFeatures(["POINT(1000 2000)", "POINT(5 5)"]);
  const things = `/datasets/${local.name}/collections/things`;
  expect((await http.get(`${things}/items?bbox=900,0,1100,3000`)).json.features[0].geometry.coordinates).toEqual([
    1000, 2000,
  ]);
  const extent = async () => (await http.get(things)).json.extent.spatial.bbox[0];
  expect(await extent()).toEqual([5, 5, 1000, 2000]);
  await http.call("POST", `${things}/items`, { type: "Feature", geometry: { type: "Point", coordinates: [-1, 7] } });
  expect(await extent()).toEqual([-1, 5, 1000, 2000]);
  await http.call("DELETE", `${things}/items/1`);
  expect(await extent()).toEqual([-1, 5, 5, 7]);
});

test("a feature is created, replaced, patched and deleted, with versions as ETags", async () => {
  const { items, dataset } = await http.parcels();
  const feature = {
    type: "Feature",
    geometry: rectangle(90, 0, 100, 20),
    properties: { use: "lane", more: { a: 1, b: 2 } },
  };
  const made = await http.call("POST", items, feature, { ...UTM, "idempotency-key": "k" });
  expect([made.status, made.headers.location, made.headers.etag]).toEqual([201, `${http.url}${items}/10`, '"1"']);
  expect(made.rawHeaders).toContain("Location");
  expect((await http.call("POST", items, feature, { ...UTM, "idempotency-key": "k" })).headers.location).toBe(
    made.headers.location,
  );
  const at = `${items}/10`;
  const patch = '{"properties":{"use":null,"more":{"a":null,"c":1.50},"deed":9007199254740993}}';
  expect(
    (await http.call("PATCH", at, patch, { "if-match": '"1"', "content-type": "application/merge-patch+json" })).headers
      .etag,
  ).toBe('"2"');
  expect((await http.get(at)).text).toContain('"properties":{"more":{"b":2,"c":1.50},"deed":9007199254740993}');
  for (const tag of ['"1"', '"other"'])
    expect(await http.call("DELETE", at, undefined, { "if-match": tag })).toMatchObject({
      status: 412,
      json: { code: "version-conflict" },
    });

  // What is sent back as it was read, through degrees, changes nothing.
  const { changeset } = await dataset.info();
  expect((await http.call("PUT", at, (await http.get(at)).text)).headers.etag).toBe('"2"');
  expect((await dataset.info()).changeset).toBe(changeset);
  await http.call(
    "PUT",
    at,
    { ...feature, geometry: rectangle(90, 0, 100, 40), properties: { use: "road" } },
    { ...UTM, "if-match": '"7", "2"' },
  );
  expect((await http.get(at)).json).toMatchObject({ version: 3 });
  expect((await http.get(at)).json.properties).toEqual({ use: "road" });
  expect((await dataset.neighbors("parcels/10")).map(({ feature }) => feature)).toEqual(["parcels/3", "parcels/6"]);
  const statuses = [];
  for (const method of ["DELETE", "DELETE", "GET"]) statuses.push((await http.call(method, at)).status);
  expect(statuses).toEqual([204, 404, 404]);
  expect(await findingsOf(dataset)).toEqual([]);
});

test("any key is text in a path, a header and the status line", async () => {
  const { items } = await http.parcels();
  const feature = { type: "Feature", id: "a/b?<i>\r\nSet-Cookie: ü#%", geometry: null, properties: {} };
  const { headers } = await http.call("POST", items, feature);
  expect((await (await fetch(headers.location)).json()).id).toBe(feature.id);
  const again = await http.call("POST", items, feature);
  expect([again.status, again.headers["set-cookie"], again.json.subjects]).toEqual([
    409,
    undefined,
    [`parcels/${feature.id}`],
  ]);
  expect(again.reason).toMatch(/^[ -~]*exists already[ -~]*$/);
});

test("a failure is a problem with the status of its kind", async () => {
  const { home, items, dataset } = await http.parcels();
  await dataset.addRule({ rule: "no-overlaps", layers: ["parcels"] });
  const edit = (operation) => ({ operations: [operation] });
  const overlap = await http.call("PATCH", `${items}/1`, { geometry: rectangle(0, 0, 35, 20) }, UTM);
  expect(overlap).toMatchObject({
    status: 422,
    headers: { "content-type": "application/problem+json" },
    json: { code: "features-overlap", subjects: expect.arrayContaining(["parcels/2"]) },
  });
  expect(overlap.reason).toMatch(/overlap.*--adaptive/);
  for (const [status, code, ...request] of [
    [409, "version-conflict", "POST", `${home}/changesets`, edit({ op: "delete", feature: "parcels/1", version: 9 })],
    [400, "invalid-changeset", "POST", `${home}/changesets`, edit({ op: "remove" })],
    [400, "file-malformed", "POST", `${home}/changesets`, '{"operations":'],
    [400, "invalid-argument", "POST", `${home}/changesets`, "[]"],
    [400, "invalid-changeset", "POST", `${home}/changesets/1/undo`, { transaction: {} }],
    [413, "limit-exceeded", "POST", `${home}/changesets`, "[".repeat(100_000)],
    [413, "limit-exceeded", "POST", `${home}/changesets`, " ".repeat(2 ** 20 + 1)],
    [413, "limit-exceeded", "POST", `${home}/import`, Buffer.alloc(2 ** 21 + 1)],
    [413, "limit-exceeded", "POST", `${home}/import`, Buffer.alloc(2 ** 21 + 1), { "transfer-encoding": "chunked" }],
    [415, "media-type-refused", "POST", items, "{}", { "content-type": "text/plain" }],
    [400, "coordinate-out-of-range", "POST", items, { type: "Feature", geometry: rectangle(0, 0, 1, 1) }],
    [400, "invalid-argument", "POST", items, { type: "FeatureCollection", features: [] }],
    [400, "invalid-argument", "PUT", `${items}/1`, { id: 2, geometry: null }],
    [400, "invalid-changeset", "PATCH", `${items}/1`, { properties: [1] }],
    [422, "value-mismatch", "PATCH", `${items}/1`, { properties: { use: 1 } }],
    [405, "method-refused", "DELETE", `${home}/collections/edges/items/1`],
    [405, "method-refused", "PUT", `${home}/changesets`],
    [404, "unknown-layer", "POST", `${home}/collections/nothing/items`, { geometry: null }],
    [404, "unknown-feature", "GET", `${items}/%00`],
    [404, "unknown-dataset", "GET", "/datasets/x'%00"],
    [404, "unknown-path", "GET", "/assets/..%2F..%2Fpackage.json"],
    [404, "unknown-path", "GET", "/sql"],
    [400, "invalid-argument", "GET", "/datasets/%zz"],
    [400, "invalid-argument", "POST", `${home}/audits?report=/tmp/report.html`],
  ])
    expect(await http.call(...request), request[1]).toMatchObject({ status, json: { code, status } });
  expect((await dataset.info()).changeset).toBe(1);
});

test("changesets, undo, the log, relations, routes, rules and audits answer as the library does", async () => {
  const { home, dataset } = await http.parcels();
  const merge = { message: "Join", operations: [{ op: "merge", features: ["parcels/5", "parcels/6"] }] };
  expect(await http.call("POST", `${home}/changesets?dryRun=true`, merge)).toMatchObject({
    status: 200,
    json: { changeset: null },
  });
  const made = await http.call("POST", `${home}/changesets`, merge);
  expect(made).toMatchObject({ status: 201, json: { changeset: 2, deleted: ["parcels/6"] } });
  expect(await (await fetch(made.headers.location)).json()).toMatchObject({ changeset: 2, message: "Join" });
  expect((await http.call("POST", `${home}/changesets/2/undo`)).json.created).toEqual(["parcels/6"]);
  const ask = async (path) => (await http.get(`${home}/${path}`)).json;
  expect((await ask("changesets?feature=parcels/6&before=3")).map(({ changeset }) => changeset)).toEqual([2, 1]);
  expect(await ask("neighbors?feature=parcels/1")).toEqual([
    { feature: "parcels/2", length: 20 },
    { feature: "parcels/4", length: 30 },
  ]);
  expect(await ask("relate?a=parcels/1&b=parcels/5")).toMatchObject({ matrix: "FF2F01212", touches: true });
  expect(await ask("related?layer=parcels&relation=touches&subject=parcels/1")).toHaveLength(3);
  expect((await ask("at?position=500001,5000001"))[1]).toBe("parcels/1");
  expect((await ask("route?layer=parcels&from=500001,5000001&to=500004,5000005")).properties.length).toBeCloseTo(5, 9);
  expect((await ask("reach?layer=parcels&from=500045,5000030&within=5,10")).features).toHaveLength(2);
  expect((await http.call("POST", `${home}/rules`, { rule: "no-gaps", layers: ["parcels"] })).json.id).toBe(1);
  expect([
    (await ask("rules")).length,
    (await http.call("DELETE", `${home}/rules/1`)).status,
    await dataset.rules(),
  ]).toEqual([1, 204, []]);
  const { ok, run } = (await http.call("POST", `${home}/audits`)).json;
  expect([ok, await ask(`audits/${run}`)]).toMatchObject([true, { status: "sound", findings: [] }]);
});

test("a file comes in whole or in a form, its name is never a path, and it goes out in any format", async () => {
  const home = `/datasets/${unique()}`;
  const name = encodeURIComponent("../../<b>Lots</b>/..\\Town lots.geojson");
  expect(await http.call("POST", `${home}/import?filename=${name}`, PARCELS)).toMatchObject({
    status: 201,
    json: { features: 9, layers: [{ name: "town_lots" }] },
  });
  const broken = await http.call("POST", `${home}/import?filename=a.geojson`, PARCELS.subarray(0, 500));
  expect([broken.status, broken.json.message]).toEqual([400, expect.stringMatching(/^a\.geojson/)]);
  const path = await http.call(
    "POST",
    `${home}/import`,
    Buffer.from(JSON.stringify(projectPath("seeds/terrain.geojson"))),
  );
  expect(path.json.code).toBe("unknown-format");

  const zipped = await http.get(`${home}/export?format=shp`);
  const form = new FormData();
  for (const [part, bytes] of Object.entries(unzipSync(zipped.bytes))) form.append("file", new Blob([bytes]), part);
  const copied = await fetch(`${http.url}${home}/import?layer=copy&noId`, { method: "POST", body: form });
  expect(await copied.json()).toMatchObject({ features: 9, changeset: 2 });
  const cut = '--b\r\nContent-Disposition: form-data; name="f"; filename="a.csv"\r\n\r\nx,y\n1,2';
  expect(
    (await http.call("POST", `${home}/import`, Buffer.from(cut), { "content-type": "multipart/form-data; boundary=b" }))
      .status,
  ).toBe(400);
  const some = await http.get(`${home}/export?layers=copy&where=use%3D'garden'`);
  expect([some.json.features.length, some.headers["topostore-warnings"]]).toEqual([3, "not-wgs84"]);
  expect(
    Object.keys(unzipSync((await http.get(`${home}/export?format=gml&zip`)).bytes))
      .map((file) => file.slice(-3))
      .sort(),
  ).toEqual(["gml", "xsd"]);
  expect((await http.get(`${home}/export?format=csv`)).status).toBe(400);
  expect([
    (await http.call("DELETE", home)).status,
    (await http.call("PUT", home, { srid: 0 })).json.changeset,
  ]).toEqual([204, 0]);
});

test.skipIf(!hasGdal)("ogr2ogr copies the counties whole", async () => {
  const { dataset: name } = await db.store.import(unique(), projectPath("node_modules/us-atlas/counties-10m.json"), {
    layer: "counties",
  });
  const [copy, own] = [scratchFile("copy.gpkg"), scratchFile("own.gpkg")];
  await promisify(execFile)("ogr2ogr", [
    copy,
    `OAPIF:${http.url}/datasets/${name}`,
    "counties",
    "-oo",
    "PAGE_SIZE=500",
  ]);
  await (await db.store.dataset(name)).export(own);
  const listing = (path, key) =>
    gdal(
      "ogr2ogr",
      "-f",
      "CSV",
      "/vsistdout/",
      path,
      "-sql",
      `SELECT ${key} AS code, name, hex(ST_AsBinary(ST_Multi(geom))) AS shape FROM counties ORDER BY 1`,
    );
  const copied = listing(copy, "id");
  expect(copied.trim().split("\n")).toHaveLength(1 + 3231);
  expect(copied === listing(own, "topo_key")).toBe(true);
});
