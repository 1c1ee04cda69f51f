import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { exportCity, hasCitySchema, SIDES, schemaErrorsOf, sideOf } from "../support/city.js";
import { exportFeatures, scratchFile, unique, useStore } from "../support/database.js";
import { block, countsOf, insideOut, moved, pairsOf } from "../support/solids.js";

const db = useStore();

const at = (x, y, z, ...sizes) => block(400_000 + x, 5_700_000 + y, z, ...sizes);
const BOX = at(0, 0, 0, 10, 10, 6);

/** `tag("a b='1'/c", x)` is x in a c in an a. */
const tag = (path, ...content) =>
  path
    .split(/\/(?=[a-z]+:[A-Za-z])/i)
    .reduceRight((inner, start) => `<${start}>${inner}</${start.split(" ")[0]}>`, content.flat().join("\n"));
const ring = (corners) => tag("gml:LinearRing/gml:posList", [...corners, corners[0]].flat().join(" "));
const polygon = ([outer, ...holes], id = "") =>
  tag(
    `gml:Polygon${id && ` gml:id="${id}"`}`,
    tag("gml:exterior", ring(outer)),
    holes.map((hole) => tag("gml:interior", ring(hole))),
  );
const members = (faces) =>
  faces.map((face) => (typeof face === "string" ? face : tag("gml:surfaceMember", polygon(face))));
const link = (id) => `<gml:surfaceMember xlink:href="#${id}"/>`;
const solid = (lod, faces, shell = "CompositeSurface") =>
  tag(`bldg:lod${lod}Solid/gml:Solid/gml:exterior/gml:${shell}`, members(faces));
const multi = (lod, faces) => tag(`bldg:lod${lod}MultiSurface/gml:MultiSurface`, members(faces));
const named = (face, id) => tag("gml:surfaceMember", polygon(face, id));
const boundary = (faces, property = "bldg:boundedBy", lod = 2) =>
  faces.map((face, i) => tag(`${property}/bldg:${SIDES[i]} gml:id="s${i}"`, multi(lod, [named(face, `p${i}`)])));
const building = (...content) => tag('bldg:Building gml:id="house"', ...content);
const links = BOX.map((_, i) => link(`p${i}`));

function cityFile(objects, { version = "2.0", srsName = "EPSG:25832", before = "" } = {}) {
  const modules = {
    bldg: "building",
    gen: "generics",
    app: "appearance",
    veg: "vegetation",
    tran: "transportation",
    dem: "relief",
    grp: "cityobjectgroup",
    con: "construction",
    tex: "texturedsurface",
  };
  const spaces = Object.entries(modules).map(
    ([prefix, name]) => `xmlns:${prefix}="http://www.opengis.net/citygml/${name}/${version}"`,
  );
  return scratchFile(
    "town.gml",
    `<core:CityModel xmlns:core="http://www.opengis.net/citygml/${version}" ${spaces.join(" ")} xmlns:xAL="urn:oasis:names:tc:ciq:xsdschema:xAL:2.0"
xmlns:gml="http://www.opengis.net/gml${version === "3.0" ? "/3.2" : ""}" xmlns:xlink="http://www.w3.org/1999/xlink" xmlns:ade="urn:example:ade">
<gml:name>town</gml:name><gml:boundedBy><gml:Envelope srsName="${srsName}"/></gml:boundedBy>${before}
${[objects]
  .flat()
  .map((object) => tag("core:cityObjectMember", object))
  .join("\n")}</core:CityModel>`,
  );
}

const load = (objects, options = {}, file = {}) => db.importFiles(cityFile(objects, file), options);
const propertiesOf = async (dataset, layer) =>
  (await exportFeatures(dataset, { layers: [layer] })).map(({ properties }) => properties);

