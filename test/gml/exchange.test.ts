import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { check } from "../../src/index.js";
import { arc, area, circle, compound, curve, curveEditor, line } from "../support/curves.js";
import { countsOf, exportFeatures, geoJsonFile, projectPath, useStore } from "../support/database.js";
import { box, insert } from "../support/editing.js";
import { canValidate, expectValid, exportGml, schemaOf } from "../support/gml.js";
import { gdal, hasGdal, hasSharedData, sharedPath } from "../support/outside.js";
import { EVERY_TYPE, typedFile } from "../support/samples.js";

const db = useStore();
const LEVELS = [1, 2, 3, 4, 5, 6].map((n) => `L${n}_2D`);
const upTo = (n) => [...LEVELS.slice(0, n).map((level) => ({ level })), { format: "s100" }];

const rowsOf = (dataset) =>
  db.rows(`SELECT layer, key, properties, GeometryType(geom) AS type, md5(ST_AsEWKB(ST_Normalize(geom))) AS shape
    FROM topo_${dataset.name}.feature ORDER BY 1, 2`);

const curvesOf = async (dataset) =>
  (
    await db.rows(`SELECT key, round(length::numeric, 1) AS length, round(area::numeric, 0) AS area,
      (SELECT array_agg(DISTINCT s -> 'curve' ->> 'interpolation') FROM jsonb_array_elements(curves -> 'sections') s) AS kinds
      FROM topo_${dataset.name}.feature_curve JOIN topo_${dataset.name}.feature USING (key) ORDER BY 1`)
  ).map((row) => Object.values(row).join(" "));

/** Writes, checks and imports again. */
async function roundTrip(dataset, options, describeIt = rowsOf) {
  const { path, text, warnings } = await exportGml(dataset, options);
  if (options.level)
    expect(await check(path)).toMatchObject({
      findings: [],
      level: options.level,
      warnings: [{ code: "not-validated" }],
    });
  const { profile, srid } = await dataset.info();
  const back = await db.importFiles(path, { profile, ...(srid === 0 && { srid }) });
  expect([warnings, back.result.warnings, back.result.repaired]).toEqual([[], [], []]);
  expect(await describeIt(back.dataset)).toEqual(await describeIt(dataset));
  expect(await countsOf(back.dataset)).toEqual(await countsOf(dataset));
  return { path, text, back: back.dataset };
}

const once = (make) => {
  const made = [];
  return () => {
    made[0] ??= make();
    return made[0];
  };
};
const imported = (path, options) => once(async () => (await db.importFiles(path, options)).dataset);

const terrain = imported(projectPath("seeds/terrain.geojson"), { srid: 0, profile: "L6.2D.2d" });
const everyType = once(async () => (await db.importFiles(geoJsonFile(EVERY_TYPE), { srid: 3035 })).dataset);
const surveyed = once(async () => {
  const disc = area(arc([10, 0], [-10, 0], [10, 0]));
  const operations = [
    insert("disc", disc),
    insert("box", box(0, -20, 20, 20)),
    insert("way", compound(line([-30, 0], [-20, 0]), arc([-20, 0], [-15, 15], [5, 30]))),
  ];
  return (await curveEditor(db, operations, { profile: "L5.2D.2d" })).dataset;
});
const charted = once(async () => {
  const at = (y) => [0, 1, 2, 3, 4].map((i) => [10 + i / 100, y + [0, 0.007, 0.01, 0.007, 0][i]]);
  const geometries = [
    curve("geodesic", [
      [10, 50],
      [12, 50],
    ]),
    curve("loxodromic", [
      [10, 51],
      [12, 52],
    ]),
    curve("elliptical", at(53).slice(0, 4)),
    curve("conic", at(54)),
    curve("polynomialSpline", at(55), { derivativeAtStart: [[0.01, 0.02]] }),
    curve("bezierSpline", at(56)),
    curve("bSpline", at(57), { degree: 2, knots: [0, 0, 0, 1, 3, 4, 4, 4], weights: [1, 2, 0.5, 1, 1] }),
    curve("blendedParabolic", at(58)),
    curve("bSpline", at(58.2), { degree: 2, knotSpec: "piecewiseBezier" }),
    curve("bSpline", at(58.4), { knotSpec: "uniform" }),
    curve("polynomialSpline", at(58.6), { numDerivativeInterior: 0 }),
    arc(...at(59)),
    area(circle([10, 60], 1852)),
    circle([10, 61], 1852, { startAngle: 12.345, angularDistance: -100.0001 }),
    line([9.9, 60.003], [10.1, 60.007]),
  ];
  return (
    await curveEditor(
      db,
      geometries.map((geometry, i) => insert(i + 1, geometry)),
      { srid: 4326 },
    )
  ).dataset;
});

describe.each([
  ["the seed terrain", terrain, upTo(6), rowsOf],
  ["each type of geometry", everyType, upTo(5), rowsOf],
  ["arcs that are cut and shared", surveyed, upTo(5), curvesOf],
  ["all twelve interpolations", charted, upTo(0), curvesOf],
])("%s", (_, dataset, targets, describeIt) => {
  test.each(targets)("come back the same from %o", async (options) => {
    await roundTrip(await dataset(), options, describeIt);
  });

  test.skipIf(!canValidate).each(targets)("are valid by xmllint as %o", async (options) => {
    expectValid((await exportGml(await dataset(), options)).path);
  });
});

