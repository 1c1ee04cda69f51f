import { join } from "node:path";
import { expect, test } from "vitest";
import { check } from "../../src/index.js";
import { degrees, FIRST_NOTICE, folderOf, haven, INSERT, ISLET, keyOf, s57, s101 } from "../support/charts.js";
import { cli } from "../support/cli.js";

const { point, node, edge, feature } = s57;
const pathOf = (bytes) => join(folderOf({ "XX5HAVEN.000": bytes }), "XX5HAVEN.000");
const clausesOf = (problems) => [...new Set(problems.map(({ clause }) => clause.replace("S-58 ", "")))].sort();

/** A loop through these positions as edge n, on a node of its own. */
const loop = (n, first, ...rest) => ({ [`n${n}`]: node(n, first), [`e${n}`]: edge(n, [n, n], rest) });
const stretch = (n, ...all) => ({
  [`n${n}`]: node(n, all[0]),
  [`m${n}`]: node(n + 100, all.at(-1)),
  [`e${n}`]: edge(n, [n, n + 100], all.slice(1, -1)),
});
const square = (n, x, y, size = 0.4) => loop(n, [x, y], [x, y + size], [x + size, y + size], [x + size, y]);
const sea = (more) => ({ sea: feature(30, "SEAARE", {}, more) });
const contour = (VALDCO, ...positions) => ({
  ...stretch(20, ...positions),
  other: feature(30, "DEPCNT", { VALDCO }, { line: [20] }),
});

test.each([
  ["nothing", {}, [], []],
  ["a gap in the skin", { pool: undefined }, ["519a", "554"], []],
  ["skin on skin", { other: feature(30, "DRGARE", {}, { area: [8] }) }, ["42", "519b"], []],
  [
    "skin beyond the coverage",
    { other: feature(30, "LNDARE", {}, { area: [7, -3], limit: [3] }) },
    ["519a", "554"],
    [],
  ],
  ["a point outside", { wreckPlace: point(4, [[9, 1]]) }, ["500"], []],
  ["a point outside by less than the scale shows", { wreckPlace: point(4, [[8.001, 1]]) }, [], ["500"]],
  ["a point where there is no data", { wreckPlace: point(4, [[3, 2.5]]) }, ["544"], []],
  ["coverages that overlap", { other: feature(30, "M_COVR", { CATCOV: 2 }, { area: [8] }) }, ["548b"], []],
  ["edges out of order", sea({ area: [-4, 9, 6, 10], limit: [6, 10] }), ["13a–d"], []],
  ["a line with a break", { coast: feature(8, "COALNE", {}, { line: [2, 9] }) }, ["13a–d"], []],
  ["an open ring", sea({ area: [2] }), ["15"], []],
  ["a shell the wrong way", sea({ area: [-8] }), ["16"], []],
  ["a hole the wrong way", { ...square(20, 2.7, 0.2, 1), ...sea({ area: [20], holes: [8] }) }, ["17"], []],
  ["two shells", { ...square(20, 5, 0.2), ...sea({ area: [8, 20] }) }, ["18a–c"], []],
  ["a hole outside", { ...square(20, 5, 0.2), ...sea({ area: [20], holes: [-8] }) }, ["80a–c"], []],
  [
    "a hole that touches twice",
    { ...loop(20, [3, 0.5], [3.3, 0.7], [3.5, 1], [3.2, 0.8]), ...sea({ area: [8], holes: [20] }) },
    ["14"],
    ["83"],
  ],
  ["a bow-tie", { ...loop(20, [5, 0.2], [5, 0.8], [5.6, 0.2], [5.6, 0.4]), ...sea({ area: [20] }) }, ["78"], []],
  [
    "a line across itself",
    { ...stretch(20, [1, 1], [1.5, 1.5], [1.5, 1], [1, 1.5]), ...sea({ line: [20] }) },
    ["79"],
    [],
  ],
  ["an edge used twice", sea({ line: [9, -9] }), ["79", "82"], []],
  ["an edge without its node", { e: edge(20, [8, 77], [[2.8, 0.3]]), ...sea({ line: [20] }) }, ["2/22/25a/25c/31"], []],
  [
    "a vertex twice",
    {
      ten: edge(
        4,
        [6, 3],
        [
          [4, 1],
          [4, 1],
        ],
      ),
    },
    ["87"],
    ["571"],
  ],
  ["an edge twice", { e: edge(20, [5, 4]), ...sea({ line: [20] }) }, ["1"], []],
  ["an unused node", { wreck: undefined }, [], ["20b"]],
  ["a feature twice", { other: feature(30, "WRECKS", {}, { point: 4 }) }, [], ["67a"]],
  ["a false limit", sea({ area: [8], limit: [8] }), ["11"], []],
  ["an unmarked limit", sea({ area: [-9, 11] }), [], ["19"]],
  ["contours that cross", contour(10, [3.8, 1.5], [4.2, 1.4]), ["77"], ["43"]],
  ["contours that cross at a vertex", contour(10, [3.8, 1.2], [4, 1], [4.2, 0.9]), ["77"], ["43"]],
  ["contours that touch", contour(10, [3.8, 1.2], [4, 1], [3.8, 0.8]), [], ["43"]],
  ["a contour in other depths", contour(5, [7, 0.5], [7.5, 0.5]), ["74"], []],
  [
    "a contour below a dredged area",
    {
      ...contour(5, [7, 0.5], [7.5, 0.5]),
      roads: feature(7, "DRGARE", { DRVAL1: 20 }, { area: [-9, 11], limit: [11] }),
    },
    ["75"],
    [],
  ],
])("a cell with %s", async (_name, changes, errors, warnings) => {
  const result = await check([pathOf(haven(changes))]);
  expect([clausesOf(result.findings), clausesOf(result.warnings)]).toEqual([errors, warnings]);
  expect(result.ok).toBe(errors.length === 0);
  for (const finding of result.findings)
    expect([finding.subjects[0], finding.location?.length]).toEqual([expect.any(String), 2]);
});

test("S-101 is checked by the numbers of S-158", async () => {
  expect(await check([pathOf(s101.file(ISLET))])).toMatchObject({
    ok: true,
    checks: ["S-158"],
    features: 7,
    warnings: [],
  });
  const turned = ISLET.map((record) =>
    String(record[0]).startsWith("SRID,130,3") ? [record[0], ["RIAS", 120, 4, 2, 1, INSERT]] : record,
  );
  expect((await check([pathOf(s101.file(turned))])).findings).toMatchObject([
    {
      code: "wrong-orientation",
      clause: "S-158 100_0036",
      subjects: [`landarea/${keyOf(4)}`],
      location: degrees(3, 1),
    },
  ]);
});

test("the command applies updates, and says that it is the geometric part only", async () => {
  const sound = await cli(["check", folderOf({ "XX5HAVEN.000": haven(), "XX5HAVEN.001": FIRST_NOTICE })]);
  expect(sound).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/No error in 14 features.*S-58.*geometric part only/s),
  });
  const faulty = await cli(["check", pathOf(haven({ pool: undefined }))]);
  expect(faulty).toMatchObject({
    status: 1,
    stdout: expect.stringMatching(/m_covr\/\w+ \(feature 1\) has a gap.* near \(10\.03.*S-58 519a/),
  });
});

test("with a profile, a cell's features are judged as those of any file", async () => {
  expect(await check([pathOf(haven())], { profile: "s100-3a" })).toMatchObject({
    ok: true,
    profile: "s100-3a",
    features: 15,
  });
});
