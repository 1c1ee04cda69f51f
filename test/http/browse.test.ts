import { writeFileSync } from "node:fs";
import { beforeAll, describe, expect, test } from "vitest";
import { scratchFile, unique, useStore } from "../support/database.js";
import { useService } from "../support/service.js";

const db = useStore();
const http = useService(db);

const ask = async (path, query = {}) => (await http.get(`${path}?${new URLSearchParams(query)}`)).json;

/** More than one block of the search's texts. */
const COUNT = 4200;
const STREETS = ["Große Straße", "Rue de l'Église", "Main Street 100%"];
const propertiesOf = (n) => ({ street: STREETS[n % 3], house: n, depth: n % 10 === 0 ? null : (n * 37) % 101 });
const NUMBERS = Array.from({ length: COUNT }, (_, i) => i + 1);
let [wells, parcels] = [];

beforeAll(async () => {
  const path = scratchFile("wells.geojson");
  const features = NUMBERS.map((n) => ({
    type: "Feature",
    id: n,
    properties: propertiesOf(n),
    geometry: { type: "Point", coordinates: [10 + n / 1000, 50] },
  }));
  writeFileSync(path, JSON.stringify({ type: "FeatureCollection", features }));
  const { dataset: name } = await db.store.import(unique(), path, { profile: "L1.2D.2d", srid: 4326 });
  wells = { home: `/datasets/${name}`, dataset: await db.store.dataset(name) };
  parcels = await http.parcels();
});

describe("a table", () => {
  const rows = (query) => ask(`${wells.home}/collections/wells/rows`, query);
  const keysOf = (page) => page.rows.map(({ key }) => Number(key));

  test.each([1, -1])("sorts numbers as numbers, with empty values last, and finds a key's page: %d", async (sign) => {
    const rank = (n) => (propertiesOf(n).depth === null ? 1000 : sign * propertiesOf(n).depth);
    const sorted = NUMBERS.toSorted((a, b) => rank(a) - rank(b));
    for (const around of [7, 4190]) {
      const page = await rows({ sort: "depth", descending: sign < 0, around, limit: 25 });
      const offset = 25 * Math.floor(sorted.indexOf(around) / 25);
      expect([page.offset, page.matched, keysOf(page)]).toEqual([offset, COUNT, sorted.slice(offset, offset + 25)]);
    }
  });

  test("filters by a condition and a box, and gives the last page for one past the end", async () => {
    const page = await rows({ where: "street LIKE 'Rue%'", bbox: "10,49,10.0205,51", offset: 500, limit: 5 });
    expect([page.offset, page.matched, keysOf(page)]).toEqual([5, 7, [16, 19]]);
    expect(keysOf(await rows({ sort: "$key", descending: true, limit: 2 }))).toEqual([4200, 4199]);
    expect(keysOf(await rows({ descending: true, around: 4198, limit: 2 }))).toEqual([4198, 4197]);
    expect((await rows({ around: 10, limit: 1 })).rows[0].values).toEqual({ street: STREETS[1], house: "10" });
  });

  test.each([
    [{ sort: "x'); --" }, "unknown-field"],
    [{ where: "depth >" }, "invalid-argument"],
    [{ limit: 1001 }, "invalid-argument"],
  ])("refuses %j", async (query, code) => expect((await rows(query)).code).toBe(code));

  test("counts a field's values, and parts numbers into fifths", async () => {
    const values = (field) => ask(`${wells.home}/collections/wells/values`, { field, limit: 2 });
    expect(await values("street")).toEqual({
      values: [0, 2].map((i) => ({ value: STREETS[i], count: 1400 })),
      others: 1400,
      empty: 0,
    });
    expect((await values("house")).breaks).toEqual([1, 840, 1680, 2520, 3360, 4200]);
    expect((await values("depth")).empty).toBe(420);
  });
});

