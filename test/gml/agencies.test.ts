/** The layouts in which agencies deliver features. Each parcel is 20 by 30 m, and touches the next. */
import { execFileSync, spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { scratchFile, useStore } from "../support/database.js";
import { exterior, plot, point, polygon, rooted, schemaOf } from "../support/gml.js";
import { readAny } from "../support/read.js";

const db = useStore();
const area = (i) => polygon(plot(400000 + 20 * i, 5700000));
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i)).join("\n");
const parcel = (i) => `<Parcel gml:id="p${i}"><nr>${i}</nr><shape>${area(i)}</shape></Parcel>`;
const bare = (i) => `<Parcel><nr>${i}</nr><use>farm</use><shape>${area(i)}</shape></Parcel>`;
const members = (content) => rooted("gml:FeatureCollection", `<gml:featureMember>${content}</gml:featureMember>`);
const WFS = 'xmlns:wfs="http://www.opengis.net/wfs/2.0"';
const member = (content) => `<wfs:member>${content}</wfs:member>`;

const MTK = (n) =>
  rooted(
    "Maastotiedot",
    `<rakennukset>${times(n, (i) => `<Parcel gid="${i + 7}" srsDimension="3"><nr>${i}</nr><sijainti><Piste><gml:pos>400001 5700001 5</gml:pos></Piste><Alue>${exterior(plot(400000 + 20 * i, 5700000, "5")).replace("posList", 'posList srsDimension="3"')}</Alue></sijainti></Parcel>`)}</rakennukset>`,
    'xmlns="http://xml.nls.fi/XML/Namespace/Maastotietojarjestelma/SiirtotiedostonMalli/2011-02" srsName="EPSG:3067, EPSG:5717"',
  );

const MASTERMAP = (n) =>
  rooted(
    "osgb:FeatureCollection",
    `<osgb:queryExtent><osgb:Rectangle srsName="osgb:BNG"><gml:coordinates>0,0 9,9</gml:coordinates></osgb:Rectangle></osgb:queryExtent>
    ${times(n, (i) => `<osgb:topographicMember><osgb:Parcel fid="osgb${i}"><osgb:nr>${i}</osgb:nr><osgb:polygon>${area(i)}</osgb:polygon></osgb:Parcel></osgb:topographicMember>`)}`,
    'xmlns:osgb="http://www.ordnancesurvey.co.uk/xml/namespaces/osgb" fid="order"',
  );

