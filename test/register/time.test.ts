import { expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { unique, useStore } from "../support/database.js";
import { useService } from "../support/service.js";
import { codeOf, cut, end, join, newRegister, parcel, put, ROW, set } from "./support.js";

const db = useStore();
const http = useService(db);
const today = () => new Date().toISOString().slice(0, 10);

test("the register on a day, as it is known now and as it was known then", async () => {
  const { name, dataset, deed, keysOn, fieldsOn } = await newRegister(db);
  await dataset.edit({ effective: "2020-06-01", record: "D-2", operations: [cut(100, 6, "1", "2")] });
  await deed("2020-03-01", set(101, { owner: "eve" }));
  await deed("2020-09-01", join("3", 2, 101));
  await deed(undefined, { op: "insert", layer: "roads", geometry: "LINESTRING(0 1, 40 2)" });
  await deed(undefined, end(103));
  expect(await Promise.all(["0001-01-01", "2020-05-31", "2020-06-01", "2020-09-01", today()].map(keysOn))).toEqual([
    "100 101 102 103",
    "100 101 102 103",
    "1 101 102 103 2",
    "1 102 103 3",
    "1 102 3",
  ]);
  const owner = async (day, more?) => (await fieldsOn(day, more))[101]?.owner;
  expect([
    await owner("2020-02-29"),
    await owner("2020-03-01"),
    await owner("2020-04-01", { asOf: 3 }),
    await owner("2021-01-01", { asOf: 4 }),
  ]).toEqual(["ben", "eve", "ben", "eve"]);
  expect((await dataset.log()).map(({ effective }) => effective)).toEqual([
    today(),
    undefined,
    "2020-09-01",
    "2020-03-01",
    "2020-06-01",
    undefined,
    undefined,
  ]);
  expect(await dataset.log({ record: "D-2" })).toMatchObject([
    { changeset: 3, effective: "2020-06-01", record: "D-2" },
  ]);
  expect((await cli(["--db", db.target, "log", name, "--effective", "2020-06-01"])).stdout).toMatch(
    /record.*\n.*\n +3 .*2020-06-01 +D-2[^\n]*\n$/,
  );
  expect(await codeOf(fieldsOn("2020-01-01", { layers: ["roads"] }))).toBe("invalid-argument");

  const ids = async (query, layer = "parcels") =>
    (await http.get(`/datasets/${name}/collections/${layer}/items?${query}`)).json.features
      .map(({ id }) => id)
      .sort()
      .join(" ");
  expect(await ids("datetime=2020-05-31T23:59:59Z")).toBe("100 101 102 103");
  expect(await ids("datetime=2020-05-31T23:00:00-02:00&bbox=0,0,9,9")).toBe("1 2");
  expect(await ids("datetime=2020-07-01/2020-12-31")).toBe("1 101 102 103 2 3");
  expect(await ids("datetime=2020-12-31&asOf=3")).toBe("1 101 102 103 2");
  expect(await ids("datetime=1990-01-01", "roads")).toBe("1");
});

test("a change may not come before one that it depends on, by any route", async () => {
  const { name, dataset, deed, sync, rows } = await newRegister(db);
  await dataset.addRule({ rule: "unique", layers: ["parcels"], field: "owner" });
  await dataset.edit({
    operations: [{ op: "insert", layer: "rights", key: "r", geometry: null, properties: { parcel: "102" } }],
  });
  await dataset.setLayer("rights", { register: true });
  await dataset.addRule({ rule: "references", layers: ["rights"], otherLayers: ["parcels"], field: "parcel" });
  await deed("2020-06-01", end(100), set(101, { owner: "eve" }), put("5", 50, 60), {
    op: "delete",
    feature: "rights/r",
  });
  const inSql = (day, key) =>
    rows(
      `BEGIN; SET LOCAL topostore.effective = '${day}'; SET LOCAL topostore.record = 'S'; UPDATE %s.layer_parcels SET owner = 'sql' WHERE key = '${key}'; COMMIT`,
    );
  const early = "2020-05-31";
  for (const [attempt, reason] of [
    [
      () => deed(early, set(101, { owner: "x" })),
      /parcels\/101 on 2020-05-31, but changeset 5 changes it on 2020-06-01/,
    ],
    [() => deed(early, put("6", -5, 1)), /parcels\/100 on the same ground/],
    [() => deed(early, set(103, { owner: "ben" })), /rule 1/],
    [() => deed(early, end(102)), /rights\/r, and rule 2/],
    [
      () => deed(early, { op: "insert", layer: "rights", geometry: null, properties: { parcel: "5" } }),
      /parcels\/5, and rule 2/,
    ],
    [() => dataset.update("parcels", { where: "owner = 'eve'", set: { owner: "x" }, effective: early }), /changes it/],
    [() => sync([parcel("6", 0, 10)], { sync: false, maxDelete: undefined, effective: early }), /same ground/],
    [
      () =>
        sync([parcel("101", 10, 19, ROW[1].properties)], { keepMissing: true, maxDelete: undefined, effective: early }),
      /changes it/,
    ],
  ] as const)
    await expect(attempt()).rejects.toMatchObject({ code: "effective-order", message: expect.stringMatching(reason) });
  await expect(inSql(early, 101)).rejects.toThrow(/changes it on 2020-06-01/);
  await expect(inSql("2999-01-01", 103)).rejects.toThrow(/future/);
  const posted = await http.call("POST", `/datasets/${name}/changesets`, { effective: early, operations: [end(101)] });
  expect([posted.status, posted.json.code]).toEqual([409, "effective-order"]);
  expect(await codeOf(deed("2999-01-01", end(103)))).toBe("effective-future");
  expect(await codeOf(deed("2020-02-30", end(103)))).toBe("invalid-changeset");
  expect((await dataset.info()).changeset).toBe(5);

  // Beside that ground, with an induced vertex in a parcel of a later date, and as a correction of the same day.
  await deed(early, put("7", -10, 0), { ...put("8", 0, 0), geometry: "POLYGON((12 10, 15 10, 13 12, 12 10))" });
  await inSql(early, 103);
  await deed("2020-06-01", set(101, { owner: "eva" }));
  expect(await dataset.log({ record: "S" })).toMatchObject([{ kind: "sql", effective: early }]);
});

test("an undo has the date of what it undoes, and the pair is in nobody's way", async () => {
  const { dataset, deed, keysOn, fieldsOn } = await newRegister(db);
  const mistake = await deed("2020-06-01", cut(100, 6, "1", "2"));
  expect(await codeOf(dataset.undo(mistake.changeset, { effective: "2020-07-01" }))).toBe("invalid-argument");
  await dataset.undo(mistake.changeset);
  expect((await dataset.log())[0].effective).toBe("2020-06-01");
  await deed("2020-02-01", cut(100, 5, "1", "2"));
  expect([await keysOn("2020-01-31"), await keysOn("2020-03-01"), await keysOn("2020-07-01")]).toEqual([
    "100 101 102 103",
    "1 101 102 103 2",
    "1 101 102 103 2",
  ]);
  expect(Object.keys(await fieldsOn("2020-07-01", { asOf: mistake.changeset }))).toEqual([
    "1",
    "2",
    "101",
    "102",
    "103",
  ]);

  // 103 would be back on ground that 9 has held since.
  const ended = await deed("2020-03-01", end(103));
  await deed("2020-04-01", put("9", 30, 40));
  await deed("2020-05-01", end(9));
  expect(await codeOf(dataset.undo(ended.changeset))).toBe("effective-order");

  const sale = await deed("2020-03-01", set(102, { owner: "x" }));
  await deed("2020-03-01", set(102, { owner: "y" }));
  await deed("2020-03-01", set(102, { owner: "x" }));
  const undo = await dataset.undo(sale.changeset);
  expect((await fieldsOn("2020-02-01"))[102].owner).toBe("cy");
  await dataset.undo(undo.changeset);
  expect([(await fieldsOn("2020-02-01"))[102].owner, (await fieldsOn("2020-03-01"))[102].owner]).toEqual(["cy", "x"]);
});

test("a layer that becomes a register keeps the dates that its changesets gave", async () => {
  const { dataset, deed, sync, keysOn } = await newRegister(db, {}, { effective: "1950-01-01", record: "Book 1" });
  await sync([...ROW.slice(1), parcel("1", 0, 5), parcel("2", 5, 10)], { effective: "1960-01-01" });
  await deed(undefined, join("3", 1, 2));
  await deed(undefined, put("4", 90, 99));
  const { changeset } = await dataset.setLayer("parcels", { register: true });
  expect(await Promise.all(["1949-12-31", "1950-01-01", "1960-01-01"].map(keysOn))).toEqual([
    "4",
    "100 101 102 103 4",
    "101 102 103 3 4",
  ]);
  expect(await codeOf(deed("1940-01-01", put("5", 35, 45)))).toBe("effective-order");
  await dataset.undo(changeset);
  await deed("1955-01-01", end(3));
  expect(await codeOf(dataset.setLayer("parcels", { register: true }))).toBe("effective-order");
});

test("solids are kept in order by their boxes", async () => {
  const dataset = await db.store.create(unique(), { srid: 0, profile: "L5.3D.3d" });
  await dataset.createLayer("flats", { register: true });
  const faces = [
    "000 010 110 100",
    "001 101 111 011",
    "000 100 101 001",
    "010 011 111 110",
    "000 001 011 010",
    "100 110 111 101",
  ];
  const flat = (key, floor) => {
    const rings = faces.map((face) =>
      `${face} ${face.slice(0, 3)}`.split(" ").map(([x, y, z]) => `${x} ${y} ${Number(z) + floor}`),
    );
    return {
      op: "insert" as const,
      layer: "flats",
      key,
      geometry: `POLYHEDRALSURFACE Z (${rings.map((ring) => `((${ring}))`)})`,
    };
  };
  await dataset.edit({ effective: "2020-01-01", operations: [flat("a", 0)] });
  await dataset.edit({ effective: "2020-06-01", operations: [{ op: "delete", feature: "flats/a" }] });
  expect(await codeOf(dataset.edit({ effective: "2020-03-01", operations: [flat("b", 0)] }))).toBe("effective-order");
  await dataset.edit({ effective: "2020-03-01", operations: [flat("b", 1)] });
  expect(await db.rows(`SELECT key FROM topo_${dataset.name}.feature_effective('2020-04-01') ORDER BY 1`)).toEqual([
    { key: "a" },
    { key: "b" },
  ]);
});

test("a parcel's past shape is read without going through the later deeds elsewhere", async () => {
  const { deed, rows } = await newRegister(db);
  const deedsRead = async () => {
    const count = `(SELECT seq_tup_read + idx_tup_fetch FROM pg_stat_xact_user_tables WHERE relid = '%s._enactment'::regclass)`;
    const [{ read }] = await rows(`
      WITH start AS MATERIALIZED (SELECT ${count} AS before),
      state AS MATERIALIZED (SELECT before, count(%s._joined_shape(feature, layer, geom, false, '2019-01-01', 1000)) AS shapes
        FROM start, %s._history WHERE key = '100' AND change = 'deleted' GROUP BY before)
      SELECT (${count.replace("SELECT", "SELECT shapes * 0 +")} - before)::integer AS read FROM state`);
    return read;
  };
  await deed("2020-01-01", cut(100, 5));
  const alone = await deedsRead();
  for (let n = 0; n < 10; n++) await deed("2021-01-01", set(103, { owner: `heir ${n}` }));
  expect(alone).toBeGreaterThan(0);
  expect(await deedsRead()).toBe(alone);
});
