import { expect, test } from "vitest";
import { cli } from "../support/cli.js";
import { exportText, scratchFile, useStore } from "../support/database.js";
import { insert, newEditor } from "../support/editing.js";

const db = useStore();

test("a changeset's file keeps its digits, and is read as Windows saved it", async () => {
  const { dataset } = await newEditor(db);
  const properties = '{"name":"Grün","share":0.12345678901234567890123,"price":1.10}';
  const text = `{"message":"Müller","operations":[{"op":"insert","layer":"a","geometry":"POINT(1.0 2)","properties":${properties}}]}`;
  const { stderr } = await cli([
    "--db",
    db.target,
    "edit",
    dataset.name,
    scratchFile("edit.json", Buffer.from(text, "latin1")),
  ]);
  expect([stderr, (await dataset.log())[0].message, await exportText(dataset)]).toEqual([
    expect.stringContaining("encoding-assumed"),
    "Müller",
    expect.stringContaining(properties),
  ]);
});

test("a geometry that is labelled with another system is refused", async () => {
  const { refusal } = await newEditor(db, [], { srid: 32633 });
  const geometry = { type: "Point", crs: { type: "name", properties: { name: "EPSG:4326" } }, coordinates: [15, 45] };
  expect((await refusal(insert("a", geometry))).message).toMatch(/SRID 4326, not 32633/);
});

test("a layer that an undo has emptied is not exported", async () => {
  const { dataset, edit, undo } = await newEditor(db, [insert("a", "POINT(1 1)")]);
  await undo((await edit(insert("b", "POINT(2 2)", { layer: "thngs" }))).changeset);
  expect(JSON.parse(await exportText(dataset))).toMatchObject({ name: "things", features: [{ id: "a" }] });
});
