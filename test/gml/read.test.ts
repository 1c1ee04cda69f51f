import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { systemOf } from "../../src/formats/gml/systems.js";
import { exportFeatures, scratchFile, useStore } from "../support/database.js";
import { collection, feature, withGeometry } from "../support/gml.js";
import { hasSharedData, sharedPath, verify } from "../support/outside.js";
import { readAny, refusalOf } from "../support/read.js";
import { isFull } from "../support/size.js";

const db = useStore();
const list = (numbers, more = "") => `<gml:posList${more}>${numbers}</gml:posList>`;
const lineOf = (numbers, id = "l") => `<gml:LineString gml:id="${id}">${list(numbers)}</gml:LineString>`;
const curveOf = (segments, more = "") => `<gml:Curve${more}><gml:segments>${segments}</gml:segments></gml:Curve>`;
const ringOf = (numbers) => `<gml:exterior><gml:LinearRing>${list(numbers)}</gml:LinearRing></gml:exterior>`;

async function load(text, options = {}) {
  const { dataset, result } = await db.importFiles(scratchFile("things.gml", text), options);
  return { dataset, result, features: await exportFeatures(dataset) };
}

test.each([
  ["urn:ogc:def:crs:EPSG::4326", "50 10", 4326],
  ["urn:x-ogc:def:crs:EPSG:6.11:4258", "50 10", 4258],
  ["https://www.opengis.net/def/crs/EPSG/0/4326", "50 10", 4326],
  ["EPSG:4326", "10 50", 4326],
  ["http://www.opengis.net/gml/srs/epsg.xml#4326", "10 50", 4326],
  ["urn:ogc:def:crs:OGC:1.3:CRS84", "10 50", 4326],
  ["urn:ogc:def:crs:EPSG::31467", "50 10", 31467],
  ["urn:ogc:def:crs,crs:EPSG::25832,crs:EPSG::5783", "10 50", 25832],
  ["urn:adv:crs:ETRS89_UTM32", "10 50", 25832],
])("%s has its axes in the order %s", async (name, numbers, srid) => {
  const { dataset, features } = await load(
    collection(withGeometry(`<gml:Point srsName="${name}"><gml:pos>${numbers}</gml:pos></gml:Point>`)),
  );
  expect([features[0].geometry.coordinates, (await dataset.info()).srid]).toEqual([[10, 50], srid]);
});