describe("a house of 600 m³ with its wall, roof and ground surfaces", () => {
  const terrain = tag(
    "bldg:lod3TerrainIntersection/gml:MultiCurve/gml:curveMember/gml:LineString/gml:posList",
    BOX[0][0].flat().join(" "),
  );
  const turned = (_, i) =>
    tag('gml:surfaceMember/gml:OrientableSurface orientation="-"', `<gml:baseSurface xlink:href="#p${i}"/>`);
  const halves = BOX.flatMap(([[a, b, c, d]]) => [[[a, b, c]], [[a, c, d]]]);
  const textured = (_, i) =>
    tag(
      'gml:surfaceMember/tex:TexturedSurface orientation="+"',
      `<gml:baseSurface xlink:href="#p${i}"/>`,
      tag("tex:appearance/tex:Material"),
    );
  const linking = SIDES.map((type, i) => tag(`bldg:boundedBy/bldg:${type}`, multi(2, [link(`p${i}`)])));
  // biome-ignore format: a case a line
  const CASES = [
    ["a solid that links to them", "1.0", [solid(2, links), boundary(BOX)], 6],
    ["a solid that they link to", "2.0", [solid(2, BOX.map((face, i) => named(face, `p${i}`)).toReversed()), linking], 6],
    ["a solid that says them again", "2.0", [solid(2, BOX.toReversed()), boundary(BOX)], 6],
    ["a solid that says them again in triangles", "2.0", [solid(2, halves), boundary(BOX)], 12],
    ["a solid that turns them", "2.0", [solid(2, BOX.map(turned)), boundary(insideOut(BOX))], 6],
    ["a solid of textured surfaces", "1.0", [solid(2, BOX.map(textured)), boundary(BOX)], 6],
    ["a solid and a MultiSurface", "2.0", [multi(2, links), solid(2, links), boundary(BOX)], 6],
    ["no solid", "2.0", boundary(BOX), 6],
    ["no solid, a lower level and a terrain line", "2.0", [solid(1, at(0, 0, 0, 10, 10, 5)), terrain, ...boundary(BOX)], 6],
    ["no solid, and nothing in a higher level", "2.0", [multi(3, []), "<bldg:lod4Solid/>", boundary(BOX)], 6],
    ["a shell", "3.0", [boundary(BOX, "core:boundary"), solid(2, links, "Shell")], 6],
  ];

  test.each(CASES)("and %s, in CityGML %s", async (_, version, content, faces) => {
    const { dataset, result } = await load(building(content.flat()), {}, { version });
    expect([result.layers, result.repaired]).toEqual([[{ name: "building", features: 1 }], []]);
    expect(await dataset.volume("building/house")).toBeCloseTo(600, 6);
    const [{ area }] = await db.rows(
      `SELECT topo_${dataset.name}.area_of(geom) AS area FROM topo_${dataset.name}.feature`,
    );
    expect([area, (await countsOf(dataset))[2]]).toEqual([expect.closeTo(440, 6), faces]);
    const polygons = (await exportCity(dataset)).polygonsOf("house");
    expect(polygons.map(({ surface }) => surface.type)).toEqual(polygons.map((one) => sideOf(one)));
  });
});

test("the highest level of detail counts, unless another is asked for", async () => {
  const footprint =
    tag("bldg:lod0FootPrint/gml:MultiSurface", members([BOX[0]])) +
    tag("bldg:lod0RoofEdge/gml:MultiSurface", members([BOX[1]]));
  const house = building(footprint, solid(1, at(0, 0, 0, 10, 10, 5)), solid(2, BOX));
  const { dataset, result } = await load(house);
  expect([await dataset.volume("building/house"), await propertiesOf(dataset, "building")]).toEqual([
    600,
    [{ lod: "2" }],
  ]);
  expect(result.warnings).toContainEqual(
    expect.objectContaining({ code: "geometry-chosen", hint: expect.stringContaining("0, 1") }),
  );
  for (const geometry of ["1", "lod1Solid"])
    expect(await (await load(house, { geometry })).dataset.volume("building/house")).toBe(500);
  const [flat] = await exportFeatures((await load(house, { geometry: "0" })).dataset);
  expect([flat.geometry.coordinates[0][0][0][2], flat.properties.lod0RoofEdge.coordinates[0][0][0][2]]).toEqual([0, 6]);
  await expect(load(house, { geometry: "3" })).rejects.toThrow('no geometry at the level of detail "3"');
});

test.each([
  ["2.0", "bldg:consistsOfBuildingPart"],
  ["3.0", "bldg:buildingPart"],
])("in CityGML %s a part is a feature that is tied to its building", async (version, property) => {
  const garage = tag(`${property}/bldg:BuildingPart gml:id="garage"`, solid(2, at(10, 0, 0, 5, 10, 3)));
  const mast = tag(
    "bldg:outerBuildingInstallation/bldg:BuildingInstallation/bldg:lod2Geometry/gml:MultiSurface",
    members([at(2, 2, 6)[2]]),
  );
  const { dataset } = await load(building(solid(2, BOX), garage, mast), {}, { version });
  expect([await dataset.volume("building/house"), await dataset.volume("buildingpart/garage")]).toEqual([600, 150]);
  expect(await pairsOf(db, dataset)).toEqual({ "garage house": 30 });
  const { house, garage: part } = (await exportCity(dataset)).objects;
  expect([house.children, house.attributes, part.type]).toEqual([
    ["garage", "town-BuildingInstallation-1"],
    {},
    "BuildingPart",
  ]);
});

