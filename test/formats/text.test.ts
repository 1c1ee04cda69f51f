import fc from "fast-check";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { scratchFile } from "../support/database.js";
import { gdal, hasGdal } from "../support/outside.js";
import { runs } from "../support/random.js";
import { readAny, refusalOf } from "../support/read.js";

const GML_POINT = '<gml:Point srsName="EPSG:3857"><gml:pos>1 2</gml:pos></gml:Point>';
const WRITERS = {
  csv: (names) => `name,x,y\n${names.map((name) => `${name},1,2\n`).join("")}`,
  geojson: (names) => names.map((name) => JSON.stringify({ geometry: null, properties: { name } })).join("\n"),
  topojson: (names) => {
    const geometries = names.map((name) => ({ type: null, properties: { name } }));
    return JSON.stringify({ type: "Topology", arcs: [], objects: { a: { type: "GeometryCollection", geometries } } });
  },
  gml: (names) => {
    const member = (name) =>
      `<gml:featureMember><place><name>${name}</name><geom>${GML_POINT}</geom></place></gml:featureMember>\n`;
    return `<FeatureCollection xmlns:gml="http://www.opengis.net/gml">\n${names.map(member).join("")}</FeatureCollection>`;
  },
};

async function readNames(bytes, format, options = {}) {
  const { features, warnings } = await readAny(bytes, `places.${format}`, options);
  return [features.map(({ properties }) => JSON.parse(properties).name), warnings];
}

const RUSSIAN = "Нижний Новгород/Ростов на Дону/Новосибирская область/Ставрополь/Красноярский край/Кострома/Ні".split(
  "/",
);

describe.each(Object.keys(WRITERS))("%s", (format) => {
  const write = (names, encoding, options?) => iconv.encode(WRITERS[format](names), encoding, options);

  test.each(["utf-8", "utf-16le", "utf-16be", "utf-32le"])("is read by its byte order mark in %s", async (encoding) => {
    expect(await readNames(write(["学校 𠮷"], encoding, { addBOM: true }), format)).toEqual([["学校 𠮷"], []]);
  });

  // The first two are valid UTF-8 as well, and the third has a backslash as its second byte.
  test.each([
    ["学校", "gbk"],
    ["Ні", "windows-1251"],
    ["表", "shift_jis"],
    ["Åsa", "utf-16be"],
  ])("is read as --encoding says: %s in %s", async (name, encoding) => {
    expect(await readNames(write([name], encoding), format, { encoding })).toEqual([[name], []]);
  });

  test.each([
    ["windows-1252", ["Mühle", "Côte d’Ivoire", "Besançon"]],
    ["windows-1251", RUSSIAN],
    ["shift_jis", ["東京都の学校", "さいたま市", "ニセコ町"]],
  ])("in %s is detected, with a warning", async (encoding, names) => {
    expect(await readNames(write(names, encoding), format)).toEqual([names, ["encoding-assumed"]]);
  });
});

test("UTF-8 is known by as little as one letter, without a warning", async () => {
  const words = fc.constantFrom("", "the station and the ", "chen der ", "ción de la ");
  const letter = fc.integer({ min: 0xa1, max: 0x2fff }).map((code) => String.fromCodePoint(code));
  await fc.assert(
    fc.asyncProperty(words, letter, words, async (...parts) => {
      const name = `a${parts.join("")}z`;
      expect(await readNames(WRITERS.csv([name]), "csv")).toEqual([[name], []]);
    }),
    runs(100),
  );
});

test("the one letter that tells may come after 17 MB", async () => {
  const names = [...Array(17).fill("a".repeat(2 ** 20)), "Mühle an der Straße"];
  const [found] = await readNames(iconv.encode(WRITERS.geojson(names), "cp1252"), "geojson");
  expect([found.length, found[17]]).toEqual([18, names[17]]);
});