const LAYOUTS = {
  "RÚIAN, with a point and a generalized outline before the true one": (n) =>
    rooted(
      "VymennyFormat",
      `<Hlavicka><Verze>3.1</Verze></Hlavicka><Data><Parcely>${times(n, (i) => `<Parcel gml:id="PA.${i}"><nr>${i}</nr><Geometrie><DefinicniBod>${point("1 2")}</DefinicniBod><GeneralizovaneHranice3>${polygon("0 0 9 0 9 9 0 0")}</GeneralizovaneHranice3><OriginalniHranice>${area(i)}</OriginalniHranice></Geometrie></Parcel>`)}</Parcely></Data>`,
    ),
  "BAG, without ids": (n) =>
    rooted(
      "bagStand",
      `<bagInfo><datum>2024-01-01</datum></bagInfo><standBestand><dataset>LVBAG</dataset>${times(n, (i) => `<stand><bagObject>${bare(i)}</bagObject></stand>`)}</standBestand>`,
    ),
  "records without ids in wrappers of any name": (n) =>
    rooted("Delivery", `<body><date>2024-01-01</date>${times(n, (i) => `<entry>${bare(i)}</entry>`)}</body>`),
  "records without ids under the root": (n) => rooted("ParcelDataset", times(n, bare)),
  "NAS transactions": (n) =>
    rooted(
      "AX_NBA",
      `<geaenderteObjekte><wfs:Transaction>${times(n, (i) => (i % 2 ? `<wfs:Replace>${parcel(i)}<Filter><FeatureId fid="old"/></Filter></wfs:Replace>` : `<wfs:Insert>${parcel(i)}</wfs:Insert>`))}</wfs:Transaction></geaenderteObjekte>`,
      WFS,
    ),
  "the Finnish topographic database": MTK,
  "MasterMap, with a rectangle in its header": MASTERMAP,
  "a polygon in the header": (n) =>
    rooted("Register", `<Header><by>x</by><area>${area(9)}</area></Header><Data>${times(n, parcel)}</Data>`),
  "WFS 2 with additional objects": (n) =>
    rooted(
      "wfs:FeatureCollection",
      `${member(parcel(0))}<wfs:additionalObjects><wfs:SimpleFeatureCollection>${times(n - 1, (i) => member(parcel(i + 1)))}</wfs:SimpleFeatureCollection></wfs:additionalObjects>`,
      WFS,
    ),
  "WFS 2 tuples": (n) =>
    rooted("wfs:FeatureCollection", member(`<wfs:Tuple>${times(n, (i) => member(parcel(i)))}</wfs:Tuple>`), WFS),
  "an INSPIRE data set": (n) =>
    rooted(
      "SpatialDataSet",
      `<identifier><Identifier><localId>1</localId></Identifier></identifier>${times(n, (i) => `<member>${parcel(i)}</member>`)}`,
      'gml:id="d"',
    ),
  "a collection of any name in a collection": (n) =>
    members(
      `<Sheet gml:id="s"><title>A</title>${times(n, (i) => `<gml:featureMember>${parcel(i)}</gml:featureMember>`)}</Sheet>`,
    ),
  "a wrapper with an id": (n) => rooted("Register", `<Parcels gml:id="all">${times(n, parcel)}</Parcels>`),
  "a wrapper with an id round records without": (n) =>
    n === 1 ? rooted("Map", bare(0)) : members(`<Parcels gml:id="all">${times(n, bare)}</Parcels>`),
  "an entry with an id round each feature": (n) =>
    rooted(
      "Feed",
      times(n, (i) => `<entry id="e${i}" action="add">${parcel(i).replace("</nr>", "</nr><use>farm</use>")}</entry>`),
    ),
  "blocks with a name round records without ids": (n) =>
    rooted(
      "Register",
      `<Block id="a" name="A">${bare(0)}</Block><Block id="b" name="B">${times(n - 1, (i) => bare(i + 1))}</Block>`,
    ).replace(n === 1 ? /<\/?Block.*?>/g : /^$/, ""),
  "Japan's fundamental data, with ids inside features": (n) =>
    rooted(
      "Dataset",
      times(n, (i) =>
        parcel(i).replace(
          "<nr>",
          `<devDate gml:id="d${i}"><gml:timePosition>2016-10-01</gml:timePosition></devDate><nr>`,
        ),
      ),
      'gml:id="d"',
    ),
  "geometry that comes before its features": (n) =>
    rooted(
      "Register",
      `<shapes>${times(n, (i) => area(i).replace(" ", ` gml:id="g${i}"`))}</shapes><data><list gml:id="l">${times(n, (i) => `<Parcel gml:id="p${i}"><nr>${i}</nr><bounds xlink:href="#g${i}"/></Parcel>`)}</list></data>`,
    ).replace(n === 1 ? ' gml:id="l"' : /^$/, ""),
};

/** By the shoelace formula. */
function areaOf({ type, coordinates: [ring] }) {
  expect(type).toBe("Polygon");
  return Math.abs(ring.slice(1).reduce((sum, [x, y], i) => sum + (ring[i][0] - x) * (ring[i][1] + y), 0)) / 2;
}

async function read(text, options = {}) {
  const { layers, warnings } = await readAny(text, "delivery.xml", options);
  const features = layers.flatMap(({ name, features }) =>
    features.map((one) => ({ ...one, layer: name, properties: JSON.parse(one.properties) })),
  );
  return { features, warnings };
}

