import { writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { scratchFile } from "../support/database.js";
import { readAny, refusalOf } from "../support/read.js";

const read = (content, options = {}, name = "wells.csv") => readAny(content, name, options);
const point = (...coordinates) => ({ type: "Point", coordinates });

const CLEAN = "name,code,depth,lon,lat\nMühle,007,1234.5,13.405,52.52\nTor,12,,-0.5,7\n";
const WELLS = [
  { properties: '{"name":"Mühle","code":"007","depth":1234.5}', geometry: point(13.405, 52.52) },
  { properties: '{"name":"Tor","code":"12","depth":null}', geometry: point(-0.5, 7) },
];
const GERMAN = "name;code;depth;lon;lat\nMühle;007;1.234,5;13,405;52,52\nTor;12;;-0,5;7\n";

test.each([
  ["as it should be", CLEAN],
  ["with tabs", CLEAN.replaceAll(",", "\t")],
  ["with bars", CLEAN.replaceAll(",", "|")],
  ["with semicolons", CLEAN.replaceAll(",", ";")],
  ["with decimal commas", GERMAN],
  ["with its separator stated", `sep=;\n${GERMAN}`],
  ["with a title", `Wells, as of May,,,,\n,,,,\nSurvey office\n\n${CLEAN}`],
  ["with empty rows and columns", `\n${CLEAN.replaceAll("\n", ",,\n,,,,,,\n\n")}`],
  ["with other letter case", CLEAN.replace("lon,lat", "Longitude (°),LATITUDE")],
  ["with CRLF and a BOM", `\ufeff${CLEAN.replaceAll("\n", "\r\n")}`],
  ["with CR", CLEAN.replaceAll("\n", "\r")],
  ["with every cell in quotes", CLEAN.replace(/^.+$/gm, (line) => `"${line.replaceAll(",", '","')}"`)],
  ["with spaces round the commas", CLEAN.replaceAll(",", " , ")],
  ["with its header repeated", CLEAN.replace("Tor", `${CLEAN.split("\n")[0]}\nTor`)],
  ["with NA for nothing", CLEAN.replace(",,", ",NA,")],
  ["in UTF-16", iconv.encode(CLEAN.replaceAll(",", "\t"), "utf-16")],
  ["in Windows-1252", iconv.encode(GERMAN, "cp1252")],
  ["in gzip", gzipSync(CLEAN)],
  ["in a zip", zipSync({ "data/WELLS.CSV": Buffer.from(CLEAN), "data/notes.csv": Buffer.from("a,b\n1,2\n") })],
])("a table reads the same %s", async (_, content) => {
  for (const name of ["wells.csv", "WELLS.TXT"]) {
    const { features, layers } = await read(content, {}, name);
    expect(features).toEqual(WELLS);
    expect(layers[0].crs).toEqual({ kind: "presumed", code: 4326 });
  }
});

test("geometry may be WKT, hexadecimal WKB or GeoJSON, in a column of any name", async () => {
  const rows = [
    "n,shape,outline",
    "1,round,SRID=25832;POINT M (1 2 3)",
    "2,flat,0101000000000000000000F03F0000000000000040",
    '3,flat,"{""type"":""Point"",""coordinates"":[1,2]}"',
    "4,flat,",
  ];
  const { features, layers } = await read(rows.join("\n"));
  expect(features.map(({ geometry }) => geometry)).toEqual([point(1, 2), point(1, 2), point(1, 2), null]);
  expect(layers[0]).toMatchObject({ crs: { code: 25832 } });
});

test("a column has a type only if all of its cells do", async () => {
  const { features, layers } = await read(
    [
      "x,y,big,exact,phone,part,day,odd,yes,list,formula",
      `0,0,9223372036854775807,0.12345678901234567890,+4930,12E3,2024-02-29,2023-02-29,TRUE,"[1,{""a"":2}]",'=1+1`,
      "0,0,1,1e-3,+4940,14E5,1999-12-31,2023-02-28,false,{},'a",
    ].join("\n"),
  );
  expect(features[0].properties).toBe(
    '{"big":9223372036854775807,"exact":0.12345678901234567890,"phone":"+4930","part":"12E3","day":"2024-02-29",' +
      '"odd":"2023-02-29","yes":true,"list":[1,{"a":2}],"formula":"=1+1"}',
  );
  expect(layers[0].fields.filter(({ type }) => type === "date").map(({ name }) => name)).toEqual(["day"]);
});

test("a .csvt and a .prj say what the cells do not", async () => {
  const path = scratchFile("a.csv", "WKT,zip,on\nPOINT(1 2),10115,1\n");
  writeFileSync(path.replace(".csv", ".CSVT"), '"WKT","String(5)","Integer(Boolean)"');
  writeFileSync(path.replace(".csv", ".prj"), 'LOCAL_CS["site"]');
  const { features, layers } = await readAny(path);
  expect([features[0].properties, layers[0].crs.text]).toEqual(['{"zip":"10115","on":true}', 'LOCAL_CS["site"]']);
});

test("what is ambiguous names its cause and its option, which settles it", async () => {
  const numbers = "x;y;area\n1;2;1,234\n";
  expect(await refusalOf(read(numbers))).toMatchObject({
    code: "file-ambiguous",
    message: 'wells.csv, line 2: "area" is 1,234, which may be 1234 or 1.234',
    hint: expect.stringContaining("--decimal"),
  });
  expect((await read(numbers, { decimal: "comma" })).features[0].properties).toBe('{"area":1.234}');
  expect((await read(numbers, { decimal: "point" })).features[0].properties).toBe('{"area":1234}');

  const places = "X,Y,lon,lat\n1,2,3,4\n";
  expect(await refusalOf(read(places))).toMatchObject({
    code: "file-ambiguous",
    hint: expect.stringContaining("--geometry"),
  });
  expect((await read(places, { geometry: "x, y" })).features).toEqual([
    { properties: '{"lon":3,"lat":4}', geometry: point(1, 2) },
  ]);
});

test.each([
  ["a,b\n1,2\n", "unknown-field", 'its columns are "a", "b"'],
  ["x,y\n1,2\n3,\n", "file-malformed", 'line 3: "y" is ""'],
  ["wkt,n\nLINESTRING(0 0,1 1),2\n", "file-malformed", "line 2: it has 3 cells, but the header has 2"],
  ['wkt,n\nPOINT(0 0),1\n"POINT(1 1),2\n', "file-malformed", "quotes are not closed"],
  ["wkt,n\nPOINT(0 0),1\nTotal,1\n", "file-malformed", "line 3: expected one of"],
  [`x,y${",a".repeat(2000)}\n`, "limit-exceeded", "more than 2,000 columns"],
])("bad table %# is refused with its place", async (content, code, words) => {
  expect(await refusalOf(read(content))).toMatchObject({ code, message: expect.stringContaining(words) });
});

test.each(["WKT", "outline"])("a first row whose %s is spoilt is not taken for the header", async (name) => {
  const content = `id,owner,${name}\n1,Ann,unknown\n2,Bo,POINT(1 2)\n`;
  await expect(read(content)).rejects.toMatchObject({
    code: "file-malformed",
    message: expect.stringContaining("line 2"),
  });
});

test("a row of totals is pointed out", async () => {
  expect((await read(`${CLEAN}Total,,1234.5,,\n`)).warnings).toEqual(["geometry-absent"]);
});

test.each(["name,lon,lat\n", "WKT,name"])(
  "a table that has only the header %j is empty, with a warning",
  async (text) => {
    const { layers, warnings } = await read(text);
    expect([layers[0].features, warnings]).toEqual([[], ["geometry-absent"]]);
  },
);

test.each([
  "Site_Longitude,Site_Latitude",
  "siteLng,siteLat",
  "INTPTLONG,INTPTLAT",
  "LON_DD83,LAT_DD83",
  "GPS longitude (deg),GPS latitude (deg)",
  "geo.location.lon,geo.location.lat",
  "Längengrad,Breitengrad",
])("%s are degrees", async (names) => {
  const { features, layers } = await read(`colony,plate,${names}\n1,2,8.54,47.37\n`);
  expect(features).toEqual([{ properties: '{"colony":1,"plate":2}', geometry: point(8.54, 47.37) }]);
  expect(layers[0].crs).toEqual({ kind: "presumed", code: 4326 });
});

test.each(["UTM_X,UTM_Y", "x_l93,y_l93", "Site Easting,Site Northing", "UTM_E,UTM_N", "Lon_NAD27,Lat_NAD27"])(
  "%s are coordinates in a system that is not known",
  async (names) => {
    const { features, layers } = await read(`${names.split(",").reverse()}\n2,1\n`);
    expect([features[0].geometry, layers[0].crs]).toEqual([point(1, 2), { kind: "none" }]);
  },
);

test.each([
  ["lon,lat,home_lon,home_lat", '{"home_lon":3,"home_lat":4}'],
  ["site_lon,site_lat,lon_error,lat_error", '{"lon_error":3,"lat_error":4}'],
])("of %s the first two are the position", async (header, properties) => {
  expect((await read(`${header}\n1,2,3,4\n`)).features).toEqual([{ properties, geometry: point(1, 2) }]);
});

test.each([
  [
    "pickup_lon,pickup_lat,dropoff_lon,dropoff_lat",
    "file-ambiguous",
    '"pickup_lon,pickup_lat" or "dropoff_lon,dropoff_lat"',
  ],
  ["site_lon,site_lat,utm_x,utm_y", "file-ambiguous", '"site_lon,site_lat" or "utm_x,utm_y"'],
  ["start_lon,end_lat,max,may", "unknown-field", "no header that names"],
  ["size_x,size_y,min_lon,min_lat", "unknown-field", "no header that names"],
  ["lon_deg,lon_min,lat_deg,lat_min", "unknown-field", "no header that names"],
])("no position is guessed from %s", async (header, code, words) => {
  expect(await refusalOf(read(`${header}\n1,2,3,4\n`))).toMatchObject({
    code,
    message: expect.stringContaining(words),
    hint: expect.stringContaining("--geometry"),
  });
});

const readColumn = async (cells) => {
  const { features, warnings } = await read(`x,y,v\n${cells.map((cell) => `0,0,"${cell}"\n`).join("")}`);
  return [features.map(({ properties }) => JSON.parse(properties).v), warnings];
};

test.each([
  ["2/11/2019", "14/03/2021"],
  ["11/2/2019", "3/14/2021"],
  ["02.11.2019", "14.3.2021"],
  ["2019/11/02", "2021/03/14"],
  ["2 Nov 2019", "March 14, 2021"],
])("%s and %s are dates", async (...cells) => {
  expect(await readColumn(cells)).toEqual([["2019-11-02", "2021-03-14"], []]);
});

test.each([
  [["01/02/2024", "03/04/2024"], ["date-ambiguous"]],
  [["13/02/2024", "02/13/2024"], []],
  [["30.02.2024", "1.1.2024"], []],
])("%j stay as they are written", async (cells, warnings) => {
  expect(await readColumn(cells)).toEqual([cells, warnings]);
});

test("a negative amount may be written as accounts have it", async () => {
  expect(await readColumn(["(1,234.50)", "0.5-"])).toEqual([[-1234.5, -0.5], []]);
  expect(await readColumn(["(1)", "2-"])).toEqual([["(1)", "2-"], []]);
});

test("digits may be typed in full width", async () => {
  expect(await readColumn(["－１２．５", "3"])).toEqual([[-12.5, 3], []]);
});

test("a row that sums the coordinates is no point, but a place may be called Total", async () => {
  expect((await refusalOf(read(`${CLEAN}Total,,1234.5,12.905,59.52\n`))).message).toContain(
    "line 4: it is a row of totals",
  );
  expect((await read(`${CLEAN}Total,,,2.35,48.85\n`)).features[2].geometry).toEqual(point(2.35, 48.85));
});
