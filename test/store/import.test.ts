import fc from "fast-check";
import { describe, expect, test } from "vitest";
import {
  countsOf,
  exportFeatures,
  exportText,
  findingsOf,
  geoJsonFile,
  projectPath,
  scratchFile,
  unique,
  useStore,
} from "../support/database.js";
import { canonical, fromGeoJson, fromWkt } from "../support/jsts.js";
import { hasSharedData, verify } from "../support/outside.js";
import { geometries, mapPositions } from "../support/random.js";

const db = useStore();
const SQUARE = "POLYGON((0 0, 10 0, 10 10, 0 10, 0 0))";
const BOW_TIE = "POLYGON((20 0, 24 4, 24 0, 20 4, 20 0))";
const keysOf = async (schema) =>
  (await db.rows(`SELECT layer || '/' || key AS name FROM ${schema}.feature ORDER BY id`)).map((row) => row.name);

test.each([
  ["parcels", { nodes: 12, edges: 20, faces: 9 }],
  ["filled_hole", { nodes: 2, edges: 2, faces: 2 }],
  ["terrain", { nodes: 11, edges: 14, faces: 6 }],
])("the seed %s has the counts worked out on paper", async (seed, counts) => {
  const { dataset } = await db.importFiles(projectPath(`seeds/${seed}.geojson`));
  expect(await countsOf(dataset)).toEqual(counts);
});

test("the filled hole is linked as in DGIWG-100 Annex A", async () => {
  const { schema } = await db.importFiles(projectPath("seeds/filled_hole.geojson"));
  const rings = await db.rows(`
    SELECT coalesce(key, 'universe') AS face, ST_Length(edge.geom) AS length, next = d.id AS alone,
      ST_IsPolygonCCW(ST_MakePolygon(edge.geom)) = (d.id > 0) AS exterior
    FROM ${schema}.directed_edge d JOIN ${schema}.edge ON edge.id = abs(d.id)
    LEFT JOIN ${schema}.feature_face USING (face) LEFT JOIN ${schema}.feature ON feature.id = feature ORDER BY key, 2`);
  expect(rings.map(Object.values)).toEqual([
    ["A", 16, true, false],
    ["A", 40, true, true],
    ["B", 16, true, true],
    ["universe", 40, true, false],
  ]);
});

test("a line keeps its own order and direction, and a crossing is marked as computed", async () => {
  const lines = ["MULTILINESTRING((9 0, 0 0), (0 5, 0 0))", "LINESTRING(3 0, 6 0, 6 1, 7 -1)"];
  const { dataset, schema } = await db.importFeatures(lines);
  expect((await exportFeatures(dataset)).map(({ geometry }) => geometry.coordinates)).toEqual([
    [
      [
        [9, 0],
        [6.5, 0],
        [6, 0],
        [3, 0],
        [0, 0],
      ],
      [
        [0, 5],
        [0, 0],
      ],
    ],
    [
      [3, 0],
      [6, 0],
      [6, 1],
      [6.5, 0],
      [7, -1],
    ],
  ]);
  expect(await db.rows(`SELECT ST_AsText(geom) AS at FROM ${schema}.node WHERE computed`)).toEqual([
    { at: "POINT(6.5 0)" },
  ]);
});

test("null and empty geometry, an unclosed ring, either winding and repeated vertices are ordinary", async () => {
  const rings = [
    [
      [0, 0],
      [10, 0],
      [10, 10],
      [0, 10],
    ],
    [
      [0, 0],
      [0, 10],
      [0, 10],
      [10, 10],
      [10, 0],
      [0, 0],
      [0, 0],
    ],
  ];
  const items = [
    { geometry: null },
    { geometry: { type: "Polygon", coordinates: [] } },
    ...rings.map((ring) => ({ geometry: { type: "Polygon", coordinates: [ring] } })),
  ];
  const { result, dataset } = await db.importFeatures(items);
  const [none, empty, ...squares] = await exportFeatures(dataset);
  expect([result.repaired, none.geometry, empty.geometry]).toEqual([[], null, { type: "Polygon", coordinates: [] }]);
  expect(squares.map(({ geometry }) => canonical(fromGeoJson(geometry)))).toEqual(
    Array(2).fill(canonical(fromWkt(SQUARE))),
  );
});

