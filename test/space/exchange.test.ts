import { readFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { hasWall } from "../../src/geometry/space/body.js";
import { readWkt } from "../../src/geometry/wkt.js";
import { check } from "../../src/index.js";
import { exportFeatures, scratchFile, unique, useStore } from "../support/database.js";
import { altered, canValidate, collection, expectValid, exportGml, withGeometry } from "../support/gml.js";
import { gdal, hasGdal, hasSharedData, sharedPath } from "../support/outside.js";
import {
  block,
  countsOf,
  cubes,
  inSpace,
  insideOut,
  line,
  pairsOf,
  point,
  polygon,
  solid,
  spaceFile,
  surface,
} from "../support/solids.js";

const db = useStore();

// biome-ignore format: a feature a line
const SCENE = {
  low: solid(block(0, 0, 0, 5, 8, 3)),
  high: solid(block(5, 1, 0, 5, 8, 7.125), insideOut(block(6, 2, 1))),
  safe: solid(block(6, 2, 1)),
  sheds: { type: "MultiPolyhedron", coordinates: [20, 22].map((x) => solid(block(x, 0, 0)).coordinates) },
  tent: surface(block(30, 0, 0).slice(1)),
  shelf: polygon(block(1, 1, 1)[0][0]),
  lamp: point(2, 4, 2),
  star: point(2, 4, 20),
  pipe: line([3, 3, 1], [3, 3, 3], [3, 3, 4], [4, 3, 5]),
  crack: line([1, 6, 3], [2, 7, 3]),
  mixed: { type: "GeometryCollection", geometries: [solid(block(40, 0, 0)), point(40, 0, 5)] },
  nothing: null,
};

let scene = null;
beforeAll(async () => {
  ({ dataset: scene } = await db.importFiles(
    spaceFile(SCENE, "things.geojson", { low: { floors: 1, use: "<shop>" } }),
    { srid: 28992 },
  ));
});

/** By PostGIS, each feature's polygons as sets of vertices, whatever their order. */
const contentOf = (dataset) =>
  db.rows(`
    SELECT layer, key, properties, ST_Dimension(geom) > 1 AS has_faces, topo_${dataset.name}.volume_of(geom) AS volume, ARRAY(
      SELECT (SELECT array_agg(DISTINCT ST_AsText(p.geom)) FROM ST_DumpPoints(d.geom) p)::text FROM ST_Dump(geom) d ORDER BY 1) AS parts
    FROM topo_${dataset.name}.feature ORDER BY layer, key`);

async function expectSame(path, original, options = {}) {
  const { dataset, result } = await db.importFiles(path, { onInvalid: "fail", ...options });
  expect(result.repaired).toEqual([]);
  expect(await contentOf(dataset)).toEqual(
    (await contentOf(original)).map((row) => ({ ...row, volume: row.volume && expect.closeTo(row.volume, 6) })),
  );
  expect(await countsOf(dataset)).toEqual(await countsOf(original));
  expect(await pairsOf(db, dataset)).toEqual(await pairsOf(db, original));
  expect((await dataset.info()).srid).toBe((await original.info()).srid);
  return dataset;
}

describe("GML", () => {
  test.each([1, 2, 3, 4, 5, 6])("at L%i_3D it validates, passes its check, and imports again unchanged", async (n) => {
    const { dataset } = await db.importFiles(spaceFile(SCENE), { srid: 28992, profile: "L6.3D.3d" });
    const { path, text } = await exportGml(dataset, { level: `L${n}_3D` });
    if (canValidate) expectValid(path);
    expect(await check(path)).toMatchObject({ ok: true, findings: [], level: `L${n}_3D`, features: 12 });
    expect([text.includes("<gml:TopoSolid"), text.includes('universal="true"')]).toEqual([n > 4, n > 5]);
    const spelling = ({ name }) => db.rows(`SELECT ST_AsText(geom) FROM topo_${name}.feature ORDER BY key`);
    expect(await spelling(await expectSame(path, dataset))).toEqual(await spelling(dataset));
  });

  test("where someone has changed the topology, that counts and not the attribute", async () => {
    const { path } = await exportGml(scene);
    const { dataset } = await db.importFiles(altered(path, /(?<=srsDimension="3">[^<]*) 7\.125/g, " 9"));
    expect(await dataset.volume("things/high")).toBe(359);
  });

  // biome-ignore format: a case a line
  const FAULTS = [
    [2, "shell-not-closed", /<gml:surfaceMember>.*?<\/gml:surfaceMember>/, ""],
    [3, "faces-overlap", /<app:surface>.*?"s1"(.*\n)/, '$&<app:surface><gml:Polygon gml:id="again"$1'],
    [4, "node-missing", /<gml:element><gml:Point .*\n/, ""],
    [5, "coboundary-differs", /<gml:directedTopoSolid [^>]*>/, ""],
    [5, "face-geometry-differs", /(<gml:Face gml:id="f1"><gml:directedEdge orientation=")\+/, "$1-"],
    [5, "coboundary-differs", /(<gml:directedFace [^>]*>)(<gml:directedFace [^>]*>)((?:<gml:directedFace [^>]*>){2}<gml:curveProperty)/, "$2$1$3"],
    [6, "universe-damaged", ' universal="true"', ""],
  ];

  test.each(FAULTS)("a file that misses L%i_3D fails with %s", async (n, code, pattern, replacement) => {
    const { dataset } = await inSpace(db, cubes(2), { profile: "L6.3D.3d" });
    const { path } = await exportGml(dataset, { level: `L${n}` });
    const { findings } = await check(altered(path, pattern, replacement));
    expect(findings).toContainEqual(expect.objectContaining({ code, clause: expect.stringContaining(`C.3.${n}`) }));
  });

  test("a level has only its own elements, and a partition no gap", async () => {
    const { dataset } = await inSpace(db, cubes(3), { profile: "L6.3D.3d" });
    const { path } = await exportGml(dataset, { level: "L1_3D" });
    expect((await check(path, { level: "L1_2D" })).findings.map(({ code }) => code)).toContain("element-not-allowed");
    await expect(exportGml(dataset, { level: "L1_2D" })).rejects.toThrow("not L1_2D");
    await dataset.promote("L5.3D.3d");
    await dataset.edit({ operations: [{ op: "delete", feature: "things/1_1_1" }] });
    const { findings } = await check((await exportGml(dataset)).path, { level: "L6_3D" });
    expect(findings.map(({ code }) => code)).toEqual(["gap", "universe-damaged"]);
  });

  test("solids as CityGML has them, and a TopoSolid that has only its faces", async () => {
    const ring = ([corners]) =>
      `<gml:exterior><gml:LinearRing><gml:posList srsDimension="3">${[...corners, corners[0]].flat().join(" ")}</gml:posList></gml:LinearRing></gml:exterior>`;
    const faces = (x, write) =>
      block(x, 0, 0, 2)
        .map((face) => write(`<gml:Polygon>${ring(face)}</gml:Polygon>`))
        .join("");
    const city = (x) =>
      `<gml:solidMember><gml:Solid><gml:exterior><gml:CompositeSurface>${faces(x, (face) => `<gml:surfaceMember>${face}</gml:surfaceMember>`)}</gml:CompositeSurface></gml:exterior></gml:Solid></gml:solidMember>`;
    const topological = faces(
      4,
      (face) =>
        `<gml:directedFace><gml:Face><gml:surfaceProperty>${face}</gml:surfaceProperty></gml:Face></gml:directedFace>`,
    );
    const text = collection(
      withGeometry(`<gml:CompositeSolid>${city(0)}${city(2)}</gml:CompositeSolid>`, "a"),
      withGeometry(
        `<gml:TopoVolume><gml:directedTopoSolid><gml:TopoSolid>${topological}</gml:TopoSolid></gml:directedTopoSolid></gml:TopoVolume>`,
        "b",
      ),
    );
    const { dataset } = await db.importFiles(scratchFile("city.gml", text), { srid: 0 });
    expect([await dataset.volume("thing/a"), await dataset.volume("thing/b"), await pairsOf(db, dataset)]).toEqual([
      16,
      8,
      { "a b": 4 },
    ]);
  });
});

describe("CityJSON", () => {
  const corners = [0, 1, 2, 3, 4, 5, 6, 7].map((i) => [i & 1, (i >> 1) & 1, i >> 2].map((bit) => 2000 * bit));
  const shell = block(0, 0, 0).map((face) => face.map((ring) => ring.map(([x, y, z]) => x + 2 * y + 4 * z)));
  const city = (objects, more = {}) => ({
    CityObjects: objects,
    vertices: corners,
    type: "CityJSON",
    version: "2.0",
    transform: { scale: [0.001, 0.001, 0.001], translate: [85000.1, 447000.2, -0.3] },
    metadata: { referenceSystem: "https://www.opengis.net/def/crs/EPSG/0/7415" },
    ...more,
  });
  const fileOf = (content) => scratchFile("town.json", JSON.stringify(content, null, 1));
  const house = {
    type: "Building",
    attributes: { year: 1900 },
    geometry: [
      { type: "MultiSurface", lod: "0", boundaries: [shell[0]] },
      { type: "Solid", lod: "2.2", boundaries: [shell] },
    ],
  };

  test("each type is a layer, the highest level of detail counts, and templates are placed", async () => {
    const tree = {
      type: "SolitaryVegetationObject",
      geometry: [
        {
          type: "GeometryInstance",
          template: 0,
          boundaries: [7],
          transformationMatrix: [3, 0, 0, 1, 0, 3, 0, 0, 0, 0, 3, 0, 0, 0, 0, 1],
        },
      ],
    };
    const templates = {
      templates: [{ type: "Solid", lod: "1", boundaries: [shell] }],
      "vertices-templates": corners.map((at) => at.map((value) => value / 2000)),
    };
    const file = fileOf(city({ house, tree }, { "geometry-templates": templates }));
    const { dataset, result } = await db.importFiles(file);
    expect(result.warnings.map(({ code }) => code)).toEqual(["geometry-chosen", "profile-assumed"]);
    expect(await dataset.info()).toMatchObject({
      srid: 7415,
      layers: [{ name: "building" }, { name: "solitaryvegetationobject" }],
    });
    expect(await dataset.volume("solitaryvegetationobject/tree")).toBeCloseTo(27, 8);
    const [{ properties, geometry }] = await exportFeatures(dataset, { layers: ["building"] });
    expect(properties).toEqual({ year: 1900, lod: "2.2" });
    expect(geometry.coordinates.flat(2)).toContainEqual([85002.1, 447002.2, 1.7]);
    expect(await countsOf((await db.importFiles(file, { layer: "building", geometry: "0" })).dataset)).toEqual([
      4, 4, 1, 0,
    ]);
  });

  test.each([
    [
      "a vertex that is not there",
      city({ a: { type: "Building", geometry: [{ type: "MultiPoint", lod: "0", boundaries: [8] }] } }),
      'city object "a": there is no vertex 8',
    ],
    [
      "a solid that is nested as a surface",
      city({ a: { type: "Building", geometry: [{ type: "Solid", lod: "1", boundaries: shell }] } }),
      "not nested as those of a Solid",
    ],
    ["a vertex of two numbers", city({}, { vertices: [[1, 2]] }), "vertex 0 does not have three"],
    ["a scale of 0", city({}, { transform: { scale: [0, 1, 1], translate: [0, 0, 0] } }), '"transform" needs'],
    ["a feature without its header", { type: "CityJSONFeature", id: "a", CityObjects: {}, vertices: [] }, "no header"],
  ])("%s is refused with its line", async (_, content, words) => {
    const { message } = await db.store.import(unique(), fileOf(content)).catch((error) => error);
    expect(message).toContain(words);
    expect(message).toMatch(/line \d+/);
  });

  test.each(["out.city.json", "out.city.jsonl"])("%s imports again unchanged", async (name) => {
    const path = scratchFile(name);
    expect((await scene.export(path)).warnings).toEqual([]);
    await expectSame(path, scene);
  });

  test.skipIf(!hasSharedData)(
    "a sequence from 3DBAG keeps its parents and children, each pair on one line",
    async () => {
      const { dataset } = await db.importFiles(sharedPath("data/solids/3dbag_b2.city.jsonl"));
      const path = scratchFile("bag.city.jsonl");
      await dataset.export(path);
      const [, ...features] = readFileSync(path, "utf8")
        .trim()
        .split("\n")
        .map((text) => JSON.parse(text));
      expect(features.map(({ CityObjects }) => Object.values(CityObjects).map(({ type }) => type))).toEqual(
        Array(2).fill(["Building", "BuildingPart"]),
      );
      await expectSame(path, dataset);
    },
  );
});

test("CSV, WKT and a dump keep solids, and other formats say that they do not", async () => {
  const [csv, wkt, dump] = ["things.csv", "things.wkt", "things.dump"].map((name) => scratchFile(name));
  await scene.export(csv);
  expect(await countsOf((await db.importFiles(csv)).dataset)).toEqual(await countsOf(scene));
  await scene.export(wkt, { bbox: [0, 0, 1, 1] });
  expect(readFileSync(wkt, "utf8")).toMatch(/^SRID=28992;POLYHEDRALSURFACE Z \(\(\(0 8 0, ?5 8 0,/);
  await scene.dump(dump);
  const copy = unique();
  await db.store.restore(copy, dump);
  const restored = await db.store.dataset(copy);
  expect([await contentOf(restored), (await restored.audit()).findings]).toEqual([await contentOf(scene), []]);
  await restored.edit({ operations: [{ op: "insert", layer: "things", geometry: solid(block(0, -1, 0)) }] });
  for (const name of ["a.geojson", "a.gpkg", "a.fgb", "a.zip"]) {
    const path = scratchFile(name);
    const { warnings } = await scene.export(path, { bbox: [20, 0, 31, 1] });
    expect(warnings.map(({ code }) => code)).toContain("solids-flattened");
    if (hasGdal && name !== "a.zip") expect(gdal("ogrinfo", "-al", path).match(/MULTIPOLYGON Z/g)).toHaveLength(2);
  }
  const faces = await exportFeatures(scene, { primitives: "faces" });
  expect(faces).toHaveLength((await scene.info()).faces);
});

test("a bilinear grid is a surface, with triangles where a cell is not planar", async () => {
  const rows = [0, 1].map((y) => [0, 1, 2].map((x) => [x, y, x + y === 3 ? 1 : 0]));
  const { dataset } = await inSpace(
    db,
    { ground: { type: "BilinearGrid", coordinates: rows } },
    { profile: "L5.3D.2d" },
  );
  expect(await countsOf(dataset)).toEqual([6, 8, 3, 0]);
});

test("solids that come back from a GeoPackage keep their walls, unless the dataset is 2D", async () => {
  const path = scratchFile("a.gpkg");
  await scene.export(path, { bbox: [20, 0, 24, 1] });
  const flat = await db.store.import(unique(), path, { profile: "L5.2D.2d", dryRun: true });
  expect(flat.repaired[0].message).toMatch(/upright polygons.*--profile L5.3D.3d/);
  const { result, schema } = await db.importFiles(path);
  expect(result.warnings).toMatchObject([
    { code: "profile-assumed" },
    { code: "solids-flattened", subjects: ["things/sheds"] },
  ]);
  expect(await db.rows(`SELECT ST_NumGeometries(geom) AS polygons FROM ${schema}.feature`)).toEqual([{ polygons: 12 }]);
});

test.each([
  ["a wall", "0 0 0, 5 0 0, 5 0 3, 0 0 3, 0 0 0", true],
  ["a gable", "0 0 0, 4 2 0, 4 2 3, 2 1 5, 0 0 3, 0 0 0", true],
  ["a long road with a kerb", "0 0 0, 10000 0 0, 10000 5 0, 10000 5 0.1, 0 5 0.1, 0 0 0", false],
  ["a slope in degrees", "10 50 0, 10.001 50 0, 10.001 50.001 30, 10 50 0", false],
  ["a sliver", "0 0 1, 5 0 2, 2 0 4, 0 0 1", false],
])("%s makes a file 3D: %#", (_name, ring, is3d) => {
  expect(hasWall(readWkt(`POLYGON Z ((${ring}))`).shape)).toBe(is3d);
});
