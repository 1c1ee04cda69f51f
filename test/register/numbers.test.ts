import { expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { findingsOf, scratchFile, unique, useStore } from "../support/database.js";
import { box } from "../support/editing.js";
import { useService } from "../support/service.js";
import { codeOf, cut, end, join, newRegister, parcel, put, ROW, set } from "./support.js";

const db = useStore();
const http = useService(db);

const numbers = async ({ rows }, field = "number") =>
  (await rows(`SELECT key || '=' || coalesce(${field}::text, '') AS pair FROM %s.layer_parcels ORDER BY key`))
    .map(({ pair }) => pair)
    .join(" ");

test("a new piece gets its own number in the field that the keys came from, and in no other", async () => {
  const plain = await newRegister(db, {});
  await plain.deed(undefined, set(100, { floors: 100 }), cut(100, 6), join("7", 102, 103));
  expect(await numbers(plain)).toBe("100=100 101=101 104=104 7=7");
  expect(await numbers(plain, "floors")).toBe("100=100 101= 104=100 7=");
  await plain.dataset.renameField("parcels", "number", "nr");
  await Promise.all([plain.deed(undefined, cut(101, 16)), plain.deed(undefined, cut(7, 36))]);
  expect(await numbers(plain, "nr")).toBe("100=100 101=101 104=104 105=105 106=106 7=7");
});

test("a key field equals the key by every route", async () => {
  const tied = await newRegister(db, {});
  const { dataset, deed, rows } = tied;
  await deed(undefined, set(100, { number: "9" }));
  await expect(dataset.setLayer("parcels", { keyField: "number" })).rejects.toMatchObject({
    code: "key-mismatch",
    subjects: ["parcels/100"],
  });
  await deed(undefined, set(100, { number: null }));
  const { changeset, updated } = await dataset.setLayer("parcels", { keyField: "number" });
  expect(updated).toEqual(["parcels/100"]);
  await dataset.undo((await dataset.undo(changeset)).changeset);
  const part = { at: [1, 5], properties: { number: "100a" } };
  await deed(
    undefined,
    put(undefined, 40, 50),
    put(undefined, 50, 60, { properties: { number: "200" } }),
    set(101, { number: null }),
    { ...cut(100, 4), parts: [part] },
  );
  expect(await numbers(tied)).toBe("100=100 100a=100a 101=101 102=102 103=103 104=104 200=200");
  for (const attempt of [
    () => deed(undefined, set(101, { number: "5" })),
    () => deed(undefined, put("5", 60, 70, { properties: { number: "6" } })),
    () => dataset.update("parcels", { set: { number: "5" } }),
  ])
    expect(await codeOf(attempt())).toBe("key-mismatch");
  await expect(rows("UPDATE %s.layer_parcels SET number = '5'")).rejects.toThrow(/always equals its key/);
  expect(await codeOf(dataset.dropField("parcels", "number"))).toBe("field-in-use");
  await dataset.setLayer("parcels", { keyField: false });
  expect(await codeOf(deed(undefined, set(101, { number: "5" })))).toBe("accepted");
});

test("a register retires parents, and gives their keys back only to an undo", async () => {
  const { dataset, deed, sync, rows } = await newRegister(db);
  const split = await deed("2020-03-01", cut(100, 6));
  expect(split).toMatchObject({ created: ["parcels/104", "parcels/105"], deleted: ["parcels/100"] });
  const merged = await deed("2020-04-01", join(undefined, 101, 102));
  expect(merged).toMatchObject({ created: ["parcels/106"], deleted: ["parcels/101", "parcels/102"] });
  for (const operations of [
    [put("100", 50, 60)],
    [cut(103, 35, "103")],
    [cut(103, 35, "101")],
    [join("103", 103, 106)],
    [end(103), put("103", 30, 40)],
  ])
    expect(await codeOf(deed(undefined, ...operations))).toBe("key-retired");
  expect(await codeOf(dataset.edit({ operations: [put("100", 50, 60)] }, { dryRun: true }))).toBe("key-retired");
  expect(await codeOf(sync([parcel("100", 50, 60)], { sync: false, maxDelete: undefined }))).toBe("key-retired");
  await deed("2020-05-01", end(104));
  const retired = () =>
    rows(
      "SELECT key, owner, ST_Area(geom) AS area, created_on::text, retired_on::text, created_in, retired_in FROM %s.retired_parcels ORDER BY key",
    );
  expect((await retired()).map(Object.values)).toEqual([
    ["100", "ana", 100, null, "2020-03-01", 1, 3],
    ["101", "ben", 100, null, "2020-04-01", 1, 4],
    ["102", "cy", 100, null, "2020-04-01", 1, 4],
    ["104", "ana", 60, "2020-03-01", "2020-05-01", 3, 5],
  ]);
  expect((await dataset.undo(merged.changeset)).created).toEqual(["parcels/101", "parcels/102"]);
  expect((await retired()).map(({ key }) => key)).toEqual(["100", "104"]);
  // The undone deed never gave its number.
  expect(await codeOf(deed("2020-02-01", join("106", 102, 103)))).toBe("accepted");
  expect(await codeOf(dataset.prune({ before: 3 }))).toBe("layer-in-use");
  expect(await codeOf(dataset.dropLayer("parcels"))).toBe("layer-in-use");
});

test("the view of the retired follows the schema, and lasts through a repair and a dump", async () => {
  const { dataset, deed, rows, schema } = await newRegister(db);
  await deed("2020-03-01", set(100, { built: "1950", retired_on: "x" }));
  await deed("2020-04-01", cut(100, 6));
  await rows("CREATE VIEW %s.mine AS SELECT owner FROM %s.retired_parcels");
  await dataset.renameField("parcels", "owner", "holder");
  await dataset.renameLayer("parcels", "lots");
  await dataset.retypeField("lots", "built", { type: "integer" });
  await dataset.undo((await dataset.dropField("lots", "number")).changeset);
  expect(await rows("SELECT * FROM %s.mine")).toEqual([{ owner: "ana" }]);
  await rows(`DROP VIEW ${schema}.retired_lots CASCADE`);
  expect(await findingsOf(dataset)).toHaveLength(1);
  await dataset.repair({ apply: true });
  const file = scratchFile("register.dump");
  await dataset.dump(file);
  const copy = await db.store.restore(unique(), file);
  expect(await findingsOf(copy)).toEqual([]);
  const expected = { number: "100", holder: "ana", built: 1950 };
  expect(
    await db.rows(`SELECT number, holder, built, retired_on_2 AS own FROM topo_${copy.name}.retired_lots`),
  ).toEqual([{ ...expected, own: "x" }]);
  expect(
    await db.rows(`SELECT properties FROM topo_${copy.name}.feature_effective('2020-03-15') WHERE key = '100'`),
  ).toEqual([{ properties: { ...expected, retired_on: "x" } }]);
});

test("a past value follows a retype, or is left out if the new type would lose some of it", async () => {
  const { dataset, deed, rows } = await newRegister(db);
  const cases = [
    ["json", '{"a": 1}', { a: 1 }],
    ["json", "{oops", undefined],
    ["date", "2020-01-02T00:00:00Z", "2020-01-02"],
    ["date", "2020-01-02T10:30:00Z", undefined],
    ["integer", "007", undefined],
    ["boolean", "TRUE", true],
  ];
  const valuesBy = (column) => Object.fromEntries(cases.map((row, i) => [`f${i}`, row[column]]));
  const types = Object.fromEntries(cases.map((_, i) => [`f${i}`, "text"]));
  await deed("2020-03-01", { ...set(100, valuesBy(1)), types });
  await deed("2020-04-01", end(100));
  for (const [i, [type]] of cases.entries()) await dataset.retypeField("parcels", `f${i}`, { type });
  const [{ properties }] = await rows("SELECT properties FROM %s.feature_effective('2020-03-15') WHERE key = '100'");
  expect(cases.map((_, i) => properties[`f${i}`])).toEqual(Object.values(valuesBy(2)));
});

test("lineage follows features and time, and leaves out what was undone", async () => {
  const { name, dataset, deed, rows, kin } = await newRegister(db, {});
  await deed("2020-01-01", cut(100, 6, "100", "1"));
  await deed("2020-02-01", join("100", 100, 101));
  await deed("2020-03-01", cut(1, 8, "2", "3"));
  await deed(undefined, put("1", 50, 60));
  expect([await kin(2, "ancestors"), await kin(1, "ancestors"), await kin(101, "descendants")]).toEqual([
    "100:2 1:1",
    "",
    "100:1",
  ]);
  const { changeset } = await deed(undefined, cut(2, 7, "4", "5"));
  const undo = await dataset.undo(changeset);
  expect(await kin(100, "descendants")).toBe("1:1 2:2 3:2");
  expect(await rows("SELECT child FROM %s.lineage WHERE undone ORDER BY 1")).toEqual([
    { child: "parcels/4" },
    { child: "parcels/5" },
  ]);
  await dataset.undo(undo.changeset);
  expect(await kin(100, "descendants")).toBe("1:1 2:2 3:2 4:3 5:3");

  const expected = [
    { feature: "parcels/1", steps: 1, changeset: 4, effective: "2020-03-01" },
    { feature: "parcels/100", steps: 2, changeset: 2, effective: "2020-01-01" },
  ];
  const { stdout } = await cli(["--db", db.target, "--json", "lineage", name, "parcels/2", "--ancestors"]);
  expect(JSON.parse(stdout)).toEqual(expected);
  expect((await http.get(`/datasets/${name}/lineage?feature=parcels/2&ancestors=true`)).json).toEqual(expected);
  expect((await dataset.lineage("parcels/2")).map(({ relation }) => relation)).toEqual([
    "ancestor",
    "ancestor",
    "descendant",
    "descendant",
  ]);
  const { members, links } = (await http.get(`/datasets/${name}/family?feature=parcels/3`)).json;
  expect(members.map(({ feature, generation, retired }) => [feature, generation, retired?.geometry.type])).toEqual([
    ["parcels/100", -2, undefined],
    ["parcels/1", -1, "Polygon"],
    ["parcels/3", 0, undefined],
  ]);
  expect(links).toHaveLength(2);
  expect(await codeOf(dataset.lineage("parcels/999"))).toBe("unknown-feature");
});

test.each(["L5.2D.2d", "L1.2D.2d"])("ground that changes hands makes lineage in %s", async (profile) => {
  const { deed, sync, kin } = await newRegister(db, { register: true }, { profile });
  // 100 is divided, 102 grows over 103, and a new survey of 101 moves its west side by 2 cm.
  await sync([
    parcel("1", 0, 5),
    parcel("2", 5, 10.02),
    parcel("101", 10.02, 20, ROW[1].properties),
    parcel("102", 20, 40, ROW[2].properties),
  ]);
  expect([await kin(100, "descendants"), await kin(2, "ancestors"), await kin(102, "ancestors")]).toEqual([
    "1:1 2:1",
    "100:1",
    "103:1",
  ]);
  await deed(undefined, { ...put("road", 0, 0), geometry: box(19.99, 0, 25, 2), overlap: "take" });
  expect(await kin("road", "ancestors")).toBe("101:1 102:1 103:2");
  await deed(undefined, { op: "moveVertex", at: [5, 10], to: [6, 10] });
  expect(await kin(1, "ancestors")).toBe("100:1");
});

test("a split that is saved one feature at a time has lineage, without its remainder", async () => {
  const { name, dataset, kin } = await newRegister(db, { register: true, adaptive: true });
  await dataset.addRule({ rule: "no-gaps", layers: ["parcels"] });
  const items = `/datasets/${name}/collections/parcels/items`;
  const ring = (west, south, east, north) => [
    [west, south],
    [east, south],
    [east, north],
    [west, north],
    [west, south],
  ];
  const polygon = (...coordinates) => ({ type: "Polygon", coordinates });
  const hole = await http.call("PATCH", `${items}/101`, { geometry: polygon(ring(10, 0, 20, 10), ring(12, 2, 14, 4)) });
  const piece = await http.call("POST", `${items}?record=D7`, { id: "9", geometry: polygon(ring(12, 2, 14, 4)) });
  expect([hole.status, piece.status]).toEqual([204, 201]);
  expect((await dataset.log({ record: "D7" }))[0].deleted).toEqual(["parcels/remainder-3"]);
  expect([await kin(9, "ancestors"), await kin(101, "descendants")]).toEqual(["101:1", "9:1"]);
});
