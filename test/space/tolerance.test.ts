/** Data that only nearly meets. Whatever is accepted must pass the audit, and its GML must pass `check`. */
import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { check } from "../../src/index.js";
import { scratchFile, useStore } from "../support/database.js";
import { insert } from "../support/editing.js";
import { exportGml } from "../support/gml.js";
import { hasSharedData, sharedPath } from "../support/outside.js";
import { runs } from "../support/random.js";
import { block, halved, inMillimetres, inSpace, line, moved, pairsOf, polygon, solid } from "../support/solids.js";

const db = useStore();

async function expectCheckedGml(dataset) {
  const { path } = await exportGml(dataset, { level: "L5_3D" });
  expect((await check(path)).findings).toEqual([]);
}

test.each([10.005, 9.995])("a solid from x = %d is measured and located as the complex has it", async (x) => {
  const data = await inSpace(db, { east: solid(block(x, 0, 0, 20 - x, 10, 10)) });
  const volumes = async () => (await data.rows("SELECT volume FROM %s.solid WHERE id > 0")).map((row) => row.volume);
  await data.edit(
    insert("west", solid(block(0, 0, 0, 10))),
    insert("lamp", { type: "Point", coordinates: [10.002, 2, 2] }),
  );
  const wall = Math.min(x, 10);
  expect((await volumes()).sort((a, b) => a - b)).toEqual([wall, 20 - wall].map((one) => expect.closeTo(100 * one, 9)));
  expect(await data.dataset.at([wall + 0.002, 5, 5])).toContain("things/east");
  expect(await data.rows("SELECT solid FROM %s.node WHERE solid IS NOT NULL")).toEqual([{ solid: 1 }]);
  expect(await data.dataset.volume("things/east")).toBeCloseTo(100 * (20 - x), 9);
  await data.edit({ op: "delete", feature: "things/west" });
  expect(await volumes()).toEqual([expect.closeTo(100 * (20 - x), 9)]);
});

test("a pipe goes through a party wall at its vertex, however rounding has moved that", async () => {
  const angles = [33, 7, 19, 48];
  const parts = angles.flatMap((degrees, i) => {
    const place = inMillimetres((degrees * Math.PI) / 180, [85_000 + 30 * i, 447_000]);
    // In every other pair the pipe meets the diagonal of the wall.
    const room = (x) => solid(moved(i % 2 ? halved(block(x, 0, 0, 5, 4, 3)) : block(x, 0, 0, 5, 4, 3), place));
    const pipe = line(...[2, 5, 8].map((x) => place([x, 2, 1.5])));
    return Object.entries({ [`a${i}`]: room(0), [`b${i}`]: room(5), [`pipe${i}`]: pipe });
  });
  const { dataset, rows } = await inSpace(db, Object.fromEntries(parts));
  const lengths = await rows("SELECT sum(ST_3DLength(geom)) AS length FROM %s.edge WHERE solid > 0 GROUP BY solid");
  expect(lengths).toEqual(Array(2 * angles.length).fill({ length: expect.closeTo(3, 2) }));
  await expectCheckedGml(dataset);
});

test("surfaces that part by the tolerance only beyond the area that they share have it once", async () => {
  // biome-ignore format: the corners read better on one line
  const { rows } = await inSpace(db, {
    water: polygon([[0, 0, 0], [10, 0, 0], [10, 40, 0], [0, 40, 0]]),
    ramp: polygon([[0, 2, 0.002], [0, -38, -0.038], [10, -38, -0.038], [10, 2, 0.002]]),
  });
  expect(await rows("SELECT area FROM %s.face ORDER BY 1")).toEqual(
    [20, 380, 380].map((area) => ({ area: expect.closeTo(area, 2) })),
  );
});

test("two rooms against one wall share it, however rounding has moved their corners", async () => {
  const rooms = { hall: block(0, 0, 0, 9, 3, 6), below: block(0, -6, 0, 3, 6, 3), above: block(0, -3, 3, 9, 3, 3) };
  const parts = [5, 34, 71].flatMap((degrees, i) => {
    const place = inMillimetres((degrees * Math.PI) / 180, [85_000 + 30 * i, 447_000]);
    return Object.entries(rooms).map(([key, shell]) => [key + i, solid(moved(shell, place))]);
  });
  const { dataset } = await inSpace(db, Object.fromEntries(parts));
  const areas = Object.values(await pairsOf(db, dataset)).map(Math.round);
  expect(areas.sort((a, b) => a - b)).toEqual([9, 9, 9, 9, 9, 9, 27, 27, 27]);
});

const between = (min, max) => fc.noBias(fc.integer({ min, max })).map((n) => n / 1000);

const house = fc.tuple(between(-3, 6), between(0, 12), between(4000, 7000), between(5990, 6020), fc.boolean());

const terraces = fc.array(house, { minLength: 3, maxLength: 3 }).map((houses) =>
  houses.map(([gap, floor, depth, height, isHalved], i) => {
    const shell = block(5 * i + gap, 0, floor, 5, depth, height);
    return (place) => solid(moved(isHalved ? halved(shell) : shell, place));
  }),
);

const corner = fc.tuple(between(0, 1500), between(0, 1500), between(0, 14));

const sheets = fc
  .array(fc.tuple(corner, corner, corner), { minLength: 4, maxLength: 4 })
  .map((all) =>
    all.map(
      (corners) => (place) =>
        polygon(corners.map(([x, y, z], i) => place([x + (i === 1 ? 4 : 0), y + (i === 2 ? 4 : 0), z]))),
    ),
  );

test("houses and sheets within a centimetre of each other are joined soundly, or refused by two names", async () => {
  const data = await inSpace(db, {});
  let [scenes, accepted] = [0, 0];
  const property = fc.asyncProperty(fc.oneof(terraces, sheets), between(0, 6283), async (makers, angle) => {
    const place = inMillimetres(angle, [85_000 + 50 * scenes++, 447_000]);
    for (const [i, make] of makers.entries()) {
      const error = await data.dataset
        .edit({ operations: [insert(`${scenes}_${i}`, make(place))] })
        .catch((thrown) => thrown);
      if (error instanceof Error) expect(error).toMatchObject({ subjects: [expect.any(String), expect.any(String)] });
      else accepted++;
    }
  });
  await fc.assert(property, { ...runs(4), endOnFailure: true });
  expect(accepted).toBeGreaterThan(2.5 * scenes);
  expect((await data.dataset.audit()).findings).toEqual([]);
  await expectCheckedGml(data.dataset);
}, 3_600_000);

test.skipIf(!hasSharedData)("the parts of Delft that meet at shallow angles", async () => {
  const city = JSON.parse(readFileSync(sharedPath("data/solids/delft.json"), "utf8"));
  const wanted = /^(b0a8da4cc|bedabd859|b95c79603|ba2c92854|b1126c883|b492910e5)/;
  city.CityObjects = Object.fromEntries(Object.entries(city.CityObjects).filter(([id]) => wanted.test(id)));
  const { dataset, result } = await db.importFiles(scratchFile("delft.json", JSON.stringify(city)));
  expect(result.features).toBe(6);
  await expectCheckedGml(dataset);
});