test.skipIf(!hasSharedData || !canValidate).each([
  ["us/counties_clean.geojson", { id: "fips" }, { level: "L5_2D" }],
  ["chart/US4MD81M_skin.geojson", { profile: "s100-3b" }, { format: "s100" }],
])("%s is valid, and comes back the same", async (path, options, target) => {
  expectValid((await roundTrip((await db.importFiles(sharedPath(`data/${path}`), options)).dataset, target)).path);
});

test("level 5 has each of the terrain's primitives once, and level 6 the universe too", async () => {
  const count = async (level) => {
    const { text } = await exportGml(await terrain(), { level });
    return ["Node", "Edge", "Face", "isolated"].map((name) => text.split(`<gml:${name} `).length - 1);
  };
  expect([await count("L5_2D"), await count("L6_2D")]).toEqual([
    [11, 14, 6, 1],
    [11, 14, 7, 1],
  ]);
});

test("the outer ring of S-100 runs clockwise, with latitude first", async () => {
  const { dataset } = await db.importFiles(geoJsonFile(["POLYGON((10 50, 11 50, 11 51, 10 50))"]), {
    profile: "s100-3a",
  });
  const { text, path } = await roundTrip(dataset, { format: "s100" });
  expect(text).toContain("<gml:posList>50 10 51 11 50 11 50 10</gml:posList>");
  if (canValidate) expectValid(path);
  await dataset.promote("s100-3b");
  const shared = (await exportGml(dataset, { format: "s100" })).text;
  expect(shared).toMatch(/<gml:posList>50 10 51 11 50 11 50 10<.*<gml:Ring><gml:curveMember xlink:href="#c1"/s);
});

test.each(["s100-3a", "s100-3b"])("soundings are one multi-point of S-100, at %s", async (profile) => {
  const soundings = "MULTIPOINT Z ((10 50 3.5), (11 50 12), (11 51 7))";
  const { dataset } = await db.importFiles(geoJsonFile([soundings]), { profile });
  const { text, path } = await roundTrip(dataset, { format: "s100" });
  expect(text.match(/<S100:multiPointProperty>|<S100:pointProperty/g)).toEqual(["<S100:multiPointProperty>"]);
  if (canValidate) expectValid(path);
  if (hasGdal)
    expect(gdal("ogrinfo", "-al", "--config", "GML_SKIP_RESOLVE_ELEMS", "NONE", path)).toContain(
      "MULTIPOINT Z ((10 50 3.5),(11 50 12),(11 51 7))",
    );
});

