/** Without a named profile, a new 3D dataset takes all features whole. */
import { expect, test } from "vitest";
import { unique, useStore } from "../support/database.js";
import { block, line, polygon, solid, solids, spaceFile } from "../support/solids.js";

const db = useStore();

const house = solid(block(0, 0, 0, 10));
const annex = solids(block(20, 5, 5, 10), block(25, 10, 10, 10));
// biome-ignore format: the corners read better on one line
const [bowtie, loop] = [
  polygon([[20, 0, 0], [22, 2, 0], [22, 0, 0], [20, 3, 0]]),
  line([20, 0, 0], [22, 2, 0], [22, 0, 0], [20, 2, 0]),
];

const refusal = (name, geometries, options = {}) =>
  db.store.import(name, spaceFile(geometries), { srid: 0, ...options }).catch((error) => error);

test.each([
  ["solids of one feature that overlap", { annex }, "L2.3D.3d", ["solids-overlap"]],
  ["a polygon that cannot be mended", { bowtie }, "L1.3D.3d", ["ring-not-simple"]],
  ["a clash, and a line that needs a node", { annex, loop }, "L1.3D.3d", ["curve-not-simple", "solids-overlap"]],
])("%s: the dataset gets the highest profile that holds", async (_, others, profile, codes) => {
  const { dataset, result } = await db.importFiles(spaceFile({ house, ...others }), { srid: 0 });
  expect(result).toMatchObject({ features: 1 + Object.keys(others).length, skipped: [], repaired: [] });
  expect((await dataset.info()).profile).toBe(profile);
  expect(await dataset.volume("things/house")).toBe(1000);
  const [notice, ...rest] = result.warnings;
  expect([notice.code, notice.findings.map(({ code }) => code), rest]).toEqual(["profile-assumed", codes, []]);
  for (const key of Object.keys(others)) expect(notice.message).toContain(`things/${key}`);
  expect(notice.hint).not.toContain("skip");
  expect((await dataset.audit()).findings).toEqual([]);
  // The notice's hint works.
  await dataset.edit({ operations: Object.keys(others).map((key) => ({ op: "delete", feature: `things/${key}` })) });
  await dataset.promote("L5.3D.3d");
  expect((await dataset.info()).solids).toBe(1);
});

test("what can be mended still is, at L2", async () => {
  const floorless = solid(block(30, 0, 0, 2).slice(1));
  const { dataset, result } = await db.importFiles(spaceFile({ house, annex, floorless }), { srid: 0 });
  expect([(await dataset.info()).profile, result.repaired.length]).toEqual(["L2.3D.3d", 1]);
  expect(await dataset.volume("things/floorless")).toBe(8);
});

test("a named profile, `fail`, an existing dataset and a feature that no profile holds are refused", async () => {
  const name = unique();
  const refusals = [
    await refusal(name, { house, annex }, { profile: "L5.3D.3d" }),
    await refusal(name, { house, annex }, { onInvalid: "fail" }),
    await refusal(name, { house, bowtie }, { profile: "L2.3D.3d" }),
    await refusal(name, { house, flat: line([20, 0], [21, 0]) }),
  ];
  const dataset = await db.store.create(name, { srid: 0, profile: "L5.3D.3d" });
  refusals.push(await refusal(name, { house, annex }));
  expect(refusals.map(({ code, hint }) => [code, /L\d\.3D\.3d|skip/.exec(hint)?.[0]])).toEqual([
    ["solids-overlap", "L2.3D.3d"],
    ["solids-overlap", "L2.3D.3d"],
    ["ring-not-simple", "L1.3D.3d"],
    ["heights-missing", undefined],
    ["solids-overlap", "L2.3D.3d"],
  ]);
  expect((await dataset.info()).solids).toBe(0);
});