test("a window is a surface in its wall, an overhang is added to the solid, and a shared wall is in both parts", async () => {
  const [pane] = at(2, 0, 2, 2)[2];
  const wall = [BOX[2][0], pane.toReversed()];
  const window = tag("bldg:opening/bldg:Window", multi(3, [named([pane], "pane")]));
  const slope = tag('gen:doubleAttribute name="slope"/gen:value', "90.0");
  const house = building(
    solid(3, [...BOX.toSpliced(2, 1), link("wall"), link("pane")]),
    tag('bldg:boundedBy/bldg:WallSurface gml:id="front"', slope, multi(3, [named(wall, "wall"), link("pane")]), window),
    tag("bldg:boundedBy/bldg:RoofSurface", multi(3, [at(10, 0, 5)[1]])),
    tag("bldg:boundedBy/bldg:RoofSurface", multi(2, [BOX[1]])),
  );
  const { dataset } = await load([tag('bldg:Building gml:id="next"', '<bldg:boundedBy xlink:href="#front"/>'), house]);
  const { polygonsOf } = await exportCity(dataset);
  expect(
    polygonsOf("house")
      .slice(5)
      .map(({ surface }) => surface),
  ).toEqual([
    { type: "WallSurface", id: "front", slope: 90, children: [2] },
    { type: "Window", parent: 0 },
    { type: "RoofSurface" },
  ]);
  expect(polygonsOf("next").map(({ surface }) => surface.type)).toEqual(["WallSurface", "Window"]);
  expect(await dataset.volume("building/house")).toBe(600);
});

test("attributes have their types, generic ones their names, and an address is CityJSON's", async () => {
  const generic = (kind, name, value) => tag(`gen:${kind}Attribute name="${name}"/gen:value`, value);
  const street = tag("xAL:Thoroughfare", tag("xAL:ThoroughfareNumber", "7a"), tag("xAL:ThoroughfareName", "Markt"));
  const town = tag(
    "xAL:Locality",
    tag("xAL:LocalityName", "Herne"),
    street,
    tag("xAL:PostalCode/xAL:PostalCodeNumber", "04623"),
  );
  const address = tag(
    "bldg:address/core:Address",
    tag("core:xalAddress/xAL:AddressDetails/xAL:Country", tag("xAL:CountryName", "Germany"), town),
    tag("core:multiPoint/gml:MultiPoint/gml:pointMember/gml:Point/gml:pos", "400005 5700000 1"),
  );
  const appearance = tag(
    "app:Appearance/app:surfaceDataMember/app:GeoreferencedTexture/app:referencePoint/gml:Point/gml:pos",
    "1 2",
  );
  const house = building(
    tag("core:creationDate", "2020-12-18"),
    tag("app:appearance", appearance),
    [generic("string", "key", "05370024"), generic("int", "flats", "4"), generic("double", "ridge", "6.50")],
    tag(
      'gen:genericAttributeSet name="flood"',
      generic("int", "rank", "1"),
      tag('gen:measureAttribute name="depth"/gen:value uom="m"', "0.46"),
    ),
    [tag("bldg:roofType", "1000"), tag('bldg:measuredHeight uom="m"', "6.0"), tag("bldg:storeysAboveGround", "2")],
    tag("ade:details/ade:Details/ade:city", "13111"),
    solid(1, BOX),
    address,
  );
  const { dataset, result } = await load(house, {}, { before: tag("app:appearanceMember", appearance) });
  expect(result.warnings.find(({ code }) => code === "files-ignored").message).toContain("appearances");
  const { objects, positionOf } = await exportCity(dataset);
  expect(objects.house.attributes).toEqual({
    creationDate: "2020-12-18",
    key: "05370024",
    flats: 4,
    ridge: 6.5,
    flood: { rank: 1, depth: 0.46, depth_uom: "m" },
    roofType: "1000",
    measuredHeight: 6,
    measuredHeight_uom: "m",
    storeysAboveGround: 2,
    details: { city: "13111" },
  });
  const [{ location, ...words }] = objects.house.address;
  expect(words).toEqual({
    country: "Germany",
    locality: "Herne",
    thoroughfareNumber: "7a",
    thoroughfareName: "Markt",
    postcode: "04623",
  });
  expect(location.boundaries.map(positionOf)).toEqual([[400005, 5700000, 1]]);
});