test.each(["utf-8", "gb18030", "utf-16le"])("no letter of a long file in %s is cut", async (encoding) => {
  const names = ["学a𠮷é".repeat(40_000)];
  const bytes = iconv.encode(WRITERS.geojson(names), encoding);
  expect(await readNames(bytes, "geojson", { encoding })).toEqual([names, []]);
});

const declared = (label, names, encoding, options?) =>
  iconv.encode(`<?xml version="1.0" encoding="${label}"?>\n${WRITERS.gml(names)}`, encoding, options);

test.each([
  ["GBK", "学校", "gbk"],
  ["GB2312", "学校", "gbk"],
  ["windows-1251", "Ні", "cp1251"],
  ["ISO-8859-2", "Łódź", "iso-8859-2"],
  ["UTF-16", "Łódź", "utf-16be"],
  ["utf-16", "Łódź", "utf-8"],
  ["UTF-8", "Łódź", "utf-16"],
])("XML that declares %s has %s, written in %s", async (label, name, encoding) => {
  expect(await readNames(declared(label, [name], encoding), "gml")).toEqual([[name], []]);
});

test("bytes that belie the declaration are refused by their line, and --encoding settles them", async () => {
  const bytes = declared("UTF-8", ["Bern", "Zürich"], "latin1");
  expect(await refusalOf(readNames(bytes, "gml"))).toMatchObject({
    code: "file-malformed",
    message: "places.gml, line 4: some bytes are not UTF-8, which the file declares",
    hint: expect.stringContaining("--encoding"),
  });
  expect(await readNames(bytes, "gml", { encoding: "latin1" })).toEqual([["Bern", "Zürich"], []]);
  expect(await readNames(bytes, "gml", { encoding: "utf-8" })).toEqual([["Bern", "Z\ufffdrich"], ["value-dropped"]]);
});

test("a replacement character that the file holds is kept", async () => {
  expect(await readNames(declared("UTF-8", ["Z\ufffdrich"], "utf-8"), "gml")).toEqual([["Z\ufffdrich"], []]);
});

test.each([
  ["an unknown encoding", declared("klingon", ["a"], "utf-8"), "invalid-argument", "--encoding"],
  ["UTF-16 without a mark", iconv.encode(WRITERS.csv(["a"]), "utf-16le"), "unknown-format", "--encoding utf-16"],
])("%s is refused, with the way out", async (_, bytes, code, hint) => {
  expect(await refusalOf(readNames(bytes, "csv"))).toMatchObject({ code, hint: expect.stringContaining(hint) });
});

test("a picture is in no format, whatever encoding its bytes resemble", async () => {
  const bytes = Buffer.from(Array.from({ length: 999 }, (_, i) => (0x89 + i * i * 7) % 256));
  expect((await refusalOf(readAny(bytes, "map.png"))).code).toBe("unknown-format");
});

describe.skipIf(!hasGdal).each(["gpkg", "fgb"])("a .%s into which GDAL has copied Windows-1252 as it was", (format) => {
  function made() {
    const text = iconv.encode("Straße,x,y\nMüller,1,2\nZoë €,1,2\n", "windows-1252");
    const path = scratchFile(`places.${format}`);
    const columns = ["X_POSSIBLE_NAMES=x", "Y_POSSIBLE_NAMES=y", "KEEP_GEOM_COLUMNS=NO"].flatMap((one) => ["-oo", one]);
    gdal("ogr2ogr", path, scratchFile("places.csv", text), ...columns, "-lco", "SPATIAL_INDEX=NO");
    return path;
  }

  test("is refused, with the way to read it", async () => {
    expect(await refusalOf(readAny(made()))).toMatchObject({
      code: "file-malformed",
      message: expect.stringContaining("some bytes are not UTF-8"),
      hint: expect.stringContaining("--encoding"),
    });
  });

  test("is read with --encoding", async () => {
    const { features, warnings } = await readAny(made(), undefined, { encoding: "windows-1252" });
    expect([features.map(({ properties }) => JSON.parse(properties)), warnings]).toEqual([
      [{ Straße: "Müller" }, { Straße: "Zoë €" }],
      [],
    ]);
  });
});
