import { readFileSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { check } from "../../src/index.js";
import { cli } from "../support/cli.js";
import { geoJsonFile, projectPath, scratchFile } from "../support/database.js";
import { box } from "../support/editing.js";
import { fromWkt } from "../support/jsts.js";
import { hasSharedData, sharedPath } from "../support/outside.js";

const wktFile = (lines, name = "f.wkt") => scratchFile(name, `${lines.join("\n")}\n`);
const FRAME = "POLYGON((0 0, 9 0, 9 9, 0 9, 0 0), (3 3, 6 3, 6 6, 3 6, 3 3))";

test.each([
  [
    "a ring that does not close",
    "L1.2D.2d",
    ["POLYGON((0 0, 4 0, 4 4))"],
    [["ring-not-closed", "DGIWG-100 C9", "1", [4, 4]]],
  ],
  ["NaN", "L1.2D.2d", ["POINT(NaN 0)"], [["coordinate-not-finite", undefined, "1", undefined]]],
  [
    "each place where a line or a ring crosses itself",
    "L2.2D.2d",
    ["LINESTRING(0 0, 9 0, 6 2, 6 -2, 3 -2, 3 2)", "", "POLYGON((0 0, 2 2, 4 0, 4 2, 2 0, 0 2, 0 0))"],
    [
      ["curve-not-simple", "DGIWG-100 C7", "1", [6, 0]],
      ["curve-not-simple", "DGIWG-100 C7", "1", [3, 0]],
      ["invalid-geometry", "DGIWG-100 C10", "3", [3, 1]],
      ["invalid-geometry", "DGIWG-100 C10", "3", [1, 1]],
    ],
  ],
  [
    "curves that cross",
    "L3.2D.1d",
    ["LINESTRING(0 0, 2 2)", "LINESTRING(0 2, 2 0)"],
    [["edges-cross", "DGIWG-100 C19", "1 2", [1, 1]]],
  ],
  [
    "nothing where they share a vertex",
    "L5.2D.1d",
    ["LINESTRING(0 0, 1 1, 2 2)", "LINESTRING(0 2, 1 1, 2 0)", "POINT(1 1)"],
    [],
  ],
  [
    "a corner on a neighbour's side",
    "L3.2D.2d",
    [box(0, 0, 2, 2), box(2, 0, 4, 1)],
    [["node-on-edge", "DGIWG-100 C22", "1 2", [2, 1]]],
  ],
  [
    "a point on a curve",
    "s100-2b",
    ["LINESTRING(0 0, 2 2)", "POINT(1 1)"],
    [["node-on-edge", "S-100 7-4.3.3", "1 2", [1, 1]]],
  ],
  [
    "points that coincide",
    "L3.2D.0d",
    ["POINT(1 1)", "POINT(1 1)"],
    [["nodes-coincide", "DGIWG-100 C20", "1 2", [1, 1]]],
  ],
  [
    "a surface in another",
    "L3.2D.2d",
    [box(0, 0, 9, 9), box(1, 1, 3, 3)],
    [["faces-overlap", "DGIWG-100 C18", "1 2", [2, 2]]],
  ],
  ["nothing in copies of a boundary", "L6.2D.2d", [FRAME, box(6, 6, 3, 3), "LINESTRING(3 3, 3 6)"], []],
  ["a gap", "L6.2D.2d", [FRAME], [["gap", "DGIWG-113 S30", "1", [4.5, 4.5]]]],
  ["no gap in a ring of lines", "s100-3b", ["LINESTRING(0 0, 4 0, 0 4, 0 0)"], []],
  [
    "a gap far thinner than any grid",
    "s100-3b",
    ["POLYGON((0 0, 1 0, 2 0, 1 -1, 0 0))", "POLYGON((0 0, 1 1e-30, 2 0, 1 1, 0 0))"],
    [["gap", "S-100 7-4.3.5", "1 2", [1, 5e-31]]],
  ],
  [
    "a multi-geometry",
    "iso19137",
    ["MULTIPOINT(0 0)", "MULTIPOINT(0 0, 1 1)"],
    [["multi-geometry", "ISO 19137", "2", [1, 1]]],
  ],
])("check finds %s", async (_name, profile, lines, expected) => {
  const { ok, findings } = await check(wktFile(lines), { profile });
  const keys = (subjects) =>
    subjects
      .map((subject) => subject.replace("f/", ""))
      .sort()
      .join(" ");
  const found = findings.map(({ code, clause, subjects, location }) => [code, clause, keys(subjects), location]);
  expect([ok, found.sort()]).toEqual([expected.length === 0, expected.toSorted()]);
});

test("only the cover layers must not overlap, and they must cover the extent", async () => {
  const files = [
    wktFile([box(0, 0, 9, 9)], "chart.wkt"),
    wktFile([box(1, 1, 8, 8)], "sea.wkt"),
    wktFile([box(2, 2, 3, 3)], "zone.wkt"),
  ];
  const codes = async (options) =>
    (await check(files, { profile: "s100-3b", ...options })).findings.map(({ code }) => code);
  expect(await codes({ cover: ["sea"] })).toEqual([]);
  expect(await codes({ extent: "chart" })).toEqual(["features-overlap", "gap"]);
  await expect(codes({ cover: ["see"] })).rejects.toMatchObject({ code: "unknown-layer" });
});

test.each([
  [["POLYGON((0 0, 4 0, 4 4))"], null],
  [["LINESTRING(0 0, 4 4, 4 0, 0 4)"], "L1.2D.1d"],
  [[box(0, 0, 2, 2), box(1, 1, 3, 3)], "L2.2D.2d"],
  [["POINT(0 0)"], "L5.2D.0d"],
  [[FRAME], "L5.2D.2d"],
  [[FRAME, box(3, 3, 6, 6)], "L6.2D.2d"],
])("without a profile it finds the highest level: %j", async (lines, profile) => {
  expect(await check(wktFile(lines))).toMatchObject({ ok: profile !== null, profile });
});

test("the command needs no database, and its exit status is the verdict", async () => {
  const run = (...args) => cli(["--db", "not://a database", "check", ...args]);
  expect(await run(projectPath("seeds/parcels.geojson"), "--profile", "s100-3b")).toMatchObject({ status: 0 });
  expect(await run(geoJsonFile([FRAME]), "--profile", "L6.2D.2d", "--json")).toMatchObject({
    status: 1,
    json: { ok: false, findings: [{ code: "gap" }] },
  });
  expect((await run(projectPath("seeds/terrain.geojson"))).stdout).toMatch(
    /highest level .* is L2.2D.2d.*violations of L3.2D.2d/s,
  );
  expect(await run(wktFile(["POINT(0 0)", "POINT(1"]))).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("line 2"),
  });
});