test("CityGML 3 spells generic attributes, addresses, doors and roles otherwise", async () => {
  const street = tag("xAL:Thoroughfare", tag("xAL:NameElement", "Markt"), tag("xAL:Number", "7"));
  const house = building(
    tag("core:genericAttribute/gen:IntAttribute", tag("gen:name", "flats"), tag("gen:value", "4")),
    tag(
      "core:boundary/con:WallSurface",
      multi(3, [BOX[2]]),
      tag("con:fillingSurface/con:DoorSurface", multi(3, [at(2, 0, 0)[2]])),
    ),
    tag(
      "bldg:address/core:Address/core:xalAddress/xAL:Address",
      tag("xAL:Locality/xAL:NameElement", "Herne"),
      street,
      tag("xAL:PostCode/xAL:Identifier", "04623"),
    ),
  );
  const group = tag(
    'grp:CityObjectGroup gml:id="block"/grp:groupMember/grp:Role',
    tag("grp:role", "corner"),
    '<grp:groupMember xlink:href="#house"/>',
  );
  const { objects, polygonsOf } = await exportCity(
    (await load([group, house], { profile: "L2.3D.3d" }, { version: "3.0" })).dataset,
  );
  expect(objects.house).toMatchObject({
    attributes: { flats: 4 },
    parents: ["block"],
    address: [{ locality: "Herne", thoroughfareName: "Markt", thoroughfareNumber: "7", postcode: "04623" }],
  });
  expect([objects.block.children_roles, polygonsOf("house").map(({ surface }) => surface.type)]).toEqual([
    ["corner"],
    ["WallSurface", "Door"],
  ]);
});

describe("other city objects", () => {
  const tree = (id, x, relative) =>
    tag(
      `veg:SolitaryVegetationObject gml:id="${id}"/veg:lod2ImplicitRepresentation/core:ImplicitGeometry`,
      tag("core:transformationMatrix", "2 0 0 1 0 3 0 0 0 0 4 0 0 0 0 1"),
      relative,
      tag("core:referencePoint/gml:Point/gml:pos", `${400_000 + x} 5700000 0`),
    );
  const template = tag(
    'core:relativeGMLGeometry/gml:Solid gml:id="crown"/gml:exterior/gml:CompositeSurface',
    members(block(0, 0, 0)),
  );
  const lane = (property, type, x) => tag(`tran:${property}/tran:${type}`, multi(2, [at(x, 20, -1)[1]]));
  const triangles = [
    [0, 1, 2],
    [0, 2, 3],
  ].map((corners) => tag("gml:Triangle/gml:exterior", ring(corners.map((i) => at(0, 30, 0)[1][0][i]))));
  const OBJECTS = [
    tree("oak", 20, '<core:relativeGMLGeometry xlink:href="#crown"/>'),
    tree("elm", 30, template),
    tree("model", 40, tag("core:libraryObject", "trees/ash.wrl")),
    tag(
      'tran:Road gml:id="street"',
      lane("trafficArea", "TrafficArea", 0),
      lane("auxiliaryTrafficArea", "AuxiliaryTrafficArea", 1),
    ),
    tag(
      'dem:ReliefFeature gml:id="ground"',
      tag("dem:lod", "2"),
      tag(
        'dem:reliefComponent/dem:TINRelief gml:id="tin"',
        tag("dem:lod", "2"),
        tag("dem:tin/gml:TriangulatedSurface/gml:trianglePatches", triangles),
      ),
    ),
    building(solid(4, BOX)),
  ];

  test("templates are placed, and roads and terrain have their surfaces", async () => {
    const { dataset } = await load(OBJECTS);
    expect(await dataset.volume("solitaryvegetationobject/elm")).toBe(24);
    const { objects, polygonsOf, positionOf } = await exportCity(dataset);
    expect(polygonsOf("oak")[1].ring).toEqual(at(21, 0, 0, 2, 3, 4)[1][0]);
    expect(objects.model.geometry[0].boundaries.map(positionOf)).toEqual([[400_040, 5_700_000, 0]]);
    expect(polygonsOf("street").map(({ surface }) => surface.type)).toEqual(["TrafficArea", "AuxiliaryTrafficArea"]);
    expect(objects.tin).toMatchObject({
      type: "TINRelief",
      parents: ["ground"],
      geometry: [{ type: "CompositeSurface", lod: "2" }],
    });
    expect(objects.house).toMatchObject({ attributes: { lod: "4" }, geometry: [{ lod: "3" }] });
  });

  test.skipIf(!hasCitySchema)("the official schema accepts their export", async () => {
    expect(schemaErrorsOf((await exportCity((await load(OBJECTS)).dataset)).file)).toEqual([]);
  });
});