test.each(Object.entries(LAYOUTS).flatMap(([name, make]) => [1, 3].map((count) => [name, count, make])))(
  "%s: %i parcels stay apart",
  async (_, count, make) => {
    const { features } = await read(make(count));
    expect(features.map(({ layer, properties, geometry }) => [layer, properties.nr, areaOf(geometry)])).toEqual(
      Array.from({ length: count }, (_, i) => ["Parcel", i, 600]),
    );
  },
);

test.skipIf(spawnSync("ogrinfo", ["--version"]).status !== 0).each([MTK, MASTERMAP])(
  "an import has the areas that GDAL reads (%#)",
  async (make) => {
    const path = scratchFile("delivery.xml", make(3));
    const args = ["-f", "CSV", "/vsistdout/", path, "-sql", "SELECT OGR_GEOM_AREA AS a FROM Parcel"];
    const theirs = execFileSync("ogr2ogr", args, { encoding: "utf8", stdio: "pipe" })
      .match(/[\d.]+/g)
      .map(Number);
    const { dataset, result } = await db.importFiles(path, { srid: 0 });
    const ours = await db.rows(`SELECT ST_Area(geom) AS a FROM topo_${dataset.name}.feature`);
    expect([ours.map(({ a }) => a), result.repaired, theirs.length]).toEqual([theirs, [], 3]);
  },
);

test("a wrapper that stands several times gives its values to its features, and its geometry to a feature of its own", async () => {
  const district = (d) =>
    `<District gml:id="d${d}">${times(2, (i) => `<member>${parcel(2 * d + i)}</member>`)}<code>${d}</code><seat>${point("1 2")}</seat></District>`;
  const { features } = await read(rooted("Register", times(2, district)));
  expect(features.map(({ layer, properties }) => [layer, properties]).slice(2)).toEqual([
    ["Parcel", { nr: 2, District_id: "d1", District_code: 1 }],
    ["Parcel", { nr: 3, District_id: "d1", District_code: 1 }],
    ["District", { code: 0 }],
    ["District", { code: 1 }],
  ]);
});

test.each([
  ["wrappers", rooted("Register", `<Data><Parcels>${times(3, parcel)}</Parcels></Data>`)],
  [
    "a plain collection",
    rooted(
      "wfs:FeatureCollection",
      times(3, (i) => member(parcel(i))),
      WFS,
    ),
  ],
])("a schema gives the types of features in %s", async (_, text) => {
  const path = scratchFile("typed.gml", text);
  const fields = '<element name="nr" type="string"/><element name="shape" type="gml:SurfacePropertyType"/>';
  const type = `<element name="Parcel"><complexType><sequence>${fields}</sequence></complexType></element>`;
  writeFileSync(schemaOf(path), rooted("schema", type));
  expect((await readAny(path)).features.map(({ properties }) => JSON.parse(properties).nr)).toEqual(["0", "1", "2"]);
});

test("a wrapper that has no features to give its values to is a feature", async () => {
  const farm = (id, content) => `<Farm gml:id="${id}"><name>${id}</name>${content}</Farm>`;
  const { features } = await read(rooted("Register", farm("full", times(2, parcel)) + farm("empty", "")));
  expect(features.map(({ properties }) => properties.Farm_name ?? properties.name)).toEqual(["full", "full", "empty"]);
});

test("a geometry of a derived class keeps its values", async () => {
  const { features } = await read(members('<Tree gml:id="t"><age>7</age><gml:pos>1 2</gml:pos></Tree>'));
  expect(features).toMatchObject([{ layer: "Tree", properties: { age: 7 }, geometry: { coordinates: [1, 2] } }]);
});

test("records without geometry are features too, and a header is none", async () => {
  const owner = "<entry><Owner><name>A</name></Owner></entry>";
  const text = rooted("Delivery", `<info><by>x</by></info><body><entry>${bare(0)}</entry>${owner}</body>`);
  expect((await read(text)).features.map(({ layer }) => layer)).toEqual(["Parcel", "Owner"]);
  const addresses = rooted("bagStand", `<stand><bagObject><Adres><nr>1</nr></Adres></bagObject></stand>`);
  expect((await read(addresses)).features).toMatchObject([{ layer: "Adres", geometry: null }]);
});

