import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { expect, test } from "vitest";
import { readAny, refusalOf } from "../support/read.js";
import { dbf, shp } from "../support/shapefile.js";

const POINT = Buffer.from('{"type":"Point","coordinates":[1,2]}');
const nested = (levels) => zipSync(levels === 1 ? { "a.geojson": POINT } : { "inner.zip": nested(levels - 1) });

test("the data in a zip's zips and gzips is read, and what is not is named once", async () => {
  const zip = zipSync({
    "east/lots.ZIP": zipSync({ "lots.shp": shp([null, null]), "lots.dbf": dbf([["n", "N", 1]], [["1"], ["2"]]) }),
    "manual.zip": zipSync({ "about.xml": Buffer.from("<about/>"), "read.txt": POINT }),
    "wells.geojson.gz": gzipSync(POINT),
  });
  const { layers, features, warnings } = await readAny(zip, "all.zip");
  expect(layers.map(({ file }) => file)).toEqual(["all.zip/east/lots.ZIP/lots.shp", "all.zip/wells.geojson"]);
  expect(features.map(({ properties }) => properties)).toEqual(['{"n":1}', '{"n":2}', "{}"]);
  expect(warnings).toEqual(["files-ignored"]);
});

test("zips nest four deep", async () => {
  expect((await readAny(nested(4), "a.zip")).features[0].geometry.coordinates).toEqual([1, 2]);
  expect(await refusalOf(readAny(nested(5), "a.zip"))).toMatchObject({
    code: "limit-exceeded",
    message: "a.zip has zips nested more than 4 deep",
  });
});

/** The last entry claims this size. */
function claiming(files, bytes) {
  const zip = Buffer.from(zipSync(files));
  zip.writeUInt32LE(bytes, zip.lastIndexOf("PK\x01\x02") + 24);
  return zip;
}

test.each([
  ["a zip", { "a.zip": claiming({ "a.geojson": POINT }, 2 ** 21) }],
  ["a gzip", { "a.geojson.gz": gzipSync(Buffer.alloc(2 ** 21, " ")) }],
])("what %s inside unpacks to counts towards the one limit", async (_, inner) => {
  const zip = claiming({ ...inner, "z.geojson": POINT }, 2 ** 31 - 2 ** 20);
  expect((await refusalOf(readAny(zip, "all.zip"))).message).toBe("all.zip would unpack to more than 2 GiB");
});

test("the files of all levels count towards one limit", async () => {
  const inner = Buffer.from(zipSync({ "a.geojson": POINT }));
  inner.writeUInt16LE(50_000, inner.lastIndexOf("PK\x05\x06") + 10);
  const { message } = await refusalOf(readAny(zipSync({ "a.zip": inner }), "all.zip"));
  expect(message).toBe("all.zip holds more than 50,000 files");
});

test("an inner zip that is cut, or holds no data, is named", async () => {
  const refusal = (inner) => refusalOf(readAny(zipSync({ "b.zip": inner }), "a.zip"));
  expect((await refusal(nested(1).subarray(0, -30))).message).toContain("a.zip/b.zip cannot be unpacked");
  expect((await refusal(zipSync({ "notes.txt": POINT }))).hint).toContain("b.zip/notes.txt");
});

test.each([
  ["UTF-8", "Flurst\xc3\xbccke"],
  ["code page 437", "Flurst\x81cke"],
])("a name may be in %s without a mark", async (_, raw) => {
  const blank = "x".repeat(raw.length);
  const zip = Buffer.from(zipSync({ [`${blank}.geojson`]: POINT })).toString("latin1");
  const { layers } = await readAny(Buffer.from(zip.replaceAll(blank, raw), "latin1"), "a.zip");
  expect(layers[0].name).toBe("Flurstücke");
});