test.each([
  [1, 0],
  [4, 0],
  [2, 1.5],
])(
  "random scenes in steps of 1/%i at tolerance %d are sound, and survive export and import",
  async (steps, tolerance) => {
    const scenes = fc.sample(geometries({ steps }).scene, { numRuns: 150, seed: steps });
    const items = scenes.flatMap((scene, i) =>
      scene.map((geometry) => ({
        geometry: mapPositions(geometry, ([x, y]) => [x + 20 * (i % 12), y + 20 * Math.floor(i / 12)]),
      })),
    );
    const first = await db.importFeatures(items, { resolution: 1, tolerance });
    const second = await db.importFiles(scratchFile("again.geojson", await exportText(first.dataset)), {
      resolution: 1,
    });
    expect(second.result.repaired).toEqual([]);
    const linework = (schema) =>
      db.rows(`SELECT ST_AsText(ST_Normalize((ST_DumpSegments(geom)).geom)) FROM ${schema}.edge ORDER BY 1`);
    expect(await linework(second.schema)).toEqual(await linework(first.schema));
    expect(await countsOf(second.dataset)).toEqual(await countsOf(first.dataset));
    if (hasSharedData) expect(await verify(db.target, first.name)).toBe("");
  },
);

describe("invalid and collapsed features", () => {
  test("are repaired and reported, and their originals kept", async () => {
    const speck = "POLYGON((50 0, 50.1 0, 50 0.1, 50 0))";
    const { result, schema } = await db.importFeatures(
      [SQUARE, BOW_TIE, speck, "MULTILINESTRING((0 0, 5 0), (60 0, 60.2 0))"],
      { resolution: 1 },
    );
    expect(result.repaired).toMatchObject([
      { code: "invalid-geometry", severity: "warning", subjects: ["things/2"], location: [22, 2] },
      { code: "feature-collapsed", subjects: ["things/3"], location: [50, 0] },
      { code: "part-collapsed", subjects: ["things/4"] },
    ]);
    const rows = await db.rows(`SELECT ST_AsText(o.geom) AS was, ST_Area(f.geom) AS area, ST_IsEmpty(f.geom) AS empty
      FROM ${schema}.original o JOIN ${schema}.feature f USING (layer, key) ORDER BY key LIMIT 2`);
    expect(rows).toEqual([
      { was: BOW_TIE.replaceAll(", ", ","), area: 8, empty: false },
      { was: speck.replaceAll(", ", ","), area: 0, empty: true },
    ]);
  });

  test("can be skipped, and so can positions that are not numbers", async () => {
    const broken = { geometry: { type: "Point", coordinates: [null, 1] } };
    const { result, schema } = await db.importFeatures([BOW_TIE, broken, SQUARE], { onInvalid: "skip" });
    expect(result.skipped.map(({ code, subjects }) => [code, ...subjects]).sort()).toEqual([
      ["coordinate-not-finite", "things/2"],
      ["invalid-geometry", "things/1"],
    ]);
    expect(await keysOf(schema)).toEqual(["things/3"]);
  });
});

describe("keys", () => {
  const items = [
    { id: "a/b", properties: { code: 7 } },
    { properties: { code: 8 } },
    { id: 1, properties: { code: "09" } },
  ];

  test.each([
    [undefined, ["a/b", "2", "1"]],
    ["code", ["7", "8", "09"]],
    [false, ["1", "2", "3"]],
  ])("with id %j", async (id, keys) => {
    expect(await keysOf((await db.importFeatures(items, { id })).schema)).toEqual(keys.map((key) => `things/${key}`));
  });
});

describe("layers", () => {
  const topology = (...names) =>
    scratchFile(
      "all.json",
      JSON.stringify({
        type: "Topology",
        arcs: [],
        objects: Object.fromEntries(names.map((name) => [name, { type: null }])),
      }),
    );

  test("are named after files, or after the names in them", async () => {
    const { schema } = await db.importFiles([
      geoJsonFile([SQUARE], "Flurstücke 2024.GeoJSON"),
      topology("Roads", "道路", "河川"),
    ]);
    expect(await keysOf(schema)).toEqual(["flurstucke_2024/1", "roads/1", "layer/1", "layer_2/1"]);
  });

  test("a chosen one takes whole files, and its namesake from a file of several", async () => {
    const { schema } = await db.importFiles([geoJsonFile([SQUARE]), topology("roads", "rivers")], { layer: "roads" });
    expect(await keysOf(schema)).toEqual(["roads/1", "roads/2"]);
  });
});