test.skipIf(spawnSync("projinfo", ["EPSG:4326"]).status !== 0)("the order of axes is that of PROJ", () => {
  for (const code of [2180, 2193, 3006, 3035, 3413, 3857, 4269, 4979, 5514, 6668, 7416, 27700, 28992, 31255, 32661]) {
    const text = execFileSync("projinfo", ["-q", "-o", "WKT2_2019", `EPSG:${code}`], { encoding: "utf8" });
    const { isSwapped } = systemOf({ kind: "code", authority: "EPSG", code });
    expect([code, isSwapped]).toEqual([code, /northing|latitude/.test(/AXIS\["(.*?)"/.exec(text)[1])]);
  }
});

test.each([
  ["pos", "<gml:pos>1 2 9</gml:pos><gml:pos>3 4 8</gml:pos>"],
  ["posList", list("1 2 9\n\t3.0 +4 8e0", ' srsDimension="3"')],
  ["count", list("1 2 9 3 4 8", ' count="2"')],
  ["coordinates", "<gml:coordinates>1,2,9 3, 4, 8</gml:coordinates>"],
  ["other separators", '<gml:coordinates decimal="," cs=" " ts=";">1,0 2 9;3 4 8</gml:coordinates>'],
  ["a point that comes later", '<gml:pos>1 2 9</gml:pos><gml:pointProperty xlink:href="#p"/>'],
])("positions are read from %s", async (_, content) => {
  const later = '<a:point><gml:Point gml:id="p"><gml:pos>3 4 8</gml:pos></gml:Point></a:point>';
  const { features } = await load(collection(withGeometry(`<gml:LineString>${content}</gml:LineString>`), later));
  expect(features.map(({ geometry }) => geometry.coordinates)).toEqual([
    [
      [1, 2, 9],
      [3, 4, 8],
    ],
  ]);
});

const knot = (value, times) =>
  `<gml:knot><gml:Knot><gml:value>${value}</gml:value><gml:multiplicity>${times}</gml:multiplicity></gml:Knot></gml:knot>`;
const centred = (name, angles = "") =>
  `<gml:${name}><gml:pos>0 0</gml:pos><gml:radius uom="km">0.01</gml:radius>${angles}</gml:${name}>`;

// A parabola y = 1 - x² from -1 to 1 has the length √5 + asinh(2) / 2.
const PARABOLA = Math.sqrt(5) + Math.asinh(2) / 2;

test.each([
  [`<gml:Arc>${list("10 0 0 10 -10 0")}</gml:Arc>`, 10 * Math.PI],
  [`<gml:Circle>${list("10 0 0 -10 -10 0")}</gml:Circle>`, 20 * Math.PI],
  [centred("CircleByCenterPoint"), 20 * Math.PI],
  [
    `${centred("ArcByCenterPoint", "<gml:startAngle>0</gml:startAngle><gml:endAngle>90</gml:endAngle>")}<gml:LineStringSegment>${list("0 10.1 0 20")}</gml:LineStringSegment>`,
    5 * Math.PI + 10,
  ],
  [`<gml:Bezier>${list("-1 0 0 2 1 0")}<gml:degree>2</gml:degree></gml:Bezier>`, PARABOLA],
  [`<gml:BSpline>${list("-1 0 0 2 1 0")}<gml:degree>2</gml:degree>${knot(0, 3)}${knot(1, 3)}</gml:BSpline>`, PARABOLA],
  [
    `<gml:CubicSpline>${list("0 0 3 4 6 8")}<gml:vectorAtStart>.6 .8</gml:vectorAtStart><gml:vectorAtEnd>.6 .8</gml:vectorAtEnd></gml:CubicSpline>`,
    10,
  ],
])("the segments %s have their true length", async (segments, length) => {
  const { dataset } = await load(collection(withGeometry(curveOf(segments))));
  expect((await db.rows(`SELECT length FROM topo_${dataset.name}.feature_curve`))[0].length).toBeCloseTo(length, 4);
});

test("links lead forwards and backwards, through orientable and composite curves", async () => {
  const reversed = '<gml:OrientableCurve orientation="-"><gml:baseCurve xlink:href="#b"/></gml:OrientableCurve>';
  const both = `<gml:CompositeCurve><gml:curveMember xlink:href="#a"/><gml:curveMember>${reversed}</gml:curveMember></gml:CompositeCurve>`;
  const { features } = await load(
    collection(
      withGeometry(lineOf("0 0 1 0", "a"), "1"),
      withGeometry(both, "2"),
      withGeometry(lineOf("2 2 1 0", "b"), "3"),
    ),
  );
  expect(features.map(({ id, geometry }) => `${id}: ${geometry.coordinates.join(" ")}`)).toEqual([
    "1: 0,0 1,0",
    "2: 0,0 1,0 2,2",
    "3: 2,2 1,0",
  ]);
});

test("the patches of a surface are one polygon", async () => {
  const patches = ["0 0 2 0 2 2 0 0", "0 0 0 2 2 2 0 0"].map(
    (numbers) => `<gml:PolygonPatch>${ringOf(numbers)}</gml:PolygonPatch>`,
  );
  const { features, result } = await load(
    collection(withGeometry(`<gml:Surface><gml:patches>${patches.join("")}</gml:patches></gml:Surface>`)),
  );
  expect([features[0].geometry.type, features[0].geometry.coordinates[0].length, result.repaired]).toEqual([
    "Polygon",
    5,
    [],
  ]);
});

test("without a schema, all values of a field give its type, and nothing nested or repeated is lost", async () => {
  const label = "<a:label><gml:Point><gml:pos>5 6</gml:pos></gml:Point></a:label>";
  const first = `<a:zip>1234</a:zip><a:n uom="m">1</a:n><a:tag>x</a:tag>${label}<a:geom>${lineOf("0 0 1 1")}</a:geom>`;
  const second =
    '<a:zip>0123</a:zip><a:n>2.5</a:n><a:tag>y</a:tag><a:tag>z</a:tag><a:owner><a:Body><a:name>&lt;b&gt;</a:name></a:Body></a:owner><a:next xlink:href="#one"/>';
  const text = collection(feature("one", first), feature("two", second));
  expect((await load(text)).features.map(({ properties }) => properties)).toEqual([
    { zip: "1234", n: 1, n_uom: "m", tag: ["x"], label: { type: "Point", coordinates: [5, 6] } },
    { zip: "0123", n: 2.5, tag: ["y", "z"], owner: { name: "<b>" }, next: "#one" },
  ]);
  expect((await load(text, { geometry: "label" })).features[0].geometry.type).toBe("Point");
});

test("what a feature holds inline does not join its geometry, and all that is left out is said", async () => {
  const point = '<a:geom><gml:Point><gml:pos srsDimension="4">1 2 3 4</gml:pos></gml:Point></a:geom>';
  const inner = `<a:child><a:Kid><a:geom>${lineOf("0 0 9 9")}</a:geom></a:Kid></a:child><a:mixed>a<a:i>b</a:i></a:mixed>`;
  const text = collection(feature("t", inner + point)).replace(" ", ' numberMatched="9" numberReturned="1" ');
  const { features, result } = await load(text, { srid: 0 });
  expect(features).toMatchObject([
    {
      geometry: { coordinates: [1, 2, 3] },
      properties: { child: { geom: { type: "LineString" } }, mixed: { "#text": "a" } },
    },
  ]);
  expect(result.warnings.map(({ code }) => code)).toEqual(["geometry-chosen", "file-partial", "measures-dropped"]);
});

const NAMED = collection(feature("t", "<a:name>Åsa &co;</a:name>"));
const DOCTYPE = '<!DOCTYPE x [<!ENTITY co "&amp; Co">]>';

test.each([
  ["a byte order mark and a blank line", Buffer.from(`\uFEFF\r\n<?xml version="1.0"?>${DOCTYPE}${NAMED}`)],
  ["Latin-1", Buffer.from(`<?xml version="1.0" encoding="ISO-8859-1"?>${DOCTYPE}${NAMED}`, "latin1")],
  ["UTF-16", Buffer.from(`\uFEFF${DOCTYPE}${NAMED}`, "utf16le")],
  ["GML 3.1", Buffer.from(DOCTYPE + NAMED.replace("/3.2", ""))],
])("a file with %s is read", async (_, bytes) => {
  expect((await load(bytes)).features[0].properties).toEqual({ name: "Åsa & Co" });
});

const member = (id) => `<gml:curveMember xlink:href="#${id}"/>`;
const composite = (id, members) =>
  `<a:curve><gml:CompositeCurve gml:id="${id}">${members}</gml:CompositeCurve></a:curve>`;
const USER = feature("t", '<a:geom xlink:href="#c0"/>');
const doubling = Array.from({ length: 40 }, (_, i) => composite(`c${i}`, member(`c${i + 1}`).repeat(2)));
const laughs = Array.from({ length: 9 }, (_, i) => `<!ENTITY e${i + 1} "${`&e${i};`.repeat(10)}">`).join("");

test.each([
  [
    "a tag that does not match",
    collection(feature("t", "<a:x></a:y>")),
    "file-malformed",
    /line 2, gml:id "t": the XML is malformed/,
  ],
  [
    "a bare ampersand",
    collection(feature("t", "<a:x>a & b</a:x>"), ""),
    "file-malformed",
    /line 2, gml:id "t": .*"&" starts no/,
  ],
  [
    "a wrong count",
    collection(withGeometry(`<gml:LineString>${list("0 0 1 1", ' count="7"')}</gml:LineString>`)),
    "file-malformed",
    /count is 7/,
  ],
  ["a file that is cut short", collection(feature("t", "")).slice(0, -15), "file-malformed", /cut short/],
  ["a dangling link", collection("", USER), "file-malformed", /line 3, gml:id "t": the xlink "#c0" leads to nothing/],
  [
    "a dangling member",
    collection(composite("c0", member("gone"))),
    "file-malformed",
    /line 2, gml:id "c0": the xlink "#gone"/,
  ],
  [
    "a circle of links",
    collection(composite("c0", member("c1")), composite("c1", member("c0")), USER),
    "file-malformed",
    /line 2, gml:id "c0": xlinks lead in a circle: c0, c1, c0/,
  ],
  [
    "a remote link",
    collection(feature("t", '<a:geom xlink:href="other.gml#c"/>')),
    "file-malformed",
    /nothing is ever fetched/,
  ],
  [
    "an odd number of coordinates",
    collection(withGeometry(lineOf("0 0 1"))),
    "file-malformed",
    /line 2, gml:id "l": posList has 3 numbers/,
  ],
  [
    "a word among them",
    collection(withGeometry(lineOf("0 0 1 0x10"))),
    "file-malformed",
    /"0x10" in posList is not a number/,
  ],
  ["a clothoid", collection(withGeometry(curveOf("<gml:Clothoid/>"))), "unknown-format", /Clothoid is not read/],
  [
    "an external entity",
    `<!DOCTYPE x [<!ENTITY co SYSTEM "other.txt">]>${NAMED}`,
    "file-malformed",
    /nothing is ever fetched/,
  ],
  [
    "entities that multiply",
    `<!DOCTYPE x [<!ENTITY e0 "ha">${laughs}]>${NAMED.replace("co;", "e9;")}`,
    "limit-exceeded",
    /expands to more/,
  ],
  [
    "links that multiply",
    collection(...doubling, `<a:curve>${lineOf("0 0 1 1 0 0", "c40")}</a:curve>`, USER),
    "limit-exceeded",
    /xlinks repeat/,
  ],
  ["deep nesting", collection(feature("t", "<a:x>".repeat(500))), "limit-exceeded", /nested more than 200/],
  ["other XML", "<kml><Document/></kml>", "unknown-format", /not GML/],
])("%s is refused", async (_, text, code, message) => {
  expect(await refusalOf(readAny(text, "things.gml"))).toMatchObject({ code, message: expect.stringMatching(message) });
});

describe.skipIf(!hasSharedData)("real files", () => {
  const REFUSED = {
    "Curve-disconnected.xml": /segment 2 starts at/,
    "Curve-LineString-axisOrder.xml": /axes swapped/,
  };
  /** Longitude and latitude, from what each file says of itself. */
  const PLACES = [
    [/ROSPA/, 22, 45],
    [/ID_250|tripartite|ExteriorCurve|Geodesic|EA_AIP/, -35, 50],
    [/2\.5D/, 10, 59],
    [/Patch-1|bgt/, 6, 52],
    [/Patch-3/, 10, 44],
    [/^124/, -79, 44],
    [/^201/, -67, 50],
    [/^12/, 65, -33],
    [/./, -123, 49],
  ];
  const paths = (hasSharedData ? ["geometry", "topology", "aixm", "s100"] : [])
    .flatMap((folder) => readdirSync(sharedPath(`data/gml/${folder}`)).map((name) => [name, `gml/${folder}/${name}`]))
    .filter(([name]) => /\.[xg]ml$/i.test(name));

  test.for([...paths, ["bgt_waterdeel.gml", "arcs/bgt_waterdeel.gml"]])("%s", async ([name, path], { skip }) => {
    skip(name.startsWith("EA_AIP") && !isFull);
    // This one has longitude first, against its own srsName.
    const importing = db.importFiles(sharedPath(`data/${path}`), name.startsWith("127IIC") ? { axisOrder: "xy" } : {});
    if (name in REFUSED) return expect(importing).rejects.toThrow(REFUSED[name]);
    const { dataset, result } = await importing;
    // A gable wall, 10 m wide, with 3.631 m to the eaves and 2.887 m more to the ridge.
    if (name === "MultiSurface.xml")
      return expect(
        await db.rows(`SELECT sum(topo_${dataset.name}.area_of(geom)) AS area FROM topo_${dataset.name}.face`),
      ).toEqual([{ area: expect.closeTo(10 * (3.631 + 2.887 / 2), 4) }]);
    expect(await verify(db.target, dataset.name)).toBe("");
    if (name === "rcrs_test.gml") return expect(result.features).toBe(95);
    const [, x, y] = PLACES.find(([pattern]) => pattern.test(name));
    const [{ away }] = await db.rows(
      `SELECT ST_Centroid(ST_Collect(ST_Transform(geom, 4326))) <-> ST_Point(${x}, ${y}, 4326) AS away FROM topo_${dataset.name}.node`,
    );
    expect(away).toBeLessThan(9);
  });
});