test("a feature may be the root, and may be named like a member or a collection", async () => {
  const root = rooted("Parcel", `<nr>4</nr><shape>${area(0)}</shape>`, 'gml:id="p"');
  expect((await read(root)).features).toMatchObject([{ layer: "Parcel", id: '"p"', properties: { nr: 4 } }]);
  for (const name of ["BoardMember", "WasteCollection"])
    expect((await read(members(parcel(0).replaceAll("Parcel", name)))).features).toMatchObject([{ layer: name }]);
});

test("bare geometries in a list are a feature each", async () => {
  const { features } = await read(rooted("Register", `<title>A</title>${times(3, (i) => `<item>${area(i)}</item>`)}`));
  expect(features.map(({ geometry }) => areaOf(geometry))).toEqual([600, 600, 600]);
});

test("deletions and updates are not features, and a notice names them", async () => {
  const filter = (id) => `<Filter><FeatureId fid="${id}"/></Filter>`;
  const operations = `<wfs:Delete typeName="Parcel">${filter("gone")}</wfs:Delete><wfs:Insert>${parcel(0)}</wfs:Insert>
    <wfs:Update><wfs:Property><wfs:Name>shape</wfs:Name><wfs:Value>${area(1)}</wfs:Value></wfs:Property>${filter("moved")}</wfs:Update>`;
  const { result } = await db.importFiles(scratchFile("nba.xml", rooted("wfs:Transaction", operations, WFS)), {
    srid: 0,
  });
  expect(result).toMatchObject({
    layers: [{ name: "parcel", features: 1 }],
    warnings: [{ code: "files-ignored", message: expect.stringMatching(/2 operations .*gone.*moved/) }],
  });
});

test("a geometry of no feature is not left out without a word", async () => {
  const { features, warnings } = await read(rooted("Register", `${parcel(0)}<spare>${area(1)}</spare>`));
  expect([features.length, warnings]).toEqual([1, ["files-ignored"]]);
});

test("of a building's outlines, the one that is marked is taken, and the other is kept", async () => {
  const outline = (i) =>
    `<geometry2D><BuildingGeometry2D><geometry>${area(i / 2)}</geometry><referenceGeometry>${i === 1}</referenceGeometry></BuildingGeometry2D></geometry2D>`;
  const { features, warnings } = await read(members(`<Building gml:id="b">${times(2, outline)}</Building>`));
  const [{ geometry, properties }] = features;
  expect([features.length, geometry.coordinates[0][0][0], warnings]).toEqual([1, 400010, ["geometry-chosen"]]);
  expect(properties.geometry2D.map((one) => one.geometry?.coordinates[0][0][0])).toEqual([400000, undefined]);
});

test("the Finnish point beside an area is a property, and a line is read", async () => {
  expect((await read(MTK(1))).features[0]).toMatchObject({ id: "7", properties: { sijainti: { type: "Point" } } });
  const line = MTK(1).replace(/<Alue>.*<\/Alue>/, "<Murtoviiva><gml:posList>0 0 1 3 4 1</gml:posList></Murtoviiva>");
  expect((await read(line)).features[0].geometry.coordinates.join(" ")).toBe("0,0,1 3,4,1");
});

test.each([
  ["UNION", "MultiPolygon"],
  ["SUBTR", "Polygon"],
])("AIXM volumes joined by %s are a %s", async (operation, type) => {
  const volume = (i) =>
    `<geometryComponent><AirspaceGeometryComponent gml:id="c${i}"><operation>${i ? operation : "BASE"}</operation><projection>${area(3 * i)}</projection></AirspaceGeometryComponent></geometryComponent>`;
  const airspace = `<Airspace gml:id="a"><timeSlice><Slice gml:id="s">${times(2, volume)}</Slice></timeSlice></Airspace>`;
  expect((await read(members(airspace))).features).toMatchObject([{ layer: "Airspace", geometry: { type } }]);
});

