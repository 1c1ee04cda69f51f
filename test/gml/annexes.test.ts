import { existsSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import { check } from "../../src/index.js";
import { scratchFile } from "../support/database.js";
import { collection, exterior, point, polygon, schemaOf, withGeometry } from "../support/gml.js";
import { sharedPath } from "../support/outside.js";

const el = (name, content, more = "") => `<gml:${name} ${more}>${content}</gml:${name}>`;
const list = (numbers, size = 2) => el("posList", numbers, `srsDimension="${size}"`);
const line = (numbers, more = "", size = 2) => el("LineString", list(numbers, size), more);
const curve = (...segments) => el("Curve", el("segments", segments.join("")));
const patched = (name, patch, ...rings) => el(name, el("patches", rings.map((ring) => el(patch, ring)).join("")));
const raised = (numbers) => el("exterior", el("LinearRing", list(numbers, 3)));
const link = (name, id) => `<gml:${name} xlink:href="#${id}"/>`;
const directed = (name, ids) =>
  ids.replace(/([+-])(\w+) ?/g, `<gml:directed${name} orientation="$1" xlink:href="#$2"/>`);
const reversed = (id) => el("curveMember", el("OrientableCurve", link("baseCurve", id), 'orientation="-"'));
const fileOf = (...geometries) =>
  scratchFile("in.gml", collection(...geometries.map((geometry, i) => withGeometry(geometry, `t${i}`))));
const found = async (path, options) => (await check(path, options)).findings.map((one) => `${one.code} ${one.clause}`);

const SQUARE = "0 0 9 0 9 9 0 9 0 0";
const TRIANGLES = [raised("0 0 0 4 0 1 4 4 2 0 0 0"), raised("0 0 0 4 4 2 0 4 0 0 0 0")];
const L1 = { level: "L1_2D" };
const stating = (name, numbers, more) => curve(el(name, list(numbers), more));

describe("Annex A", () => {
  // biome-ignore format: a case a line
  test.each([
    ["C12", L1, ...["linear", "geodesic"].map((kind) => stating("LineStringSegment", "0 0 1 0", `interpolation="${kind}"`))],
    ["C13", L1, ...["geodesic", "linear"].map((kind) => stating("GeodesicString", "0 0 1 0", `interpolation="${kind}"`))],
    ["C14", L1, ...["circularArc3Points", "linear"].map((kind) => stating("ArcString", "0 0 1 1 2 0", `interpolation="${kind}"`))],
    ["C8", { profile: "dgiwg100-surface-collection" }, ...["PolygonPatch", "Triangle"].map((patch) => patched("Surface", patch, exterior("0 0 1 0 0 1 0 0")))],
    ["C15", { profile: "dgiwg100-surface-collection" }, patched("Surface", "PolygonPatch", exterior(SQUARE)), patched("Surface", "PolygonPatch", exterior(SQUARE), exterior("9 0 12 0 9 9 9 0"))],
    ["S14", L1, patched("Surface", "PolygonPatch", exterior(SQUARE)), patched("Surface", "PolygonPatch", exterior(SQUARE), exterior("9 0 12 0 9 9 9 0"))],
    ["S15", { level: "L1_3D" }, patched("Surface", "PolygonPatch", ...TRIANGLES), patched("Surface", "PolygonPatch")],
    ["S17", L1, point("1 2", 'srsName="EPSG:3857"'), el("Point", el("pos", "1 2", 'srsName="EPSG:3857"'))],
    ["S18", L1, el("LineString", el("pos", "0 0") + el("pos", "1 1")), el("LineString", el("pointProperty", point("0 0")) + el("pos", "1 1"))],
    ["S19", { profile: "L1.2D.1d" }, stating("ArcString", "0 0 1 1 2 0"), curve(el("Bezier", list("0 0 1 1 2 0") + el("degree", 2)))],
    ["S20", L1, ...[0, 2].map((n) => stating("LineStringSegment", "0 0 1 0", `numDerivativesAtStart="${n}"`))],
    ["S21", { level: "L1_3D" }, ...["planar", "spherical"].map((kind) => el("Surface", el("patches", el("PolygonPatch", TRIANGLES[0], `interpolation="${kind}"`))))],
    ["6.4.6", { profile: "dgiwg100-curve-collection" }, stating("LineStringSegment", "0 0 1 0 2 2"), curve(...["0 0 1 0", "1 0 2 2"].map((xy) => el("LineStringSegment", list(xy))))],
    ["B.3.2.1", { level: "L2_2D" }, line("0 0 1 1"), el("OrientableCurve", el("baseCurve", line("0 0 1 1")))],
    ["B.4.2.1", { level: "L2_3D" }, patched("Surface", "PolygonPatch", ...TRIANGLES), el("OrientableSurface", el("baseSurface", el("Polygon", TRIANGLES[0])))],
    ["C.3.2", { level: "L2_3D" }, line("0 0 0 2 2 0 2 0 1 0 2 1", "", 3), line("0 0 0 2 2 0 2 0 0 0 2 0", "", 3)],
    ["ISO 19137", { profile: "iso19137" }, line("0 0 1 0 2 2"), el("CompositeCurve", ["0 0 1 0", "1 0 2 2"].map((xy) => el("curveMember", line(xy))).join(""))],
    ["ISO 19137", { profile: "iso19137" }, polygon(SQUARE), polygon("0 0 9 9 9 0 0 9 0 0")],
    ["ISO 19137", { profile: "iso19137" }, ...["1 1 1 2 2 1 1 1", "11 1 11 2 12 1 11 1"].map((hole) => el("Polygon", exterior(SQUARE) + el("interior", el("LinearRing", list(hole)))))],
  ])("one geometry passes and one fails %s", async (clause, options, good, bad) => {
    expect(await found(fileOf(good), options)).toEqual([]);
    expect(await found(fileOf(bad), options)).toEqual([expect.stringContaining(clause)]);
  });

  test.each([
    ["Tin", "Triangle"],
    ["TriangulatedSurface", "Triangle"],
    ["PolyhedralSurface", "PolygonPatch"],
  ])("a %s is a surface in space only, and is judged as one", async (name, patch) => {
    const surface = patched(name, patch, ...TRIANGLES);
    expect(await found(fileOf(surface), { level: "L3_3D" })).toEqual([]);
    expect(await found(fileOf(surface), L1)).toContain("element-not-allowed DGIWG-113 B.3.1.1");
    const pierced = fileOf(surface, line("3 1 -5 3 1 5", "", 3));
    expect(await found(pierced, { level: "L3_3D" })).toEqual([expect.stringContaining("C.3.3")]);
  });

  test("from level 4 on, a terrain needs curves along its outline only", async () => {
    const members = [
      patched("Tin", "Triangle", ...TRIANGLES),
      el("Point", el("pos", "0 0 0")),
      line("0 0 0 4 0 1 4 4 2 0 4 0 0 0 0", "", 3),
    ];
    const complex = (some) => fileOf(el("GeometricComplex", some.map((one) => el("element", one)).join("")));
    expect(await found(complex(members), { level: "L4_3D" })).toEqual([]);
    expect(await found(complex(members.slice(0, 2)), { level: "L4_3D" })).toEqual([
      expect.stringMatching(/^edge-missing.*C\.3\.4/),
    ]);
  });

  test("a curve inside a surface is in its boundary, both ways", async () => {
    const slit = el("interior", el("Ring", link("curveMember", "c") + reversed("c")));
    const scene = (numbers, rings) => fileOf(line(numbers, 'gml:id="c"'), el("Polygon", exterior(SQUARE) + rings));
    const wrong = [expect.stringMatching(/^curve-in-surface.*C21/)];
    expect(await found(scene("2 2 3 3", slit), { level: "L3_2D" })).toEqual([]);
    expect(await found(scene("2 2 3 3", ""), { level: "L3_2D" })).toEqual(wrong);
    expect(await found(scene("12 2 13 3", slit), { level: "L3_2D" })).toEqual(wrong);
  });
});

// A square at the height 5, with a dangle and an isolated node inside it.
const member = (name, id, content, more = "") => el("topoPrimitiveMember", el(name, content, `gml:id="${id}" ${more}`));
const node = (id, links, at) => member("Node", id, links + el("pointProperty", point(at)));
const edge = (n, nodes, faces, numbers) =>
  member(
    "Edge",
    `e${n}`,
    directed("Node", nodes) + directed("Face", faces) + el("curveProperty", line(numbers, `gml:id="c${n}"`, 3)),
  );
const SLIT = el("interior", el("Ring", link("curveMember", "c2") + reversed("c2")));
const SURFACE = el("surfaceProperty", el("Polygon", el("exterior", el("Ring", link("curveMember", "c1"))) + SLIT));
const PRIMITIVES = [
  node("n1", directed("Edge", "-e1 +e1"), "0 0 5"),
  node("n2", directed("Edge", "-e2"), "2 2 5"),
  node("n3", directed("Edge", "+e2"), "3 3"),
  node("n4", link("container", "f1"), "7 7 5"),
  edge(1, "-n1 +n1", "+f1 -f0", "0 0 5 9 0 5 9 9 5 0 9 5 0 0 5"),
  edge(2, "-n2 +n3", "+f1 -f1", "2 2 5 3 3 5"),
  member("Face", "f0", directed("Edge", "-e1"), 'universal="true"'),
  member("Face", "f1", link("isolated", "n4") + directed("Edge", "+e1 +e2 -e2") + SURFACE),
];
const DATA = `<a:Sheet xmlns:a="urn:a" xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:xlink="http://www.w3.org/1999/xlink">
<a:complex>${el("TopoComplex", link("maximalComplex", "all") + PRIMITIVES.join("\n"), 'gml:id="all"')}</a:complex>
<a:member><a:field gml:id="t"><a:area>${el("TopoSurface", directed("Face", "+f1"))}</a:area><a:crops>3</a:crops></a:field></a:member>
</a:Sheet>`;

const SCHEMA = `<schema xmlns="http://www.w3.org/2001/XMLSchema" xmlns:a="urn:a" xmlns:gml="http://www.opengis.net/gml/3.2"
  xmlns:sp="http://www.dgiwg.org/gml/3.2/profiles/spatial/1.0/" targetNamespace="urn:a" elementFormDefault="qualified">
<annotation><appinfo><sp:ComplianceLevel>L6_2D</sp:ComplianceLevel><sp:GMLProfileSchema>gml2dTopology.xsd</sp:GMLProfileSchema></appinfo></annotation>
<import namespace="http://www.opengis.net/gml/3.2" schemaLocation="http://schemas.opengis.net/gml/3.2.1/gml.xsd"/>
<import namespace="http://www.dgiwg.org/gml/3.2/profiles/spatial/1.0/" schemaLocation="http://schemas.dgiwg.org/gmldgiwgspLevels.xsd"/>
<element name="Sheet"><complexType><sequence><element name="complex" type="gml:TopoComplexPropertyType"/>
  <element name="member"><complexType><sequence><element ref="a:field"/></sequence></complexType></element></sequence></complexType></element>
<element name="field"><complexType><complexContent><extension base="gml:AbstractFeatureType"><sequence>
  <element name="area" type="gml:TopoSurfacePropertyType"/><element name="crops" type="integer"/>
</sequence></extension></complexContent></complexType></element></schema>`;

function sheet(pattern = "", replacement = "", schema = SCHEMA) {
  const path = scratchFile("sheet.gml", DATA.replace(pattern, replacement));
  writeFileSync(schemaOf(path), schema);
  return path;
}

describe("stated topology", () => {
  const WAYS = [{}, { profile: "L6.2D.2d" }, { profile: "dgiwg100-surface-topology" }];

  test.each(WAYS)("a sound sheet passes with %o", async (options) => {
    expect(await found(sheet(), options)).toEqual([]);
  });

  // biome-ignore format: a case a line
  test.each([
    ["a node above its edge", "2 2 5<", "2 2 6<", /^edge-off-node.*C27/],
    ["a dangle that its surface lacks", SLIT, "", /^face-geometry-differs.*C28/],
    ["a face isolated in a face", link("isolated", "n4"), `$&${link("isolated", "f0")}`, /^wrongly-isolated.*C29/],
    ["an edge isolated in a face", 'gml:id="e2" >', `$&${link("container", "f1")}`, /^wrongly-isolated.*C30/],
    ["a node isolated in an edge", 'gml:id="e1" >', `$&${link("isolated", "n4")}`, /^wrongly-isolated.*S7/],
    ["left and right swapped", directed("Face", "+f1 -f0"), directed("Face", "-f1 +f0"), /^coboundary-differs/],
    ["a third face at an edge", directed("Face", "+f1 -f0"), directed("Face", "+f1 -f0 +f0"), /^coboundary-differs/],
    ["a primitive outside the complex", /(<gml:TopoComplex.*?)<gml:topoPrimitiveMember >(.*?)<\/gml:topoPrimitiveMember>/, "$2$1", /^not-in-complex/],
  ])("a sheet fails for %s, with a profile too", async (_, pattern, replacement, wanted) => {
    for (const options of WAYS)
      expect(await found(sheet(pattern, replacement), options)).toContainEqual(expect.stringMatching(wanted));
  });

  test("a node lists its edges in circular order", async () => {
    const ends = ["1 0", "0 -1", "-1 0", "0 1"];
    const spokes = ends.map(
      (end, i) => node(`m${i}`, directed("Edge", `+e${i}`), end) + edge(i, `-hub +m${i}`, "", `0 0 0 ${end} 0`),
    );
    const star = (order) => fileOf(el("TopoComplex", node("hub", directed("Edge", order), "0 0") + spokes.join("")));
    expect(await found(star("-e0 -e1 -e2 -e3"), { level: "L5_2D" })).toEqual([]);
    expect(await found(star("-e0 -e2 -e1 -e3"), { level: "L5_2D" })).toEqual([expect.stringMatching(/^wrong-next/)]);
  });

  test("a Tin realizes a face", async () => {
    const terrain = (sign) =>
      fileOf(
        el(
          "TopoComplex",
          node("n1", directed("Edge", "-e1 +e1"), "0 0 0") +
            edge(1, "-n1 +n1", `${sign}f1`, "0 0 0 4 0 1 4 4 2 0 4 0 0 0 0") +
            member(
              "Face",
              "f1",
              directed("Edge", `${sign}e1`) + el("surfaceProperty", patched("Tin", "Triangle", ...TRIANGLES)),
            ),
        ),
      );
    expect(await found(terrain("+"), { level: "L5_3D" })).toEqual([]);
    expect(await found(terrain("-"), { level: "L5_3D" })).toEqual([expect.stringMatching(/^face-geometry-differs/)]);
  });

  test("features that overlap on shared faces meet a profile", async () => {
    const twice = sheet(/<a:member>.*/, (one) => one + one.replace('"t"', '"u"'));
    expect(await found(twice, { profile: "L5.2D.2d" })).toEqual([]);
  });
});

describe("the application schema", () => {
  const INVALID = ["schema-invalid DGIWG-113 C.2 (10.1)"];
  /** A stand-in for GML's schemas, which takes any geometry. */
  const anything = '<sequence><any processContents="skip"/></sequence>';
  const gml = scratchFile(
    "schemas.opengis.net/gml/3.2.1/gml.xsd",
    `<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="http://www.opengis.net/gml/3.2">
    <complexType name="AbstractFeatureType"><anyAttribute processContents="skip"/></complexType>
    ${["Complex", "Surface"].map((kind) => `<complexType name="Topo${kind}PropertyType">${anything}</complexType>`).join("")}</schema>`,
  );
  const schemas = join(dirname(gml), "../../..");

  test("may offer only the classes of its level", async () => {
    const offering = SCHEMA.replace('<element name="crops"', '<element name="silo" type="gml:SolidPropertyType"/>$&');
    expect(await found(sheet("", "", offering))).toEqual(["element-not-allowed DGIWG-113 B.3.6.1"]);
  });

  test("without GML's schemas only names are validated, and a warning says so", async () => {
    expect(await check(sheet(">3<", ">many<"))).toMatchObject({ ok: true, warnings: [{ code: "not-validated" }] });
    expect(await found(sheet(/a:crops/g, "a:weeds"))).toEqual(INVALID);
    expect(await found(sheet(/a:field/g, "a:meadow"))).toEqual(INVALID);
  });

  test("with them a file is validated in full", async () => {
    expect(await check(sheet(), { schemas })).toMatchObject({ findings: [], warnings: [] });
    for (const options of [{ schemas }, { schemas: join(schemas, "schemas.opengis.net"), profile: "L1.2D.2d" }])
      expect((await check(sheet(">3<", ">many<"), options)).findings).toMatchObject([
        { code: "schema-invalid", message: expect.stringMatching(/line 10: .*'many'/) },
      ]);
    expect(await found(sheet("", "", SCHEMA.replace('"integer"', '"a:none"')), { schemas })).toEqual(INVALID);
  });

  test("a schema that is not in the folder is named, and not fetched", async () => {
    await expect(check(sheet(), { schemas: dirname(sheet()) })).rejects.toThrow("gml/3.2.1/gml.xsd");
    await expect(check(fileOf(point("1 2")), { schemas })).rejects.toThrow("no readable schema");
  });

  test.skipIf(!existsSync(sharedPath("data/xsd")))("OGC's own schemas judge the geometry too", async () => {
    const options = { schemas: sharedPath("data/xsd") };
    expect(await found(sheet(), options)).toEqual([]);
    expect(await found(sheet(link("maximalComplex", "all"), ""), options)).toEqual(INVALID);
  });
});