test.each(["s100-2a", "s100-2b"])(
  "%s has loops for surfaces: a positive outer one, and a negative hole",
  async (profile) => {
    const holed = "POLYGON((0 0, 9 0, 9 9, 0 9, 0 0), (1 1, 1 2, 2 1, 1 1))";
    const round = area(arc([30, 0], [20, 0], [30, 0]), arc([26, 0], [24, 0], [26, 0]));
    const both = "GEOMETRYCOLLECTION(POLYGON((9 0, 12 0, 9 9, 9 0)), LINESTRING(0 -1, 1 -2, 2 -1, 0 -1))";
    const operations = [holed, both, round].map((geometry, i) => insert(i + 1, geometry));
    const { dataset } = await curveEditor(db, operations, { profile });
    const sizes = ({ name }) =>
      db.rows(
        `SELECT GeometryType(geom), round(ST_Area(geom)), round(ST_Length(geom)) AS l FROM topo_${name}.feature ORDER BY key`,
      );
    const { text, path } = await roundTrip(dataset, { format: "s100" }, sizes);
    expect(text).not.toMatch(/surface/i);
    const [feature] = text.match(/<app:things gml:id="things.1" loops="2">.*/);
    expect(feature.match(/(?<=<S100:curveProperty)(><S100:\w+| xlink:href="#\w)/g)).toEqual(
      profile === "s100-2a" ? ["><S100:Curve", "><S100:OrientableCurve"] : [' xlink:href="#l', ' xlink:href="#r'],
    );
    if (canValidate) expectValid(path);
  },
);

test("a dangle is an inner ring both ways, a point above a line keeps its height, and the profile is named", async () => {
  const shapes = [box(0, 0, 9, 9), "LINESTRING Z(3 3 1, 6 6 1)", "POINT Z(3 3 8)"];
  const options = { profile: "dgiwg100-surface-topology", z: "loose" };
  const { dataset } = await curveEditor(
    db,
    shapes.map((shape, i) => insert(i + 1, shape)),
    options,
  );
  const { text, path } = await roundTrip(dataset, { level: "L5_2D" });
  expect(text).toMatch(
    /<gml:interior><gml:Ring><gml:curveMember xlink:href="(#c\d)"\/>.{0,80}orientation="-"><gml:baseCurve xlink:href="\1"/,
  );
  expect(readFileSync(schemaOf(path), "utf8")).toMatch(/<gml:gmlProfileSchema>\S+gml2dTopology.xsd</);
  expect((await check(path, { profile: options.profile })).findings).toEqual([]);
  if (canValidate) expectValid(path);
});

test.skipIf(!hasGdal).each([4326, 3035, 32633])("GDAL finds level 1 in its place, in EPSG:%i", async (srid) => {
  const { dataset } = await db.importFiles(projectPath("seeds/parcels.geojson"));
  const { path } = await exportGml(dataset, { level: "L1_2D", srid });
  const read = gdal("ogr2ogr", "-f", "GeoJSON", "-t_srs", "EPSG:32633", "/vsistdout/", path);
  const corners = (features) =>
    features.map(({ geometry }) => geometry.coordinates[0].map((xy) => xy.map((v) => v.toFixed(2))));
  expect(corners(JSON.parse(read).features)).toEqual(corners(await exportFeatures(dataset)));
});

test("any name, key and value is valid XML, and comes back", async () => {
  const names = ["", "a b", "1st", "geometry", "<x>&", "_x0041_", "näme:é", "😀", "xmlns", "boundedBy", "nil"];
  const values = ["]]></a>", " a\r\n\tb ", "\u0001", "", { a: [1, null] }, 7, "007", true, "true", null, "\uFFFE"];
  const features = ["17", "a b/<c>", "-1"].map((id, n) => ({
    id,
    properties: Object.fromEntries(names.map((name, i) => [name, values[(i + n * (i % 2)) % values.length]])),
    geometry: n ? { type: "Point", coordinates: [n, 0] } : null,
  }));
  for (const file of [geoJsonFile(features), typedFile()]) {
    const { dataset } = await db.importFiles(file);
    const { path, back } = await roundTrip(dataset, { level: "L1_2D" });
    expect((await exportFeatures(back)).map(({ id }) => id)).toEqual(
      (await exportFeatures(dataset)).map(({ id }) => id),
    );
    if (canValidate) expectValid(path);
  }
});

test("a line that crosses itself is a sequence of simple curves at level 2", async () => {
  const { dataset } = await db.importFiles(geoJsonFile(["LINESTRING(0 0, 4 4, 4 0, 0 4, 4 0)"]), { srid: 0 });
  expect((await roundTrip(dataset, { level: "L2_2D" })).text).toContain('aggregationType="sequence"');
});

test("areas that overlap, or touch at two points, come back from their faces", async () => {
  const ring = "POLYGON((0 0, 9 0, 9 9, 0 9, 0 0), (0 0, 5 3, 3 5, 0 0))";
  const pincer = "MULTIPOLYGON(((20 0, 24 0, 22 1, 20 0)), ((20 0, 22 -3, 24 0, 22 -1, 20 0)))";
  const { dataset } = await db.importFiles(geoJsonFile([ring, box(4, 2, 23, 4), pincer, "LINESTRING(22 -9, 22 9)"]), {
    srid: 0,
  });
  for (const level of ["L3_2D", "L5_2D"]) await roundTrip(dataset, { level });
});

test("what a level or a format cannot keep is said", async () => {
  const codes = async (dataset, options) => (await exportGml(dataset, options)).warnings.map(({ code }) => code);
  expect(await codes(await charted(), {})).toEqual(["curves-flattened"]);
  const { dataset } = await db.importFiles(geoJsonFile([0, 5].map((z) => ({ geometry: line([0, 0, z], [1, 0, z]) }))), {
    srid: 0,
  });
  expect([await codes(dataset, {}), await codes(dataset, { level: "L2_2D" })]).toEqual([["heights-dropped"], []]);
  await expect(exportGml(dataset, { level: "L6_2D" })).rejects.toThrow("below L6_2D");
  await expect(exportGml(dataset, { level: "L7_2D" })).rejects.toThrow("not a compliance level");
  const holed = { where: "kind <> 'wood'" };
  expect((await check((await exportGml(await terrain(), holed)).path)).level).toBe("L5_2D");
  await expect(exportGml(await terrain(), { ...holed, level: "L6_2D" })).rejects.toMatchObject({ code: "gap" });
});

test("seeded shapes on a tiny grid pass their check, and come back from their faces and curves", async () => {
  let state = 9;
  const next = (n) => {
    state = (state * 48271) % 2147483647;
    return state % n;
  };
  const points = (n) => Array.from({ length: n }, () => `${next(6)} ${next(6)}`);
  const ring = (own) => `POLYGON((${[...own, own[0]]}))`;
  const kinds = [
    () => `POINT(${points(1)})`,
    () => `LINESTRING(${points(4)})`,
    () => ring(points(3)),
    () => ring(points(6)),
  ];
  for (let run = 0; run < Number(process.env.FUZZ ?? 300) / 100; run++) {
    const { dataset } = await db.importFiles(geoJsonFile(Array.from({ length: 9 }, () => kinds[next(4)]())), {
      srid: 0,
    });
    for (const target of [{ level: `L${2 + next(3)}_2D` }, { level: "L5_2D" }, { format: "s100" }])
      await roundTrip(dataset, target);
  }
});