const held = (make, count) => times(count, (i) => `<lot>${make(i)}</lot>`);
const house = bare(1).replaceAll("Parcel", "House");
const outline = `<shape>${area(5)}</shape>`;
const sheet = (content) => rooted("Data", `<Block>${content}</Block>`);
const NAME = "<name>B</name>";

test.each([
  ["a member without an id", members(`<Block>${NAME}${held(bare, 3)}</Block>`), "Parcel Parcel Parcel"],
  ["a member with an id", members(`<Block gml:id="b">${NAME}${held(bare, 2)}</Block>`), "Parcel Parcel"],
  [
    "a feature with an area",
    members(`<Block gml:id="b">${held(parcel, 2)}${outline}${NAME}</Block>`),
    "Parcel Parcel Block",
  ],
  ["such a feature, alone", members(`<Block gml:id="b">${NAME}${outline}${held(parcel, 1)}</Block>`), "Parcel Block"],
  ["such a feature, without ids", members(`<Block>${NAME}${outline}${held(bare, 2)}</Block>`), "Parcel Parcel Block"],
  ["a wrapper of two classes", sheet(NAME + bare(0) + house), "Parcel House"],
  ["a list", sheet(`${NAME}<Lots>${times(2, bare)}</Lots>`), "Parcel Parcel"],
  ["a list before the name", sheet(`<Lots>${times(2, bare)}</Lots>${NAME}`), "Parcel Parcel"],
  ["a list of one", sheet(`${NAME}<Lots>${bare(0).replace("<use>farm</use>", "")}</Lots>`), "Parcel"],
])("parcels in %s are features, and have its name", async (_, text, layers) => {
  const { features, warnings } = await read(text);
  expect(warnings).toEqual([]);
  expect(features.map(({ layer, properties, geometry }) => [layer, properties.Block_name, areaOf(geometry)])).toEqual(
    layers.split(" ").map((layer) => [layer, layer === "Block" ? undefined : "B", 600]),
  );
});

test("a feature keeps its labels, and its links to features that stand elsewhere", async () => {
  const label = `<label><Label><text>a</text><at>${point("1 2")}</at></Label></label>`;
  const block = `<Block gml:id="b">${outline}${label.repeat(2)}${held(parcel, 1)}<lot xlink:href="urn:x:p9"/></Block>`;
  const { features } = await read(members(block));
  expect(features).toMatchObject([
    { layer: "Parcel" },
    { layer: "Block", properties: { label: [{ text: "a" }, { text: "a" }], lot: ["urn:x:p9"] } },
  ]);
});

test("the old and the new state of a change are told apart", async () => {
  const state = (name, i) => `<${name}><bagObject>${bare(i)}</bagObject></${name}>`;
  const { features } = await read(rooted("mutaties", `<wijziging>${state("was", 0)}${state("wordt", 1)}</wijziging>`));
  expect(features.map(({ properties }) => [properties.nr, properties.found_in])).toEqual([
    [0, "was"],
    [1, "wordt"],
  ]);
});

test("the path in the hint about several geometries can be passed as --geometry", async () => {
  const text = members(`<Parcel gml:id="p">${outline}<old><shape>${point("1 2")}</shape></old></Parcel>`);
  const { result } = await db.importFiles(scratchFile("two.gml", text), { srid: 0 });
  const [, geometry] = /--geometry: (.*)\./.exec(result.warnings[0].hint);
  expect((await read(text, { geometry })).features[0].geometry.coordinates).toEqual([1, 2]);
});

test("a long list beside the features is not repeated in each", async () => {
  const gone = `<Gone>${times(30, (i) => `<Item><nr>${i}</nr></Item>`)}</Gone>`;
  const { features } = await read(sheet(`<Lots>${times(2, parcel)}</Lots>${gone}`));
  expect(features.map(({ properties }) => properties)).toEqual([{ nr: 0 }, { nr: 1 }]);
});