test("latitude comes first where the system says so, and the surfaces keep their labels in metres", async () => {
  const house = moved(block(0, 0, 0, 1, 1, 6), ([x, y, z]) => [36 + y / 10_000, 139.8333 + x / 10_000, z]);
  const { dataset } = await load(
    building(solid(2, links), boundary(house)),
    { srid: 6677 },
    { srsName: "http://www.opengis.net/def/crs/EPSG/0/6697" },
  );
  // At 36° north, a degree is 110,959 m of latitude and 90,164 m of longitude. The zone's scale is 0.9999.
  expect(await dataset.volume("building/house")).toBeCloseTo(6 * 11.0959 * 9.0164 * 0.9999 ** 2, 1);
  const polygons = (await exportCity(dataset)).polygonsOf("house");
  expect(polygons.map(({ surface }) => surface.type)).toEqual(polygons.map((one) => sideOf(one)));
});

test("a building that a service has answered with, in no model, is read too", async () => {
  const text = readFileSync(cityFile(building(solid(2, BOX))), "utf8");
  const answer = text.replaceAll("core:CityModel", "ade:Transaction").replaceAll("core:cityObjectMember", "ade:Insert");
  expect(await (await db.importFiles(scratchFile("answer.xml", answer))).dataset.volume("building/house")).toBe(600);
});

test.each([
  ["only borrows the namespace", "ade:outline"],
  ["has footprints without heights", "bldg:lod0FootPrint"],
])("a map that %s stays flat", async (_, property) => {
  const { dataset } = await load(
    building(tag(`${property}/gml:MultiSurface srsDimension="2"`, members([[BOX[1][0].map(([x, y]) => [x, y])]]))),
  );
  const [{ area }] = await db.rows(`SELECT ST_Area(geom) AS area FROM topo_${dataset.name}.feature`);
  expect([(await dataset.info()).profile, area]).toEqual(["L5.2D.2d", 100]);
});

test.each([
  ["a link to a polygon that is not there", solid(2, links), 'the xlink "#p0" leads to nothing'],
  [
    "a link to a surface that is not there",
    `${solid(2, BOX)}<bldg:boundedBy xlink:href="#gone"/>`,
    '"#gone" leads to nothing',
  ],
  ["a solid in another file", `${solid(1, BOX)}<bldg:lod2Solid xlink:href="other.gml#s"/>`, "leads out of the file"],
  [
    "a template without a place",
    tag("bldg:lod2ImplicitRepresentation/core:ImplicitGeometry"),
    "needs a referencePoint",
  ],
])("%s is refused with its line", async (_, content, words) => {
  const { message } = await db.store.import(unique(), cityFile(building(content))).catch((error) => error);
  expect(message).toContain(words);
  expect(message).toMatch(/line \d+/);
});

test("an object whose geometry cannot be read may be skipped, and its part stays", async () => {
  const garage = tag('bldg:consistsOfBuildingPart/bldg:BuildingPart gml:id="garage"', solid(2, BOX));
  const { dataset, result } = await load(building(solid(2, links), garage), { onInvalid: "skip" });
  expect(result.skipped.map(({ message }) => message)).toEqual([expect.stringMatching(/"house" was skipped.*#p0/)]);
  expect([result.features, await dataset.volume("buildingpart/garage")]).toEqual([1, 600]);
});

test("a generic attribute does not take the place of a standard one, also after an export", async () => {
  const generic = (name) => tag(`gen:stringAttribute name="${name}"/gen:value`, "own");
  const standard = [tag("bldg:function", "1000"), tag("bldg:roofType", "3100")];
  const { dataset } = await load(building(["lod", "function", "roofType"].map(generic), standard, solid(2, BOX)));
  const path = scratchFile("town.city.json");
  await dataset.export(path);
  const displaced = { attribute_lod: "own", attribute_function: "own", attribute_roofType: "own" };
  for (const one of [dataset, (await db.importFiles(path, {})).dataset])
    expect(await propertiesOf(one, "building")).toEqual([
      { lod: "2", function: "1000", roofType: "3100", ...displaced },
    ]);
});