describe("a search", () => {
  const found = async (q, limit = 3) =>
    (await ask(`${wells.home}/search`, { q, limit })).matches.map(({ feature }) => Number(feature.slice(6)));

  test.each([
    ["a name", "wells/4100", [4100]],
    ["a key, and then the keys that start so", "419", [419, 4190, 4191]],
    ["words in any order and field, without case or accents", "4198 EGLISE", [4198]],
    ["ss for ß", "grosse strasse", [3, 6, 9]],
    ["% as itself", "0%", [2, 5, 8]],
    ["no name of a field", "house", []],
    ["nothing for nothing", " ", []],
  ])("finds %s", async (_, q, keys) => expect(await found(q)).toEqual(keys));

  test("follows edits, undos, updates and imports", async () => {
    const { changeset } = await wells.dataset.edit({
      operations: [
        { op: "update", feature: "wells/4150", properties: { street: "Quay\x1e side" } },
        { op: "delete", feature: "wells/3" },
      ],
    });
    expect([await found("quay"), await found("grosse"), await found("4151")]).toEqual([[4150], [6, 9, 12], [4151]]);
    await wells.dataset.undo(changeset);
    expect([await found("quay"), await found("grosse")]).toEqual([[], [3, 6, 9]]);
    await wells.dataset.update("wells", { where: "house = 4160", set: { street: "Wharf" } });
    expect(await found("wharf")).toEqual([4160]);
    const path = scratchFile("wells.csv");
    writeFileSync(path, "lon,lat,street\n11,51,Quay\n");
    await db.store.import(wells.dataset.name, path, { layer: "wells", sourceSrid: 4326 });
    expect(await ask(`${wells.home}/search`, { q: "quay" })).toMatchObject({
      matches: [{ fields: ["street"] }],
      hasMore: false,
    });
  });

  // Easting 500,000 of zone 33 is 15° east, and northing 5,000,000 is 45.153477° north.
  const CORNER = [expect.closeTo(500_000, 0), expect.closeTo(5_000_000, 0)];
  test.each([
    ["500045.5, 5000030", [500_045.5, 5_000_030], "x, y"],
    ["5000030 500045", [500_045, 5_000_030], "y, x"],
    ["45.153477, 15", CORNER, "latitude, longitude"],
    [`15°E 45°09'12.52"N`, CORNER, "longitude, latitude"],
    ["-7000;8000", [-7000, 8000], "x, y"],
  ])("reads %s as a place", async (q, position, reading) => {
    expect((await ask(`${parcels.home}/search`, { q })).places).toEqual([{ position, reading }]);
  });
});

describe("a feature's size", () => {
  test("is that of its curves, holes included", async () => {
    const circle = (r) => `CIRCULARSTRING(${500_200 + r} 5000000, ${500_200 - r} 5000000, ${500_200 + r} 5000000)`;
    const geometries = { ring: `CURVEPOLYGON(${circle(50)}, ${circle(10)})`, path: circle(70) };
    await parcels.dataset.edit({
      operations: Object.entries(geometries).map(([key, geometry]) => ({
        op: "insert",
        layer: "round",
        key,
        geometry,
      })),
    });
    const [ring, path] = await Promise.all(
      ["ring", "path"].map((key) => ask(`${parcels.home}/about`, { feature: `round/${key}` })),
    );
    const times = (factor) => expect.closeTo(factor * Math.PI, 4);
    expect(ring).toEqual({ area: times(2400), perimeter: times(120), neighbors: [], neighborCount: 0 });
    expect(path).toEqual({ length: times(140), neighbors: [], neighborCount: 0 });
    const { rows } = await ask(`${parcels.home}/collections/round/rows`, { sort: "$area" });
    expect(rows.map(({ area }) => area)).toEqual([0, times(2400)]);
  });

  test("comes with its neighbours' values", async () => {
    expect(await ask(`${parcels.home}/about`, { feature: "parcels/5", limit: 1 })).toEqual({
      area: 600,
      perimeter: 100,
      neighbors: [{ feature: "parcels/2", length: 30, values: { use: "garden", number: "002" } }],
      neighborCount: 4,
    });
    expect((await ask(`${parcels.home}/about`, { feature: "parcels/99" })).code).toBe("unknown-feature");
  });

  test("in degrees is on the ellipsoid, in the service and in the browser alike", async () => {
    const { Measurer } = await import("../../web/src/measure.js");
    const { default: WKT } = await import("ol/format/WKT.js");
    const geometry = "POLYGON((10 50, 10.001 50, 10.001 50.001, 10 50.001, 10 50))";
    await wells.dataset.edit({ operations: [{ op: "insert", layer: "plots", key: "a", geometry }] });
    // The radii of curvature of WGS 84 at the middle latitude give the sides.
    const [squared, latitude, step] = [0.00669437999014, (50.0005 * Math.PI) / 180, (0.001 * Math.PI) / 180];
    const w = Math.sqrt(1 - squared * Math.sin(latitude) ** 2);
    const [east, north] = [Math.cos(latitude) / w, (1 - squared) / w ** 3].map((share) => 6_378_137 * share * step);
    const size = { area: expect.closeTo(east * north, 2), perimeter: expect.closeTo(2 * (east + north), 4) };
    expect(await ask(`${wells.home}/about`, { feature: "plots/a" })).toMatchObject(size);
    const measurer = new Measurer((await ask(`${wells.home}/tiles`)).native);
    expect(measurer.sizeOf(new WKT().readGeometry(geometry))).toEqual(size);
  });
});