describe("a dataset that was created first", () => {
  const structure = (schema) =>
    db.rows(
      `SELECT replace(pg_get_constraintdef(oid), $1, '') AS text FROM pg_constraint WHERE connamespace = to_regnamespace($1)
       UNION ALL SELECT replace(indexdef, $1, '') FROM pg_indexes WHERE schemaname = $1::text ORDER BY 1`,
      [schema],
    );

  test.each([
    ["", ""],
    [", with a view of a user's that relies on a key,", "SELECT id, geom FROM %s.face GROUP BY id"],
  ])("is filled with its own settings%s and ends as a new one does", async (_name, view) => {
    const name = unique();
    const dataset = await db.store.create(name, { srid: 0, resolution: 0.5 });
    expect((await dataset.audit()).ok).toBe(true);
    if (view) await db.rows(`CREATE VIEW public.${name} AS ${view.replace("%s", `topo_${name}`)}`);
    await db.store.import(name, geoJsonFile(["POINT(1.3 2.2)", SQUARE]));
    expect((await exportFeatures(dataset))[0].geometry.coordinates).toEqual([1.5, 2]);
    expect(await findingsOf(dataset)).toEqual([]);
    expect(await structure(`topo_${name}`)).toEqual(await structure((await db.importFeatures([SQUARE])).schema));
  });
});

test.each([
  ["NaN", () => scratchFile("a.geojson", '{"type":"Point","coordinates":[NaN,1]}'), {}, "coordinate-not-finite", "a/1"],
  [
    "a coordinate out of range",
    () => geoJsonFile(["POINT(2e8 0)"]),
    { srid: 0 },
    "coordinate-out-of-range",
    "--resolution",
  ],
  [
    "metres that claim to be degrees",
    () => geoJsonFile(["POINT(500000 5000000)"]),
    {},
    "coordinate-out-of-range",
    "--source-srid",
  ],
  [
    "the same, when skipping",
    () => geoJsonFile(["POINT(500000 5000000)"]),
    { onInvalid: "skip" },
    "coordinate-out-of-range",
    "metres",
  ],
  ["latitude first", () => geoJsonFile(["POINT(34 -118)"]), {}, "coordinate-out-of-range", "Longitude must come first"],
  ["an unknown EPSG code", () => geoJsonFile([SQUARE]), { srid: 99999 }, "unknown-crs", "99999"],
  [
    "an unknown EPSG code in the file",
    () => geoJsonFile([SQUARE], "a.json", { crs: { properties: { name: "EPSG:99999" } } }),
    {},
    "unknown-crs",
    "EPSG:99999",
  ],
  [
    "duplicate keys",
    () => geoJsonFile([1, 2, "1"].map((k) => ({ properties: { k } }))),
    { id: "k" },
    "duplicate-key",
    "feature 3",
  ],
  [
    "a key that is missing",
    () => geoJsonFile([{ properties: { k: 1 } }, { id: 5 }]),
    { id: "k" },
    "invalid-key",
    "feature 2",
  ],
  [
    "an unknown key field",
    () => geoJsonFile([{ properties: { FIPS: 1 } }]),
    { id: "fips" },
    "unknown-field",
    'Did you mean \\"FIPS\\"',
  ],
  [
    "an invalid polygon, when failing",
    () => geoJsonFile([BOW_TIE]),
    { onInvalid: "fail" },
    "invalid-geometry",
    "[22,2]",
  ],
  ["a good file and a missing one", () => [geoJsonFile([SQUARE]), "nowhere.shp"], {}, "file-unreadable", "nowhere.shp"],
  ["a resolution that is no grid", () => geoJsonFile([SQUARE]), { resolution: 0.3 }, "invalid-argument", "0.001"],
  ["an unknown profile", () => geoJsonFile([SQUARE]), { profile: "L9" }, "unknown-profile", "L5.2D.2d"],
])("%s is refused, and nothing is written", async (_name, files, options, code, mention) => {
  const name = unique();
  const error = await db.store.import(name, files(), options).catch((thrown) => thrown);
  expect(error).toMatchObject({ name: "TopostoreError", code, hint: expect.any(String) });
  expect(JSON.stringify(error)).toContain(mention);
  expect(
    await db.rows(
      "SELECT 1 FROM pg_namespace WHERE nspname = 'topo_' || $1 UNION SELECT 1 FROM topostore.dataset WHERE name = $1",
      [name],
    ),
  ).toEqual([]);
});
