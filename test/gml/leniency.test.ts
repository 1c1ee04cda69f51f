/** The names of systems, dimensions and slips that published files have. */
import { execFileSync, spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { check } from "../../src/index.js";
import { exportFeatures, scratchFile, useStore } from "../support/database.js";
import { collection, exportGml, feature, plot, point, polygon, rooted, withGeometry } from "../support/gml.js";
import { hasSharedData, sharedPath } from "../support/outside.js";
import { readAny, refusalOf } from "../support/read.js";

const db = useStore();
const read = (text) => readAny(text, "things.gml");
const line = (numbers) => `<gml:LineString><gml:posList>${numbers}</gml:posList></gml:LineString>`;
const coordinatesOf = async (text) => (await read(text)).features[0].geometry.coordinates.join(" ");
const FME = 'xmlns:fme="http://www.safe.com/gml/fme"';

test.each([
  ["osgb:BNG", "400000 200000", 27700, [400000, 200000]],
  ["urn:adv:crs:ETRS89_UTM33*DE_DHHN2016_NH", "400000 5700000 9", 25833, [400000, 5700000, 9]],
  ["urn:adv:crs:ETRS89_UTM32", "32400000.123 5700000", 25832, [400000.123, 5700000]],
  ["urn:adv:crs:DE_DHDN_3GK3_NW177", "3400000 5700000", 31467, [3400000, 5700000]],
  ["urn:adv:crs:DE_DHDN_3GK2", "600000.123 5700000", 31466, [2600000.123, 5700000]],
  ["urn:adv:crs:ETRS89_Lat-Lon", "50 10", 4258, [10, 50]],
  ["fguuid:jgd2011.bl", "35 139", 6668, [139, 35]],
  ["JGD2000 / (B, L)", "35 139", 4612, [139, 35]],
  ["urn:EPSG:geographicCRS:4326", "50 10", 4326, [10, 50]],
  ["EPSG:25832+5783", "1 2 3", 25832, [1, 2, 3]],
  ["EPSG:4326", "46.95 7.45", 4326, [7.45, 46.95], FME],
  ["EPSG:25832", "400000 5700000", 25832, [400000, 5700000], FME],
  ["EPSG:2177", "5712340 6512100", 2177, [6512100, 5712340], 'xmlns:egb="ewidencjaGruntowIBudynkow:1.0"'],
])("%s has its code and its axes", async (name, numbers, code, position, space = "") => {
  const { layers, features } = await read(rooted("Things", withGeometry(point(numbers, `srsName="${name}"`)), space));
  expect([layers[0].crs.code, features[0].geometry.coordinates]).toEqual([code, position]);
});

test.skipIf(spawnSync("gdalsrsinfo", ["EPSG:4326"]).status !== 0).each([
  ["urn:adv:crs:DE_DHDN_3GK5", "DHDN / 3-degree Gauss-Kruger zone 5"],
  ["urn:adv:crs:DE_PD-83_3GK4", "PD/83 / 3-degree Gauss-Kruger zone 4"],
  ["urn:adv:crs:DE_RD-83_3GK5", "RD/83 / 3-degree Gauss-Kruger zone 5"],
  ["urn:adv:crs:DE_42-83_3GK4", "Pulkovo 1942(83) / 3-degree Gauss-Kruger zone 4"],
  ["urn:adv:crs:DE_42-83_6GK3", "Pulkovo 1942(83) / Gauss-Kruger zone 3"],
  ["urn:adv:crs:DE_PD-83_Lat-Lon", "PD/83"],
  ["urn:adv:crs:DE_RD-83_Lat-Lon", "RD/83"],
  ["urn:adv:crs:DE_42-83_Lat-Lon", "Pulkovo 1942(83)"],
  ["JGD2011 / 9(X, Y)", "JGD2011 / Japan Plane Rectangular CS IX"],
  ["JGD2000 / 19(X, Y)", "JGD2000 / Japan Plane Rectangular CS XIX"],
])("GDAL knows %s as %s", async (name, known) => {
  const { layers } = await read(collection(withGeometry(point("1 2", `srsName="${name}"`))));
  const text = execFileSync("gdalsrsinfo", ["-o", "wkt1", `EPSG:${layers[0].crs.code}`], { encoding: "utf8" });
  expect(/"(.*?)"/.exec(text)[1]).toBe(known);
});

test("northings first under a short name are refused, where the zone shows it", async () => {
  const text = collection(withGeometry(point("5700000 3400000", 'srsName="EPSG:31467"')));
  expect((await refusalOf(read(text))).message).toMatch(/axes swapped/);
});

test("the default system of a NAS header holds, and a mark's height is no geometry", async () => {
  const stated = (name, isDefault) =>
    `<koordinatenangaben><AA_Koordinatenreferenzsystemangaben><crs xlink:href="urn:adv:crs:${name}"/><standard>${isDefault}</standard></AA_Koordinatenreferenzsystemangaben></koordinatenangaben>`;
  const marks = [point("81.5", 'srsName="urn:adv:crs:DE_DHHN2016_NH"'), point("400000 5700000")];
  const content = marks.map((mark, i) => withGeometry(mark, `m${i}`)).join("");
  const { layers, features } = await read(
    rooted("AX_Auszug", stated("DE_DHDN_3GK3", false) + stated("ETRS89_UTM32", true) + content),
  );
  expect(layers.map(({ crs }) => crs.code)).toEqual([25832]);
  expect(features.map(({ geometry }) => geometry?.coordinates)).toEqual([undefined, [400000, 5700000]]);
  expect(JSON.parse(features[0].properties).geom).toEqual({ system: "urn:adv:crs:DE_DHHN2016_NH", pos: "81.5" });
});

const envelope = (more, z = " 50") =>
  `<gml:boundedBy><gml:Envelope ${more}><gml:lowerCorner>9000 4000${z}</gml:lowerCorner><gml:upperCorner>9020 4030${z}</gml:upperCorner></gml:Envelope></gml:boundedBy>`;
const [HIGH, FLAT] = ["9000,4000,50 9020,4000,50", "9000,4000 9010,4000 9020,4000"];

test.each([
  ["the collection's envelope", envelope('srsDimension="3"'), "", HIGH],
  ["the feature's envelope", "", envelope('srsDimension="3"'), HIGH],
  ["the corners of an envelope", envelope(""), "", HIGH],
  ["a flat line in an envelope with heights", envelope('srsDimension="3"'), "", FLAT],
  ["the outer envelope, where the inner is flat", envelope('srsDimension="3"'), envelope("", ""), HIGH],
  ["a flat envelope inside one with heights", envelope('srsDimension="3"'), envelope("", ""), FLAT],
])("six numbers are read by %s", async (_, outer, inner, expected) => {
  const content = `${inner}<a:geom>${line(expected.replaceAll(",", " "))}</a:geom>`;
  expect(await coordinatesOf(collection(outer, feature("t", content)))).toBe(expected);
});

test("a ring shows its dimension by closing, and is never mended in the wrong one", async () => {
  const triangle = "10 20 5 30 20 5 30 50 5 10 20 5";
  expect((await read(collection(withGeometry(polygon(triangle))))).features[0].geometry.coordinates[0][2]).toEqual([
    30, 50, 5,
  ]);
  const error = await refusalOf(read(collection(withGeometry(polygon(triangle, 'srsDimension="2"')))));
  expect(error.message).toMatch(/closes only with 3/);
});

test.each([
  [point("440000.5,4470000.25"), "440000.5 4470000.25"],
  [point("1, 2, 3"), "1 2 3"],
  [point("440000,5 4470000,25"), "440000.5 4470000.25"],
  [line("1.5,2 3,4 5,6"), "1.5,2 3,4 5,6"],
  [line("1,2,9 3,4,8"), "1,2,9 3,4,8"],
  [line("1 2, 3 4, 5 6"), "1,2 3,4 5,6"],
])("the commas of %s are read", async (geometry, expected) => {
  expect(await coordinatesOf(collection(withGeometry(geometry)))).toBe(expected);
});

test("commas that may be decimal marks are refused", async () => {
  const error = await refusalOf(read(collection(withGeometry(line("10,5 20,5 30,5 40,5")))));
  expect(error).toMatchObject({ message: expect.stringMatching(/decimal marks/), hint: expect.stringMatching(/skip/) });
});

const OPEN = collection(withGeometry(polygon("0 0 7 20 0 7 20 30 7 0 30 7", 'srsDimension="3"')));

test.each([{}, { onInvalid: "skip" }, { profile: "L1.3D.3d" }])("an open ring is closed, with %o", async (options) => {
  const { dataset, result } = await db.importFiles(scratchFile("open.gml", OPEN), { srid: 0, ...options });
  const [ring] = (await exportFeatures(dataset))[0].geometry.coordinates;
  expect(ring.map(String).slice(1).sort()).toEqual(["0,0,7", "0,30,7", "20,0,7", "20,30,7"]);
  expect(result.warnings).toMatchObject([{ code: "invalid-geometry" }]);
});

test.each([
  [OPEN, /ring does not close/],
  [collection(withGeometry(point("1,2"))), /not a number/],
])("a check and --on-invalid fail mend nothing (%#)", async (text, message) => {
  const path = scratchFile("slip.gml", text);
  await expect(db.importFiles(path, { srid: 0, onInvalid: "fail" })).rejects.toThrow(message);
  await expect(check([path], { profile: "L1.2D.2d" })).rejects.toThrow(message);
});

test("--on-invalid skip leaves out each feature whose geometry cannot be read, and names it", async () => {
  const bad = [
    line("0 0 1"),
    line("0 0 one 1"),
    "<gml:Curve><gml:segments><gml:Clothoid/></gml:segments></gml:Curve>",
    "<gml:Surface><gml:patches><gml:Cone/></gml:patches></gml:Surface>",
    '<gml:CompositeCurve><gml:curveMember xlink:href="#gone"/></gml:CompositeCurve>',
    "<gml:MultiSurface><gml:surfaceMember/></gml:MultiSurface>",
    polygon("0 0 1 0 1"),
  ].map((geometry, i) => withGeometry(geometry, `b${i}`));
  const options = { srid: 0, onInvalid: "skip" };
  const path = scratchFile("bad.gml", collection(...bad, withGeometry(polygon(plot(0, 0)))));
  const { result } = await db.importFiles(path, options);
  expect(result.features).toBe(1);
  expect(result.skipped.map(({ message }) => /gml:id "(\w+)"/.exec(message)[1])).toEqual(bad.map((_, i) => `b${i}`));
  await expect(db.importFiles(scratchFile("bad.gml", collection(...bad)), options)).rejects.toThrow(/3 numbers/);
});

test.each([false, true])("ids that nodes and edges share are told apart (backwards: %s)", async (isBackwards) => {
  const nodes = ["0 0", "20 0", "0 30"].map(
    (numbers, i) => `<gml:Node gml:id="i${i}"><gml:pointProperty>${point(numbers)}</gml:pointProperty></gml:Node>`,
  );
  const edges = nodes.map(
    (_, i) =>
      `<gml:Edge gml:id="i${i}"><gml:directedNode orientation="-" xlink:href="#i${i}"/><gml:directedNode xlink:href="#i${(i + 1) % 3}"/></gml:Edge>`,
  );
  const face = `<gml:Face>${nodes.map((_, i) => `<gml:directedEdge xlink:href="#i${i}"/>`).join("")}</gml:Face>`;
  const parts = [...nodes, ...edges, feature("i0", face)];
  expect(await coordinatesOf(collection(...(isBackwards ? parts.reverse() : parts)))).toBe("0,0,20,0,0,30,0,0");
});

test.skipIf(!hasSharedData)("a real map with such ids has a polygon for each of its faces", async () => {
  const path = sharedPath("data/more/rcrs_sakae.gml");
  const faces = Number(execFileSync("grep", ["-c", "<gml:Face", path]));
  const { features } = await readAny(path);
  expect(features.map(({ geometry }) => geometry.type)).toEqual(Array(faces).fill("Polygon"));
});

const named = (geometry, name) => geometry.replace(">", ` srsName="${name}">`);
const urn = (code) => `urn:ogc:def:crs:EPSG::${code}`;
const lineIn = (name, numbers) => collection(withGeometry(named(line(numbers.replaceAll(",", " ")), name)));

test.each([
  [urn(5972), "600000,6640000 600020,6640000 600020,6640030"],
  [urn(7405), "400000,400000 400020,400000 400020,400030"],
  ["urn:adv:crs:ETRS89_UTM32*DE_DHHN2016_NH", "400000,5700000 400020,5700000 400020,5700030"],
  ["EPSG:4979", "7.45,46.95 7.46,46.95 7.46,46.96"],
  [urn(7415), "90000,440000,50 90020,440000,50"],
  [urn(7415), "90000,440000,0 90000,440000,50"],
  [urn(25832), "400000,5700000,50 400020,5700000,50"],
  [urn(28992), "90000,440000,50 90020,440000,50"],
  [urn(28992), "90000,440000,0 90000,440000,50"],
  [urn(28992), "90000,440000,50 90020,440000,50 90020,440030,51"],
  [urn(28992), "90000,440000 190000,440000 190000,540000"],
  ["EPSG:4326", "7.45,46.95,500 7.46,46.96,900"],
  ["EPSG:4326", "0,0 10,0 0,10"],
  ["EPSG:3857", "0,0 1000,0 0,1000"],
])("without srsDimension, a line in %s is %s", async (name, positions) => {
  expect(await coordinatesOf(lineIn(name, positions))).toBe(positions);
});

test("numbers that may be pairs or triples are refused, and the hint settles it", async () => {
  const text = lineIn(urn(28992), "90000,440000,5 190000,440000,5");
  expect((await refusalOf(read(text))).message).toMatch(/no srsDimension.*pairs or triples/);
  expect(await coordinatesOf(text.replace(" ", ' srsDimension="3" '))).toBe("90000,440000,5 190000,440000,5");
});

test("triples that lack a number are not read as pairs", async () => {
  const text = lineIn(urn(7415), "90000,440000,5 90020,440000,5 90020,440030");
  expect((await refusalOf(read(text))).message).toMatch(/each position needs 3/);
});

test("an exported line that looks like triples stays flat", async () => {
  const text = collection(withGeometry(named(line("0 0 900 1 0 5"), "EPSG:3857"))).replace(" ", ' srsDimension="2" ');
  const { dataset } = await db.importFiles(scratchFile("flat.gml", text), {});
  expect(await coordinatesOf((await exportGml(dataset, { level: "L1_2D" })).text)).toBe("0,0 900,1 0,5");
});

const compact = (name, numbers, more = "") =>
  `<ce:${name} xmlns:ce="http://www.opengis.net/gml/3.3/ce"><gml:posList>${numbers}</gml:posList>${more}</ce:${name}>`;
const BOX =
  "<gml:Envelope><gml:lowerCorner>0 0</gml:lowerCorner><gml:upperCorner>20 30</gml:upperCorner></gml:Envelope>";

test("compact geometries and envelopes have their sizes", async () => {
  const radius = '<ce:radius uom="m">10</ce:radius>';
  const cases = [
    [compact("SimplePolygon", "0 0 20 0 20 30 10 40 0 30"), "POLYGON", 700],
    [compact("SimpleRectangle", "0 0 20 0 20 30 0 30"), "POLYGON", 600],
    [compact("SimpleTriangle", "0 0 20 0 20 30"), "POLYGON", 300],
    [BOX, "POLYGON", 600],
    ["<gml:Box><gml:coordinates>0,0 20,30</gml:coordinates></gml:Box>", "POLYGON", 600],
    [compact("SimpleMultiPoint", "0 0 20 0"), "MULTIPOINT", 0],
    [compact("SimpleArc", "0 0 10 10 20 0"), "LINESTRING", 10 * Math.PI],
    [compact("SimpleArcString", "0 0 10 10 20 0 30 -10 40 0"), "LINESTRING", 20 * Math.PI],
    [compact("SimpleCircle", "0 0 10 10 20 0"), "LINESTRING", 20 * Math.PI],
    [compact("SimpleCircleByCenterPoint", "10 0", radius), "LINESTRING", 20 * Math.PI],
  ];
  const text = collection(...cases.map(([geometry], i) => withGeometry(geometry, `t${i}`)));
  const { dataset } = await db.importFiles(scratchFile("compact.gml", text), { srid: 0 });
  const sizes = "GeometryType(geom) AS type, ST_Area(geom) + ST_Length(geom) AS size";
  expect(await db.rows(`SELECT ${sizes} FROM topo_${dataset.name}.feature ORDER BY key`)).toEqual(
    cases.map(([, type, size]) => ({ type, size: expect.closeTo(size, 1) })),
  );
});

test("an envelope yields to a geometry, and makes features of records that have no other", async () => {
  const both = feature("t", `<a:extent>${BOX}</a:extent><a:at>${point("1 2")}</a:at>`);
  expect(await coordinatesOf(collection(both))).toBe("1 2");
  const { features } = await read(rooted("Index", `<Sheet><nr>1</nr><frame>${BOX}</frame></Sheet>`.repeat(2)));
  expect(features.map(({ geometry }) => geometry.coordinates[0].join(" "))).toEqual(
    Array(2).fill("0,0 20,0 20,30 0,30 0,0"),
  );
});

test.each(["<gml:pos>1 2</gml:pos>", "<gml:Novel><gml:posList>1 2 3 4</gml:posList></gml:Novel>"])(
  "%s does not become a property without a word",
  async (content) => {
    expect((await read(collection(withGeometry(content)))).warnings).toEqual(["geometry-chosen"]);
  },
);

const header = (more) => `<gml:boundedBy><gml:Envelope ${more}/></gml:boundedBy>`;

test.each([
  [4326, 25832, "400000 5700000", [400000, 5700000]],
  [3035, 25832, "400000 5700000", [400000, 5700000]],
  [4326, 31467, "5700000 3400000", [3400000, 5700000]],
  [25832, 31467, "5700000 3400000", [3400000, 5700000]],
])("under an envelope in %i, --source-srid %i gives its own axes", async (code, sourceSrid, numbers, position) => {
  const points = [point(numbers, `srsName="${urn(sourceSrid)}"`), point(numbers)];
  const text = collection(header(`srsName="${urn(code)}"`), ...points.map((one, i) => withGeometry(one, `t${i}`)));
  const { features } = await readAny(text, "things.gml", { sourceSrid });
  expect(features.map(({ geometry }) => geometry.coordinates)).toEqual([position, position]);
});

test.each([
  ["", point("46.95 7.45", 'srsName="EPSG:4326" axisLabels="Lat Long"')],
  ["", point("7.45 46.95", `srsName="${urn(4326)}" axisLabels="Long Lat"`)],
  ["", point("7.45 46.95", 'srsName="EPSG:4326" axisLabels="x y"')],
  [header('srsName="EPSG:4326" axisLabels="Lat Long"'), point("46.95 7.45", 'srsName="EPSG:4326"')],
  [header('srsName="EPSG:4258" axisLabels="Lat Long"'), point("7.45 46.95", 'srsName="EPSG:4326"')],
])("axis labels put Bern in its place (%#)", async (before, geometry) => {
  expect(await coordinatesOf(collection(before, withGeometry(geometry)))).toBe("7.45 46.95");
});

test("a second geometry names its system, and an import into another says that it stays there", async () => {
  const area = polygon(plot(400000, 5700000), `srsName="${urn(25832)}"`);
  const content = `<a:geom>${area}</a:geom><a:mark>${point("300010 5700010", `srsName="${urn(25833)}"`)}</a:mark>`;
  const path = scratchFile("mark.gml", collection(feature("t", content)));
  const { dataset, result } = await db.importFiles(path, { srid: 4326 });
  const [{ properties }] = await exportFeatures(dataset);
  expect(properties.mark).toEqual({ type: "Point", coordinates: [300010, 5700010], srid: 25833 });
  expect(result.warnings.map(({ message }) => message).join()).toMatch(/properties .* were not transformed/);
});
