import { expect, test } from "vitest";
import { exportText, scratchFile, useStore } from "../support/database.js";

const db = useStore();

const importProperties = (...texts) =>
  db.importFiles(
    scratchFile(
      "things.geojson",
      texts.map((text) => `{"type":"Feature","geometry":null,"properties":${text}}`).join("\n"),
    ),
  );

async function columnsOf(schema) {
  const query =
    "SELECT column_name, udt_name FROM information_schema.columns WHERE table_schema = $1 AND table_name = 'layer_things' ORDER BY ordinal_position";
  return (await db.rows(query, [schema])).map(Object.values);
}

test("properties come back with their types, order and text", async () => {
  const texts = [
    '{"zone":"007","2020":1.0,"big":9007199254740993,"ok":true,"none":null,"exact":0.10000000000000000000001}',
    '{"ok":false,"zone":"Côte d\'Ivoire 東京 🌍 \\"\\\\\\n"}',
    '{"nested":{"zz":1,"a":[{"y":1,"b":2}]}}',
    '{"small":1e-7,"huge":1E+400,"zero":-0.0}',
    '{"nul":"a\\u0000b","half":"\\ud83c","\\u0000":"\\\\u0000"}',
    '{"__proto__":1,"constructor":2}',
    "{}",
  ];
  const { dataset } = await importProperties(...texts);
  const exported = [...(await exportText(dataset)).matchAll(/"id":\d+,"properties":(.*),"geometry":null/g)];
  expect(exported.map((match) => match[1])).toEqual(texts);
});

test("the layer's view has a typed column for each field, in order", async () => {
  const { schema } = await importProperties(
    '{"name":"a","count":1,"share":1,"ok":true,"tags":["x"],"either":1,"none":null,"vast":99999999999999999999}',
    '{"share":0.5,"either":"one","tags":null}',
  );
  expect(await columnsOf(schema)).toEqual([
    ["id", "int8"],
    ["key", "text"],
    ["version", "int4"],
    ["geom", "geometry"],
    ["name", "text"],
    ["count", "int8"],
    ["share", "float8"],
    ["ok", "bool"],
    ["tags", "jsonb"],
    ["either", "text"],
    ["none", "text"],
    ["vast", "numeric"],
  ]);
  expect(
    await db.rows(`SELECT share, either, tags IS NULL AS untagged, vast FROM ${schema}.layer_things ORDER BY id`),
  ).toEqual([
    { share: 1, either: "1", untagged: false, vast: 99999999999999999999n },
    { share: 0.5, either: "one", untagged: true, vast: null },
  ]);
});

test("a name that collides or is too long gets an alias, and any other stays as it is", async () => {
  const long = "é".repeat(40);
  const hostile = "a\"; DROP TABLE feature; -- ' \\ $1 :srid";
  const names = ["id", "id_2", "geom", "Key", "", `${long}a`, `${long}b`, hostile];
  const { schema } = await importProperties(JSON.stringify(Object.fromEntries(names.map((name, i) => [name, i]))));
  const [row] = await db.rows(`SELECT * FROM ${schema}.layer_things`);
  const columns = ["id_3", "id_2", "geom_2", "Key", "field", "é".repeat(31), `${"é".repeat(30)}_2`, hostile];
  expect(Object.entries(row).slice(4)).toEqual(columns.map((column, i) => [column, i]));
});

test("fields that the view has no room for are still stored", async () => {
  const text = JSON.stringify(Object.fromEntries(Array.from({ length: 1700 }, (_, i) => [`f${i}`, i])));
  const { result, dataset } = await importProperties(text);
  expect(result.warnings).toMatchObject([{ code: "fields-hidden" }]);
  expect(await exportText(dataset)).toContain(text);
});
