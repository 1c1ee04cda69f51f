/** Heights between vertical references. */
import { execFileSync } from "node:child_process";
import { beforeAll, describe, expect, test } from "vitest";
import { exportFeatures, geoJsonFile, hasServer, unique, useStore } from "../support/database.js";
import { hasGdal } from "../support/outside.js";
import { useService } from "../support/service.js";

const db = useStore();
const http = useService(db);
const named = (name) => ({ crs: { type: "name", properties: { name: `EPSG:${name}` } } });
const point = (...coordinates) => ({ type: "Point", coordinates });
const file = (name, ...at) => geoJsonFile([{ geometry: point(...at) }], "things.json", named(name));
const lastHeight = async (dataset, options = {}) =>
  (await exportFeatures(dataset, options)).at(-1).geometry.coordinates[2];
const REFUSED = { code: "transform-failed", hint: expect.stringContaining("--same-heights") };
const FOOT = 1200 / 3937;

const byGdal = (from, to, ...at) =>
  Number(
    execFileSync("gdaltransform", ["-s_srs", `EPSG:${from}`, "-t_srs", `EPSG:${to}`], { input: at.join(" ") })
      .toString()
      .trim()
      .split(" ")[2],
  );

describe("a dataset in NAP", () => {
  let dataset: Awaited<ReturnType<typeof db.importFiles>>["dataset"];
  beforeAll(async () => {
    ({ dataset } = await db.importFiles(file(7415, 155_000, 463_000, 1)));
  });
  const add = (source, options = {}) => db.store.import(dataset.name, source, options);

  test.skipIf(!hasServer)("takes heights that EPSG has a formula for, in an import and a save", async () => {
    // EPSG's operation 5425 takes 5 mm from a height in NAP, to give one in EVRF2000.
    const { warnings } = await add(file("4258+5730", 5, 52, 43));
    expect(warnings.map(({ message }) => message).join()).toMatch(/heights.*transformed.*Normaal Amsterdams Peil/);
    expect(await lastHeight(dataset)).toBeCloseTo(43.005, 6);
    const body = { type: "Feature", geometry: point(150_000, 460_000, 7), ...named("28992+5730") };
    await http.call("POST", `/datasets/${dataset.name}/collections/things/items`, body);
    expect(await lastHeight(dataset)).toBeCloseTo(7.005, 6);
  });

  test.each([
    ["a geoid that has a grid, and nothing from there on", "4326+5773", 5.2, 43],
    ["no reference", "4326", 5.3, 43],
    ["depths in feet, far away", "4326+6358", 5.4, -43 * FOOT],
  ])("refuses heights from %s, unless they are said to be the same", async (_name, system, east, same) => {
    await expect(add(file(system, east, 52, 43))).rejects.toMatchObject(REFUSED);
    await add(file(system, east, 52, 43), { sameHeights: true });
    expect(await lastHeight(dataset)).toBeCloseTo(same, 6);
  });

  test("asks the same of a save, a changeset and an export", async () => {
    const home = `/datasets/${dataset.name}`;
    const body = { type: "Feature", geometry: point(6, 52, 9), ...named("4326+5773") };
    expect((await http.call("POST", `${home}/collections/things/items`, body)).json).toMatchObject(REFUSED);
    expect((await http.call("POST", `${home}/collections/things/items?sameHeights=true`, body)).status).toBe(201);
    const geometry = { ...point(1, 2, 3), ...named("7415+5714") };
    await expect(dataset.edit({ operations: [{ op: "insert", layer: "things", geometry }] })).rejects.toThrow(
      /other heights/,
    );
    await expect(exportFeatures(dataset, { srid: 4326 })).rejects.toMatchObject(REFUSED);
    const { json } = await http.get(`${home}/export?srid=4326&sameHeights=true`);
    expect(json.features.at(-1).geometry.coordinates[2]).toBe(9);
    const { headers } = await http.get(`${home}/collections/things/items/1`);
    expect(headers["topostore-vertical-datum"]).toBe("Normaal%20Amsterdams%20Peil");
  });
});

test("heights without a reference get one only if the user says so", async () => {
  const [plain, stated] = [file(28992, 155_000, 463_000, 1), file(7415, 155_001, 463_000, 2)];
  await expect(db.store.import(unique(), [plain, stated])).rejects.toMatchObject(REFUSED);
  const { dataset, name } = await db.importFiles(plain);
  await expect(exportFeatures(dataset, { srid: 7415 })).rejects.toMatchObject(REFUSED);
  await expect(db.store.import(name, stated)).rejects.toMatchObject(REFUSED);
  await db.store.import(name, stated, { sameHeights: true });
  expect(await lastHeight(dataset, { srid: 7415 })).toBe(2);
});

test.skipIf(!hasGdal || !hasServer)(
  "ellipsoidal heights follow the datum, and the geoid if the server has its grid",
  async () => {
    const { dataset, name } = await db.importFiles(file(4979, 5, 52, 43));
    expect(await lastHeight(dataset, { srid: 4985 })).toBeCloseTo(byGdal(4979, 4985, 5, 52, 43), 4);
    expect(await lastHeight(dataset, { srid: 4937 })).toBeCloseTo(43, 3);
    const [{ z }] = await db.rows(
      "SELECT ST_Z(ST_Transform(ST_MakePoint(6, 52, 0), 'EPSG:4326+5773', 'EPSG:4979')) AS z",
    );
    const imported = db.store.import(name, file("32631+5773", 700_000, 5_760_000, 10));
    if (z === 0) return expect(imported).rejects.toMatchObject(REFUSED);
    await imported;
    expect(await lastHeight(dataset)).toBeCloseTo(byGdal("32631+5773", 4979, 700_000, 5_760_000, 10), 3);
  },
);
