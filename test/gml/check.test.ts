import { buffer } from "node:stream/consumers";
import { beforeAll, expect, test } from "vitest";
import yazl from "yazl";
import { check } from "../../src/index.js";
import { cli } from "../support/cli.js";
import { geoJsonFile, scratchFile, useStore } from "../support/database.js";
import { box } from "../support/editing.js";
import { altered, collection, exportGml, schemaOf, withGeometry } from "../support/gml.js";

const db = useStore();
const files = {};

// Edge 1 is the common side, from node 1 to node 2, with face 1 on its left. Node 3 is isolated there.
beforeAll(async () => {
  const shapes = ["LINESTRING(4 0, 4 4)", box(0, 0, 4, 4), box(4, 0, 8, 4), "POINT(1 1)"];
  const { dataset } = await db.importFiles(geoJsonFile(shapes), { srid: 0, profile: "L6.2D.2d" });
  for (const n of [1, 2, 3, 4, 5, 6]) files[n] = (await exportGml(dataset, { level: `L${n}_2D` })).path;
});

const SIDE = "<gml:posList>4 0 4 4<";
const inEdge = (pattern) => new RegExp(`(<gml:Edge gml:id="e1">.*?)${pattern}`);

test.each([
  [1, "a ring that does not close", /(<gml:LinearRing><gml:posList>)\d/, "$13", "ring-not-closed", "C.3.1"],
  [1, "a line of one position", SIDE, "<gml:posList>4 0<", "geometry-malformed", "C.3.1"],
  [
    1,
    "a composite curve",
    /<gml:LineString.*String>/,
    '<gml:CompositeCurve gml:id="x"><gml:curveMember>$&</gml:curveMember></gml:CompositeCurve>',
    "element-not-allowed",
    "B.3.1.1",
  ],
  [2, "a line that crosses itself", SIDE, "<gml:posList>4 0 5 1 5 0 4 1<", "curve-not-simple", "C.3.2"],
  [
    3,
    "a crossing",
    "<app:curve>",
    '<app:curve><gml:LineString gml:id="x"><gml:posList>3 2 5 2</gml:posList></gml:LineString></app:curve>$&',
    "edges-cross",
    "C.3.3",
  ],
  [
    3,
    "a curve that ends at another's vertex",
    "<app:curve>",
    '<app:curve><gml:LineString gml:id="x"><gml:posList>0 0 -1 -1</gml:posList></gml:LineString></app:curve>$&',
    "edges-cross",
    "C.3.3",
  ],
  [
    3,
    "a curve that stands twice",
    /<app:curve><gml:LineString gml:id="c1"(.*)/,
    '$&<app:curve><gml:LineString gml:id="x"$1',
    "edges-cross",
    "C.3.3",
  ],
  [4, "a missing boundary point", /<gml:element><gml:Point gml:id="p2".*/, "", "node-missing", "C.3.4"],
  [
    4,
    "a ring of its own",
    /<gml:Ring>.*?<\/gml:Ring>/,
    "<gml:LinearRing><gml:posList>0 0 4 0 4 4 0 4 0 0</gml:posList></gml:LinearRing>",
    "edge-missing",
    "C.3.4",
  ],
  [5, "a wrong sign in a face", /(<gml:Face gml:id="f1">.*?orientation=")\+/, "$1-", "wrong-face", "C.3.5"],
  [
    5,
    "a wrong sign in an edge",
    inEdge('directedFace orientation="\\+"'),
    '$1directedFace orientation="-"',
    "coboundary-differs",
    "C.3.5",
  ],
  [
    5,
    "an edge with two starts",
    inEdge('directedNode orientation="\\+"'),
    '$1directedNode orientation="-"',
    "node-missing",
    "C.3.5",
  ],
  [
    5,
    "a missing coboundary of a node",
    /(<gml:Node gml:id="n1">)<gml:directedEdge[^>]*>/,
    "$1",
    "coboundary-differs",
    "C.3.5",
  ],
  [5, "a missing coboundary of an edge", inEdge("<gml:directedFace[^>]*>"), "$1", "coboundary-differs", "C.3.5"],
  [
    5,
    "an edge drawn backwards",
    /<gml:curveProperty>(<gml:LineString gml:id="c1".*?String>)/,
    '<gml:curveProperty><gml:OrientableCurve gml:id="x" orientation="-"><gml:baseCurve>$1</gml:baseCurve></gml:OrientableCurve>',
    "edge-off-node",
    "C.3.5",
  ],
  [5, "a node in the wrong face", "<gml:pos>1 1<", "<gml:pos>5 1<", "wrong-containing-face", "C.3.5"],
  [5, "a node without a point", /<gml:pointProperty>.*?<\/gml:pointProperty>/, "", "not-realized", "C.3.5"],
  [5, "an edge in the place of a face", /(<gml:TopoSurface.*?)#f1/, "$1#e1", "link-broken", "C.3.5"],
  [
    6,
    "no universe",
    /<gml:topoPrimitiveMember><gml:Face gml:id="f0".*|<gml:directedFace[^>]*"#f0"\/>/g,
    "",
    "universe-damaged",
    "C.3.6",
  ],
  [6, "a face of no feature", /<app:featureMember><app:things gml:id="things.3".*/, "", "gap", "C.3.6"],
  [
    6,
    "a hole",
    /<gml:topoPrimitiveMember><gml:Face gml:id="f2".*|<app:featureMember>.*"#f2".*|<gml:directedFace[^>]*"#f2"\/>/g,
    "",
    "face-missing",
    "C.3.6",
  ],
])("level %i fails for %s", async (level, _, pattern, replacement, code, clause) => {
  const { ok, findings } = await check(altered(files[level], pattern, replacement));
  expect([ok, findings]).toEqual([
    false,
    expect.arrayContaining([expect.objectContaining({ code, clause: expect.stringContaining(clause) })]),
  ]);
  if (level > 4) expect(findings.filter((found) => !/C\.3\.[456]/.test(found.clause))).toEqual([]);
});

test.each([
  [/<xsd:import namespace="http:\/\/www.dgiwg.*/, "B.2"],
  ["gml2dTopology", "B.3.5.2"],
])("a schema without %s fails", async (pattern, clause) => {
  expect((await check(altered(files[5], pattern, "", true))).findings).toMatchObject([
    { code: "level-not-declared", clause: expect.stringContaining(clause) },
  ]);
});

test("a file is tested at its declared level, or at the one given", async () => {
  expect(await cli(["check", files[4]])).toMatchObject({ status: 0, stdout: "No violation of L4_2D in 4 features.\n" });
  expect(await cli(["check", files[5], "--level", "L6_2D"])).toMatchObject({
    status: 1,
    stdout: expect.stringContaining("no universal Face"),
  });
  expect((await check(files[3], { level: "L4_2D" })).ok).toBe(false);
  expect((await check(files[4], { level: "L5_2D" })).findings).toMatchObject([{ code: "not-realized" }]);
});

test("a file that declares no level is judged by its features, unless one is given", async () => {
  const file = scratchFile("plain.gml", collection(withGeometry("<gml:Point><gml:pos>1 2</gml:pos></gml:Point>")));
  expect(await check(file)).toMatchObject({ ok: true, profile: "L5.2D.0d", warnings: [{ code: "schema-absent" }] });
  expect(await check(file, { level: "L2_2D" })).toMatchObject({ ok: true, warnings: [{ code: "schema-absent" }] });
  await expect(check(geoJsonFile(["POINT(0 0)"]), { level: "L1_2D" })).rejects.toThrow("is not GML");
});

test("a zip has its schema beside its data, under any name", async () => {
  const zip = new yazl.ZipFile();
  zip.addFile(files[5], "sheet/renamed.gml");
  zip.addFile(schemaOf(files[5]), "sheet/out.xsd");
  zip.end();
  expect(await check(scratchFile("sheet.zip", await buffer(zip.outputStream)))).toMatchObject({
    ok: true,
    level: "L5_2D",
  });
});
