/** What a file's name for its system says of heights and of axes. */
import { describe, expect, test } from "vitest";
import { exportFeatures, geoJsonFile, scratchFile, unique, useStore } from "../support/database.js";
import { gdal, hasGdal } from "../support/outside.js";

const db = useStore();

function gml(name, ...positions) {
  const members = positions.map(
    (pos) =>
      `<gml:featureMember><a:Mark><a:geom><gml:Point srsName="${name.replace("&", "&amp;")}"><gml:pos>${pos}</gml:pos></gml:Point></a:geom></a:Mark></gml:featureMember>`,
  );
  const spaces = 'xmlns:a="urn:a" xmlns:gml="http://www.opengis.net/gml/3.2"';
  return scratchFile("marks.gml", `<a:Marks ${spaces}>${members.join("")}</a:Marks>`);
}
const geoJson = (name, pos) =>
  geoJsonFile([{ geometry: { type: "Point", coordinates: pos.split(" ").map(Number) } }], "marks.json", {
    crs: { type: "name", properties: { name } },
  });
const firstPosition = async (dataset, options = {}) => (await exportFeatures(dataset, options))[0].geometry.coordinates;
const EPSG = "http://www.opengis.net/def/crs/EPSG/0";

describe.each([
  ["GML", gml],
  ["GeoJSON", geoJson],
])("heights in %s", (_format, file) => {
  test.each([
    "urn:ogc:def:crs,crs:EPSG::26918,crs:EPSG::6360",
    "urn:ogc:def:crs,crs:EPSG:6.12:26918,crs:EPSG:6.12:6360",
    "EPSG:26918+6360",
    `http://www.opengis.net/def/crs-compound?1=${EPSG}/26918&2=${EPSG}/6360`,
  ])("are in feet under %s", async (name) => {
    const { dataset } = await db.importFiles(file(name, "586000 4507000 100"));
    expect(await firstPosition(dataset)).toEqual([586_000, 4_507_000, expect.closeTo((100 * 1200) / 3937, 5)]);
    expect((await firstPosition(dataset, { srid: 2263, sameHeights: true }))[2]).toBeCloseTo(100, 5);
  });
});

const inUtm = (vertical) => gml(`EPSG:25832+${vertical}`, "400000 5700000 12");
const gnss = () => gml("urn:ogc:def:crs:EPSG::4937", "51.44 7.56 58");
const REFUSED = { code: "transform-failed" };

test.each([
  ["the ellipsoid", 7837, gnss],
  ["another country's levelling", 7837, () => inUtm(5703)],
  ["a levelling by the AdV's name", 5703, () => gml("urn:adv:crs:ETRS89_UTM32*DE_DHHN92_NH", "400000 5700000 12")],
])("heights are not mixed with those of %s, unless the user says so", async (_name, vertical, other) => {
  await expect(db.store.import(unique(), [inUtm(vertical), other()])).rejects.toMatchObject(REFUSED);
  const { dataset } = await db.importFiles(inUtm(vertical));
  await expect(db.store.import(dataset.name, other())).rejects.toMatchObject(REFUSED);
  await db.store.import(dataset.name, other(), { sameHeights: true });
  expect(await exportFeatures(dataset)).toHaveLength(2);
});

test("depths below a surface are negative heights above it", async () => {
  const { dataset } = await db.importFiles([inUtm(5714), inUtm(5715)]);
  expect((await exportFeatures(dataset)).map(({ geometry }) => geometry.coordinates[2])).toEqual([12, -12]);
});

test("a later import may name the datum, which then holds for exports and survives a dump", async () => {
  const { dataset } = await db.importFiles(gml("EPSG:25832", "400000 5700001 12"));
  await db.store.import(dataset.name, inUtm(5783), { sameHeights: true });
  await db.store.import(dataset.name, gml("EPSG:5555", "400000 5700002 12"));
  const [dump, name] = [scratchFile("a.dump"), unique()];
  await dataset.dump(dump);
  await db.store.restore(name, dump);
  const copy = await db.store.dataset(name);
  expect(await copy.info()).toMatchObject({ srid: 25832, crs: expect.stringContaining("Haupthoehennetz 1992") });
  await expect(exportFeatures(copy, { srid: 4937 })).rejects.toMatchObject(REFUSED);
  expect((await copy.export(scratchFile("a.gml"))).warnings).toContainEqual(
    expect.objectContaining({ message: expect.stringContaining("Haupthoehennetz 1992") }),
  );
});

test("of two imports at once with different datums, one is refused", async () => {
  const { dataset } = await db.importFiles(gml("EPSG:25832", "400000 5700001"), { z: "loose" });
  const results = await Promise.allSettled([5783, 5703].map((code) => db.store.import(dataset.name, inUtm(code))));
  expect(results.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
  expect(await exportFeatures(dataset)).toHaveLength(2);
});

test.skipIf(!hasGdal).each(["gpkg", "fgb", "shp", "geojson"])("a .%s names the datum", async (extension) => {
  const { dataset } = await db.importFiles(gml("urn:adv:crs:ETRS89_UTM32*DE_DHHN2016_NH", "400000 5700000 12"));
  const exported = scratchFile(`out.${extension}`);
  await dataset.export(exported);
  expect(gdal("ogrinfo", "-al", exported)).toMatch(/UTM zone 32N.*Haupthoehennetz 2016.*\(400000 5700000 12\)/s);
  const again = await db.importFiles(exported);
  expect(await again.dataset.info()).toMatchObject({ srid: 25832, crs: (await dataset.info()).crs });
});

test.each([
  [3879, 25_496_000, 6_672_000],
  [3006, 674_000, 6_580_000],
  [31256, 2000, 341_000],
])("eastings first are refused under the URN of EPSG:%i, and both hints work", async (srid, east, north) => {
  const file = gml(`urn:ogc:def:crs:EPSG::${srid}`, `${east} ${north}`);
  await expect(db.store.import(unique(), file)).rejects.toMatchObject({ code: "coordinate-out-of-range" });
  expect(await firstPosition((await db.importFiles(file, { axisOrder: "xy" })).dataset)).toEqual([east, north]);
  expect(await firstPosition((await db.importFiles(file, { sourceSrid: srid })).dataset)).toEqual([north, east]);
});

test.each([
  ["Belgrade beside Vienna in Vienna's zone", 31256, ["2000 341000", "325000 -20000"]],
  ["Bregenz in Vienna's zone", 31256, ["-495000 283000"]],
  ["Sabah in the zone of Kuala Lumpur", 32647, ["2400000 690000"]],
  ["local coordinates", 3006, ["1 2"]],
])("%s is not taken for swapped", async (_name, srid, positions) => {
  const { result } = await db.importFiles(gml(`EPSG:${srid}`, ...positions));
  expect(result.features).toBe(positions.length);
});
