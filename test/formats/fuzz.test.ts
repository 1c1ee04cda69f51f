import { readFileSync, writeFileSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import fc from "fast-check";
import { unzipSync } from "fflate";
import { beforeAll, expect, test } from "vitest";
import { parseWkb, toWkb, viewOf } from "../../src/geometry/wkb.js";
import { readWkt } from "../../src/geometry/wkt.js";
import { check, TopostoreError } from "../../src/index.js";
import { catalogueOf, FIRST_NOTICE, folderOf, haven, ISLET, s101 } from "../support/charts.js";
import { scratchFile, unique, useStore } from "../support/database.js";
import { runs } from "../support/random.js";
import { readAny, refusalOf } from "../support/read.js";
import { EVERY_TYPE, typedFile } from "../support/samples.js";

const db = useStore();
const datasets = {};
beforeAll(async () => {
  datasets.typed = (await db.importFiles(typedFile())).dataset;
  datasets.mixed = (await db.importFeatures(EVERY_TYPE)).dataset;
});

const SPLICES = ["\xff\xff\xff\xff", "\xff\xff\xff\x7f", "\0\0\0\0", "\x01", "\x07", ...'"[]{}(),;\n-9e'];

/** Overwrites, inserts, repeats or cuts a few stretches. */
const damaged = (bytes) =>
  fc
    .array(fc.tuple(fc.noBias(fc.nat(bytes.length)), fc.nat(5), fc.constantFrom(...SPLICES), fc.nat(255)), {
      minLength: 1,
      maxLength: 4,
    })
    .map((edits) =>
      edits.reduce((now, [at, how, splice, byte]) => {
        const put =
          how === 0 ? Buffer.from([byte]) : how === 5 ? now.subarray(at, at + byte) : Buffer.from(splice, "latin1");
        return Buffer.concat([
          now.subarray(0, at),
          put,
          now.subarray([at + 1, at + put.length, at + put.length, at, at + byte, at][how]),
        ]);
      }, bytes),
    );

async function expectClear(work) {
  const error = await work.then(
    (read) => {
      if (Array.isArray(read.features)) for (const { properties } of read.features) JSON.parse(properties);
    },
    (thrown) => thrown,
  );
  if (error && !(error instanceof TopostoreError && error.hint && !/internal|database-error/.test(error.code)))
    throw error;
  return Boolean(error);
}

async function fuzz(bytes, count, read) {
  let refused = 0;
  await fc.assert(
    fc.asyncProperty(damaged(bytes), async (content) => {
      refused += Number(await expectClear(read(content)));
    }),
    runs(count),
  );
  expect(refused).toBeGreaterThan(0);
}

async function exported(dataset, name) {
  const path = scratchFile(name);
  await datasets[dataset].export(path);
  return readFileSync(path);
}

test.each(["a.geojson", "a.geojsons", "a.topojson", "a.fgb", "a.csv", "a.zip", "a.csv.gz", "a.gpkg"])(
  "a damaged %s is read, or refused clearly",
  async (name) => {
    for (const dataset of ["typed", "mixed"])
      await fuzz(await exported(dataset, name), /gpkg|zip|gz/.test(name) ? 60 : 400, (content) =>
        readAny(content, name),
      );
  },
);

test.each(["shp", "shx", "dbf"])("a shapefile with a damaged .%s is read, or refused clearly", async (extension) => {
  const parts = unzipSync(await exported("typed", "a.zip"));
  const path = scratchFile("typed.shp");
  for (const [name, bytes] of Object.entries(parts)) writeFileSync(path.replace("typed.shp", name), bytes);
  await fuzz(Buffer.from(parts[`typed.${extension}`]), 300, (content) => {
    writeFileSync(path.replace(/shp$/, extension), content);
    return readAny(path);
  });
});

test.each([
  ["cell of S-57", {}, "XX5HAVEN.000", haven()],
  ["cell of S-101", {}, "101XX00HAVEN.000", s101.file(ISLET)],
  ["update", { "XX5HAVEN.000": haven() }, "XX5HAVEN.001", FIRST_NOTICE],
  ["catalogue", { "XX5HAVEN.000": haven() }, "CATALOG.031", catalogueOf({ "XX5HAVEN.000": haven() })],
])("a damaged %s is read and checked, or refused clearly", async (_name, others, name, bytes) => {
  const folder = folderOf(others);
  const checkWith = (content) => {
    writeFileSync(`${folder}/${name}`, content);
    return check([folder]);
  };
  await fuzz(bytes, 100, checkWith);
  // A change of one byte keeps the lengths right, and so reaches the records and their geometry.
  const change = fc.tuple(
    fc.noBias(fc.nat(bytes.length - 1)),
    fc.constantFrom(0, 1, 2, 3, 4, 0x1f, 0x7f, 110, 120, 125, 130, 255),
  );
  await fc.assert(
    fc.asyncProperty(change, async ([at, byte]) => void (await expectClear(checkWith(bytes.with(at, byte))))),
    runs(100),
  );
});

test("damaged WKT and WKB are read, or refused clearly", async () => {
  await fuzz(Buffer.from(EVERY_TYPE.join("\n")), 500, (content) => readAny(content, "a.wkt"));
  await fuzz(toWkb(readWkt(EVERY_TYPE[6]).shape, 4326), 500, (content) =>
    readAny(`n,geom\n1,POINT(0 0)\n2,${content.toString("hex")}`, "a.csv"),
  );
});

test("a damaged condition is followed, or refused clearly", () =>
  fuzz(
    Buffer.from(`NOT (big >= 1e3 OR "zeros" IN ('007', b)) AND script LIKE 'a''%' AND flag IS NOT NULL`),
    150,
    (text) => datasets.typed.export(scratchFile("a.json"), { where: text.toString() }),
  ));

test("a damaged dump is restored, or refused clearly", async () => {
  const path = scratchFile("a.dump");
  await datasets.typed.dump(path);
  await fuzz(gunzipSync(readFileSync(path)), 25, (content) =>
    db.store.restore(unique(), scratchFile("a.dump", content)),
  );
});

test("what passes a limit is refused", async () => {
  const bomb = Buffer.concat(Array(4000).fill(gzipSync(Buffer.alloc(2 ** 22, " "))));
  expect((await refusalOf(readAny(bomb, "a.json.gz"))).message).toBe(
    "a.json.gz unpacks to more than 250 times its size",
  );
  expect(() => parseWkb(viewOf(Buffer.from("010700000001000000".repeat(200), "hex")))).toThrow(
    "nested more than 100 deep",
  );
  const long = Buffer.alloc(9 + 16 * 10_000_001);
  long.write("010200000081969800", "hex");
  expect(() => parseWkb(viewOf(long))).toThrow("more than 10,000,000 vertices");
  const line = `{"type":"LineString","coordinates":[${"[0,0],".repeat(10_000_000)}[0,0]]}`;
  expect((await refusalOf(readAny(line, "a.json"))).code).toBe("limit-exceeded");
});