test("a file of WKT may have a header, comments, quotes and any line ending", async () => {
  const text = '\ufeffWKT\r\n# two points\r"POINT(1 1)";\r\n\r\nsrid=4326;point (1 1)';
  for (const bytes of [Buffer.from(text), Buffer.from(text, "utf16le")])
    expect((await check(scratchFile("f.WKT", bytes), { profile: "L3.2D.0d" })).findings).toMatchObject([
      { subjects: ["f/3", "f/5"] },
    ]);
});

test("lines that cross too closely for doubles still give their faces", async () => {
  const lines = Array.from({ length: 40 }, (_, i) => `LINESTRING(0 ${1 + i * 2 ** -52}, 9 ${1 + (40 - i) * 2 ** -51})`);
  const { findings } = await check(wktFile([...lines, FRAME]), { profile: "s100-3b" });
  expect(findings.filter(({ code }) => code !== "edges-cross" && code !== "node-on-edge")).toMatchObject([
    { code: "gap", location: [4.5, 4.5] },
  ]);
});

const faulty = async (lines, profile) =>
  new Set((await check(wktFile(lines), { profile })).findings.map(({ subjects }) => Number(subjects[0].slice(2)) - 1));

test("lines on a tiny grid are simple exactly if JSTS says so", async () => {
  const position = fc.tuple(fc.nat(3), fc.nat(3)).map((xy) => xy.join(" "));
  const lines = fc
    .sample(fc.array(position, { minLength: 2, maxLength: 6 }), { numRuns: 3000, seed: 4 })
    .map((xy) => `LINESTRING(${xy})`);
  const found = await faulty(lines, "L2.2D.1d");
  // JSTS takes a line of no length to meet itself.
  expect(lines.filter((wkt, i) => fromWkt(wkt).getLength() > 0 && fromWkt(wkt).isSimple() === found.has(i))).toEqual(
    [],
  );
});

describe.skipIf(!hasSharedData)("the JTS test suite", () => {
  test.each([
    ["simple", /^(LINESTRING|LINEARRING)/i, 12],
    ["valid", /^(MULTI)?POLYGON/i, 272],
  ])("has the same verdicts in %s.json", async (verdict, kinds, count) => {
    const cases = JSON.parse(readFileSync(sharedPath(`data/cases/${verdict}.json`), "utf8")).filter(({ wkt }) =>
      kinds.test(wkt),
    );
    const found = await faulty(
      cases.map(({ wkt }) => wkt),
      "L2.2D.2d",
    );
    expect([cases.length, cases.filter((entry, i) => entry[verdict] === found.has(i))]).toEqual([count, []]);
  });
});

test.skipIf(!hasSharedData)(
  "a real chart meets s100-3b, and the Denver precincts have the overlaps that GEOS finds",
  async () => {
    expect((await check(sharedPath("data/chart/US4MD81M_skin.geojson"), { profile: "s100-3b" })).findings).toEqual([]);
    const { findings } = await check(sharedPath("data/dirty/DenverCo_precincts2020_orig.shp"), { profile: "s100-3b" });
    const [overlaps, gaps] = ["features-overlap", "gap"].map(
      (kind) => findings.filter(({ code }) => code === kind).length,
    );
    // Of the 33 holes in GEOS's union, one has 3e-11 ft², and is there or not as a crossing's last digit falls.
    expect([overlaps, gaps]).toEqual([27, expect.toBeOneOf([32, 33])]);
  },
);
